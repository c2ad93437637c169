/** What can be known of a Spark view without Spark. Its SQL is checked, and its columns get their types, when it runs. */
import { mebibytes, type Spark } from '../crds/spark.ts';
import type { Fault } from './outcome.ts';

const LEAST_HEAP_MEBIBYTES = 512;
/** Where Spark runs, and how large it is, follow from the other fields. */
const TAKEN =
  /^spark\.(master$|submit\.|kubernetes\.|driver\.(host|bindAddress|memory)$|executor\.(instances|cores|memory)$)/;
/** A comment, a string, a name in backticks, or a bare name. */
const TOKEN = /--.*|\/\*[^]*?\*\/|'(?:\\[^]|[^'\\])*'|"(?:\\[^]|[^"\\])*"|`([^`]*)`|(\w+)/g;

export function sparkFaults(spark: Spark): Fault[] {
  const small = (['memory', 'driverMemory'] as const)
    .filter((field) => mebibytes(spark[field]) < LEAST_HEAP_MEBIBYTES)
    .map((field) => ({ path: [field], message: `Spark does not start with less than ${LEAST_HEAP_MEBIBYTES}Mi.` }));
  const settings = Object.keys(spark.conf ?? {}).flatMap((name) => {
    if (!/^spark\.[-\w.]+$/.test(name)) return [{ path: ['conf', name], message: 'is not a setting of Spark.' }];
    const message = 'is set by Headrace. Use the other fields of spark, and podTemplate.';
    return TAKEN.test(name) ? [{ path: ['conf', name], message }] : [];
  });
  return [...small, ...settings].map(({ path, message }) => ({ path: ['spec', 'spark', ...path], message }));
}

/** The sources whose names stand in the SQL. A column may have such a name, which only adds a table that is not read. */
export function sourcesMentioned(sql: string, known: string[]): string[] {
  const words = new Set([...sql.matchAll(TOKEN)].map(([, quoted, bare]) => (quoted ?? bare)?.toLowerCase()));
  return known.filter((name) => words.has(name)).sort();
}
