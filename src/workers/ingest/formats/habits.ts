/** Learns from the plain values at a file's beginning how to read 1,234 and 03/04/2026 in it. */
import { Cells } from '../../../pipeline/formats/cutter.ts';
import { literalCutterFor } from '../../../pipeline/formats/formats.ts';
import { hasFreeSpelling, isNumeric } from '../../../pipeline/formats/respelling.ts';
import { dayFirstOf, decimalSeparatorOf } from '../../../pipeline/formats/spellings.ts';
import type { DelimitedLayout, FixedWidthLayout, Habits } from '../../../pipeline/layout.ts';
import type { RawRecord, Reading } from './reader.ts';

/** Without one of these in the beginning, there is nothing to learn. */
const GROUPED_OR_COMMA = /\d,\d|\d\.\d{3}(?!\d)/;
const YEAR_LAST = /\d[-/.]\d\d?[-/.]\d{4}/;

/** What all the values that show anything agree on. */
export function agreed<T>(signs: (T | undefined)[]): T | undefined {
  const shown = new Set(signs.filter((sign) => sign !== undefined));
  return shown.size === 1 ? [...shown][0] : undefined;
}

export function withHabits<L extends DelimitedLayout | FixedWidthLayout>(
  layout: L,
  head: Buffer,
  sample: () => RawRecord[],
  { format, fields }: Reading,
): L {
  const text = head.toString('latin1');
  // An unquoted comma between digits is then a separator.
  const hasCommas = !('separator' in layout) || layout.separator !== ',' || text.includes('"');
  const hasNumbers = fields.some(isNumeric) && hasCommas && GROUPED_OR_COMMA.test(text);
  if (!hasNumbers && !(fields.some(hasFreeSpelling) && YEAR_LAST.test(text))) return layout;
  const decoding = { format, fields, timeZone: 'UTC' };
  const [cutter, cells] = [literalCutterFor(decoding, layout), new Cells(decoding)];
  const separators: Habits['decimalSeparator'][] = [];
  const orders: Habits['dayFirst'][] = [];
  for (const { bytes, fault } of sample()) {
    if ((fault ?? cutter.cut(bytes, 0, bytes.length, cells)) !== undefined) continue;
    for (const [at, field] of fields.entries()) {
      const value = (): string => cells.value(at, bytes)?.toString().trim() ?? '';
      if (isNumeric(field)) separators.push(decimalSeparatorOf(value(), field.type === 'integer'));
      else if (hasFreeSpelling(field)) orders.push(dayFirstOf(value()));
    }
  }
  const [decimalSeparator, dayFirst] = [agreed(separators), agreed(orders)];
  if (decimalSeparator === undefined && dayFirst === undefined) return layout;
  return {
    ...layout,
    habits: { ...(decimalSeparator && { decimalSeparator }), ...(dayFirst !== undefined && { dayFirst }) },
  };
}
