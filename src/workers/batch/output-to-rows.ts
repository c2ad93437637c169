import type { Row } from '../../backends/store/store.ts';
import type { Locate } from '../../pipeline/measures/measure.ts';
import { eachMeasureRow, eachRecordRow } from '../../pipeline/output-rows.ts';
import type { TableOutput } from '../../pipeline/plan.ts';
import { measuresOf } from '../../pipeline/table-columns.ts';

/** A batch's output in the form of stored rows. A record's row is the very one that the stream would write. */
export function outputToRows(
  pieces: string[][],
  table: TableOutput,
  revisionId: string,
  locate: Locate,
  originOf = (position: number, ordinal: number): string => `${locate(position).join('.')}.${ordinal}`,
): Row[] {
  const rows: Row[] = [];
  if (table.shape.measures) {
    eachMeasureRow(pieces, measuresOf(table), locate, (_, time, key, partials) => {
      rows.push({ key, time, origin: '', value: JSON.stringify([revisionId, ...partials]) });
    });
  } else {
    eachRecordRow(pieces, (position, ordinal, time, key, value) => {
      rows.push({ key, time, origin: originOf(position, ordinal), value });
    });
  }
  return rows;
}
