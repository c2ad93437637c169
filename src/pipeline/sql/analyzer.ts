/** Asks DuckDB what it makes of a source's fields and a job's steps, and remembers the answers. */
import { createHash } from 'node:crypto';
import type { Step } from '../../crds/stream-job.ts';
import { canonicalJson } from '../canonical-json.ts';
import { Decoder, GOOD_RECORDS } from '../decode/decoder.ts';
import { FIELD_READERS } from '../decode/field-types.ts';
import { assumedLayout } from '../formats/formats.ts';
import type { Fault } from '../outcome.ts';
import type { Column, Decoding, LookupTable, SourcePlan } from '../plan.ts';
import { bindingFault, checkNames, describe } from './describe.ts';
import { forbiddenFunctions, type ForbiddenFunctions } from './functions.ts';
import { createLookups, rowsFault } from './lookup-tables.ts';
import { firstLineOf, Sandbox } from './sandbox.ts';
import { sourcesNamedIn, UnknownSource } from './source-tables.ts';
import { compileSteps, StepFault } from './steps.ts';
import { SqlFault } from './syntax-tree.ts';
import { identifier } from './quote.ts';

const MOST_REMEMBERED = 4096;

export type BoundView = { sources: string[]; output: Column[] } | { fault: Fault; lacksSource: boolean };

/** Returns the columns of them all. */
async function createEmptySources(sandbox: Sandbox, sources: SourcePlan[]): Promise<Column[]> {
  for (const { name, decoding } of sources) {
    const values = decoding.fields.map(
      (field) => `${FIELD_READERS[field.type].sql('__text', field, decoding.timeZone)} as ${identifier(field.name)}`,
    );
    await sandbox.rows(
      `create table ${identifier(name)} as select ${values.join(', ')} from (select '' as __text) limit 0`,
    );
  }
  return sources.flatMap(({ decoding }) => decoding.fields);
}

export class Analyzer {
  private readonly sandbox: Sandbox;
  private readonly functions: ForbiddenFunctions;
  private readonly answers = new Map<string, Promise<unknown>>();
  private queue: Promise<unknown> = Promise.resolve();

  private constructor(sandbox: Sandbox, functions: ForbiddenFunctions) {
    this.sandbox = sandbox;
    this.functions = functions;
  }

  static async open(): Promise<Analyzer> {
    const sandbox = await Sandbox.open();
    return new Analyzer(sandbox, await forbiddenFunctions(sandbox));
  }

  /** Finds timestamp patterns that strptime does not know. */
  patternFaults({ fields, timeZone }: Decoding): Promise<Fault[]> {
    return this.answer([fields, timeZone], async () => {
      const faults: Fault[] = [];
      for (const [at, field] of fields.entries()) {
        if (field.format === undefined) continue;
        await this.sandbox.rows(`select ${FIELD_READERS.timestamp.sql("'1'", field, timeZone)}`).catch((error) => {
          faults.push({
            path: ['spec', 'fields', at, 'format'],
            message: firstLineOf(error).replace(/^.*? Error: /, ''),
          });
        });
      }
      return faults;
    });
  }

  /** Why the rows of a lookup cannot be used, if that is so. */
  lookupFault(lookup: LookupTable, timeZone: string): Promise<string | undefined> {
    return this.answer([lookup, timeZone], () => rowsFault(this.sandbox, lookup, timeZone));
  }

  /** The columns of the last step, or the first fault. */
  outputOf(source: SourcePlan, steps: Step[], lookups: LookupTable[]): Promise<Column[] | Fault> {
    const { name, key, eventTime, decoding } = source;
    return this.answer([name, key, eventTime, decoding, steps, lookups], async () => {
      // Lookups get a sandbox of their own, so that no other job sees them.
      const sandbox = lookups.length > 0 ? await Sandbox.open() : this.sandbox;
      try {
        await createLookups(sandbox, lookups, decoding.timeZone);
        await new Decoder(sandbox, decoding, () => Promise.resolve(assumedLayout(decoding))).load([]);
        const job = { steps, lookups, eventTime, source, records: GOOD_RECORDS };
        return (await compileSteps(sandbox, this.functions, job)).output;
      } catch (error) {
        if (!(error instanceof StepFault)) throw error;
        return { path: ['spec', 'steps', ...error.path], line: error.line, message: error.message };
      } finally {
        if (sandbox !== this.sandbox) sandbox.close();
      }
    });
  }

  /** The sources that a view's SQL reads and the columns that it gives, or the first fault. */
  bindView(sql: string, sources: SourcePlan[]): Promise<BoundView> {
    return this.answer([sql, sources.map(({ name, decoding }) => [name, decoding])], async () => {
      // A sandbox of its own, since a source may be named like one of the decoder's tables.
      const sandbox = await Sandbox.open();
      try {
        const named = await sourcesNamedIn(
          sandbox,
          sql,
          sources.map(({ name }) => name),
        );
        const columns = await createEmptySources(
          sandbox,
          sources.filter(({ name }) => named.includes(name)),
        );
        const output = await describe(sandbox, sql).catch((error: unknown) => {
          throw bindingFault(error, columns, `source ${named.join(' or ')}`);
        });
        checkNames(output);
        return { sources: named, output };
      } catch (error) {
        if (!(error instanceof SqlFault)) throw error;
        const fault = { path: ['spec', 'sql'], line: error.line, message: error.message };
        return { fault, lacksSource: error instanceof UnknownSource };
      } finally {
        sandbox.close();
      }
    });
  }

  close(): void {
    this.sandbox.close();
  }

  /** Questions take turns, since they share the sandbox's tables. */
  private answer<T>(question: unknown, work: () => Promise<T>): Promise<T> {
    const key = createHash('sha256').update(canonicalJson(question)).digest('base64');
    const known = this.answers.get(key) as Promise<T> | undefined;
    if (known) return known;
    if (this.answers.size >= MOST_REMEMBERED) this.answers.clear();
    const answer = this.queue.then(work);
    this.answers.set(key, answer);
    this.queue = answer.catch(() => this.answers.delete(key));
    return answer;
  }
}
