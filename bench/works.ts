/** What is run: each example's main job, its input, and the rows that the input must give. */
import { generateMessages } from '../examples/smsc/generate.js';
import { generatePosts } from '../examples/tweets/generate.js';
import type { Layout } from '../src/pipeline/layout.ts';

export const WORK_NAMES = ['posts', 'smsc'] as const;
export type WorkName = (typeof WORK_NAMES)[number];

/** A row as the generator says it must be, with its values by column, in their stored form. */
export interface ExpectedRow {
  key: string;
  micros: number;
  values: Record<string, string | number | null>;
}

export interface Generated {
  line: string;
  rows: ExpectedRow[];
}

export interface Work {
  name: WorkName;
  example: string;
  job: string;
  layout: Layout;
  /** At full size. */
  records: number;
  /** Where the search for Spark's batch size starts. */
  sparkOffsets: number;
  /** The ratio of rates that Headrace is held to. */
  target: number;
  generate(count: number): Iterable<Generated>;
}

/** What a stage needs of a work. */
export type StagedWork = Pick<Work, 'example' | 'job' | 'layout' | 'generate'> & { name: string };

const SCHEDULE = { seed: 1, start: Date.UTC(2026, 2, 1, 12) };
const FIVE_MINUTES = 300_000;

function* posts(count: number): ReturnType<Work['generate']> {
  for (const { line, time, hashtags } of generatePosts({ ...SCHEDULE, count, rate: 5000 })) {
    const micros = (time - (time % FIVE_MINUTES)) * 1000;
    yield { line, rows: hashtags.map((key) => ({ key, micros, values: { mentions: 1 } })) };
  }
}

function* messages(count: number): ReturnType<Work['generate']> {
  for (const { line, message } of generateMessages({ ...SCHEDULE, count, rate: 1000, faults: false })) {
    const { sender, recipient, submitted, centreTime, finalTime, validUntil, scheduled, ...texts } = message!;
    const values = {
      ...texts,
      centreTime: centreTime * 1000,
      finalTime: finalTime * 1000,
      validUntil: validUntil * 1000,
      scheduled: scheduled && scheduled * 1000,
    };
    const micros = submitted * 1000;
    const rows = [
      { key: sender, micros, values: { ...values, direction: 'sent', peer: recipient } },
      { key: recipient, micros, values: { ...values, direction: 'received', peer: sender } },
    ];
    yield { line, rows };
  }
}

export const WORKS: Record<WorkName, Work> = {
  posts: {
    name: 'posts',
    example: 'tweets',
    job: 'hashtags',
    layout: { type: 'json' },
    records: 6_000_000,
    sparkOffsets: 50_000,
    target: 2,
    generate: posts,
  },
  smsc: {
    name: 'smsc',
    example: 'smsc',
    job: 'messages',
    layout: { type: 'delimited', separator: '|', quoted: false, header: null },
    records: 1_000_000,
    sparkOffsets: 10_000,
    target: 1.7,
    generate: messages,
  },
};
