/** Resources resolved into what workers need. Plans are plain JSON, and hold nothing about pods. */
import type { Alert } from '../crds/alert.ts';
import type { Export } from '../crds/batch-view.ts';
import type { Field, FieldType, Format } from '../crds/source-format.ts';
import type { Files, Kafka, Social } from '../crds/source-inputs.ts';
import type { MeasureFunction } from '../crds/serving-table.ts';
import type { Lookup } from '../crds/lookup.ts';
import type { Spark } from '../crds/spark.ts';
import type { Step } from '../crds/stream-job.ts';

export interface Column {
  name: string;
  type: FieldType;
  /** The digits after the point, for a decimal. */
  scale?: number;
}

/** How a source's raw records become typed values. */
export interface Decoding {
  format: Format;
  /** The event time is marked as required here. */
  fields: Field[];
  timeZone: string;
}

export interface SourcePlan {
  name: string;
  decoding: Decoding;
  /** One of these three at most. A source with none takes records by HTTP. A schedule is normalized. */
  files?: Files;
  kafka?: Kafka;
  social?: Social;
  key?: string;
  eventTime?: string;
  partitions: number;
  retentionMillis: number;
  /** Absent when it is turned off. */
  archive?: { raw: boolean; retentionMillis?: number };
}

export interface MeasurePlan {
  name: string;
  function: MeasureFunction;
  column?: string;
}

/** What a table keeps. It has either measures or columns. */
export interface TableShape {
  key: string[];
  /** No zone stands for UTC. */
  time?: { column: string; intervalMillis?: number; timeZone?: string };
  measures?: MeasurePlan[];
  /** The stored columns other than the key and the time. The id is among them. */
  columns?: string[];
  id?: string;
}

export interface TablePlan {
  name: string;
  shape: TableShape;
  retentionMillis?: number;
  storage: { rangeMillis: number; shards: number };
  alerts?: Alert[];
}

/** What a job or a view's SQL gives a table. */
export interface TableOutput {
  shape: TableShape;
  /** The columns of the query that the table uses. */
  output: Column[];
}

/** A lookup with its rows, as the texts of its columns. */
export type LookupTable = Omit<Lookup, 'csv' | 'configMap'> & { rows: (string | null)[][] };

/** All that decides which rows a record gives. Stored immutably under its hash. */
export interface Revision extends TableOutput {
  decoding: Decoding;
  steps: Step[];
  lookups?: LookupTable[];
  /** The field that moves the watermarks. Only where a step is stateful. */
  eventTime?: string;
  /** How many of the source's erasures apply. Set when the job is published. */
  erasures?: number;
}

export interface JobPlan {
  name: string;
  source: string;
  table: string;
  revision: Revision;
}

/** How a table is rebuilt. A table without a BatchView has one of these too, with the defaults. */
export interface ViewPlan {
  name: string;
  table: string;
  /** Five fields, each a star or a list of numbers, which mean the same to Kubernetes and to the local scheduler. */
  schedule?: string;
  timeZone: string;
  recompute: 'all' | 'none' | { millis: number };
  /** The tables of the views that must run first. */
  dependsOn: string[];
  parallelism: number;
  retries: number;
  deadlineMillis: number;
  export?: Export;
  /** For a table that no job feeds. On Spark its `output` is empty, since only a run can tell. */
  sql?: TableOutput & { text: string; sources: string[]; engine?: 'spark' };
  /** With that engine. `parallelism` is then its loaders. */
  spark?: Spark;
}
