/** Which changes a table's stored rows can take. */
import { canonicalJson } from '../../pipeline/canonical-json.ts';
import { HeadraceError } from '../../pipeline/errors.ts';
import type { TableOutput, TableShape } from '../../pipeline/plan.ts';
import { findConflict, tableColumns, type TableColumn } from '../../pipeline/table-columns.ts';
import { withEntry } from './directory.ts';
import { notPublished, type Head } from './head.ts';

/** What stored rows are named by, and so cannot change. */
function fixedParts({ key, time, measures }: TableShape): Record<string, unknown> {
  return {
    kind: measures ? 'measures' : 'columns',
    key,
    'time.column': time?.column ?? null,
    'time.interval in milliseconds': (measures && time?.intervalMillis) ?? null,
    'time.timeZone': (measures && time?.timeZone) ?? 'UTC',
  };
}

/** A table that nothing has fed yet can take any shape. */
export function checkShape({ plan, columns }: Head, shape: TableShape): void {
  const [held, wanted] = [fixedParts(plan.shape), fixedParts(shape)];
  const changed = Object.keys(held).find((part) => canonicalJson(held[part]) !== canonicalJson(wanted[part]));
  if (changed === undefined || columns.length === 0) return;
  throw new HeadraceError(
    'table-change-refused',
    `The table ${plan.name} was made with the ${changed} ${canonicalJson(held[changed])}, which cannot change to ` +
      `${canonicalJson(wanted[changed])}. Make a ServingTable with another name, and point the jobs at it. It fills from history.`,
  );
}

/** The table's columns once `feeder` gives it this output. */
export function withColumns(head: Head, output: TableOutput, feeder: string): TableColumn[] {
  const { name: table, shape } = head.plan;
  checkShape(head, output.shape);
  if (canonicalJson(shape) !== canonicalJson(output.shape)) throw notPublished(`ServingTable ${table}`);
  const given = tableColumns(output);
  const conflict = findConflict(head.columns, given);
  if (conflict) {
    throw new HeadraceError(
      'table-change-refused',
      `The table ${table} holds ${conflict.name} as ${conflict.held}, but ${feeder} would give it ` +
        `${conflict.given}. Cast it, give it another name, or feed a ServingTable with another name.`,
    );
  }
  return given.reduce((columns, column) => {
    const held = columns.find(({ name }) => name === column.name);
    return held && (held.scale ?? 0) >= (column.scale ?? 0) ? columns : withEntry(columns, column);
  }, head.columns);
}
