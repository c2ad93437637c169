/** The cutter of each layout. */
import type { Format } from '../../crds/source-format.ts';
import type { Layout } from '../layout.ts';
import type { Decoding } from '../plan.ts';
import { avroCutter } from './avro/cutter.ts';
import type { Cutter } from './cutter.ts';
import { delimitedCutter } from './delimited.ts';
import { fixedWidthCutter } from './fixed-width.ts';
import { jsonCutter } from './json.ts';
import { namedFieldsCutter } from './named-fields.ts';
import { respelling } from './respelling.ts';
import { trimming } from './trimming.ts';

function cutterOrFault(decoding: Decoding, layout: Layout): Cutter | string {
  switch (layout.type) {
    case 'delimited':
      return delimitedCutter(decoding, layout);
    case 'fixedWidth':
      return fixedWidthCutter(decoding);
    case 'namedFields':
      return namedFieldsCutter(decoding);
    case 'json':
      return jsonCutter(decoding);
    case 'avro':
      return avroCutter(decoding, layout);
  }
}

/** Gives each value as it was written. */
export function literalCutterFor(decoding: Decoding, layout: Layout): Cutter {
  const cutter = cutterOrFault(decoding, layout);
  return typeof cutter === 'string' ? { cut: () => cutter } : cutter;
}

/** The record's own layout decides its format, so records from before a change of format can still be read. */
export function cutterFor(decoding: Decoding, layout: Layout): Cutter {
  return respelling(trimming(literalCutterFor(decoding, layout), decoding), decoding, layout);
}

/** Why no record of this layout can be decoded, if that is so. */
export function layoutFault(decoding: Decoding, layout: Layout): string | undefined {
  const cutter = cutterOrFault(decoding, layout);
  return typeof cutter === 'string' ? cutter : undefined;
}

/** Whether records that another producer wrote can be decoded as they lie. Those of other formats must pass ingest. */
export function isReadableInPlace({ type, schema }: Format): boolean {
  return ['delimited', 'fixedWidth', 'json'].includes(type) || (type === 'avro' && schema !== undefined);
}

/** The layout of a record that has no envelope, because another producer wrote it to the topic. */
export function assumedLayout({ format }: Decoding): Layout {
  if (format.type === 'avro' && format.schema !== undefined) return { type: 'avro', schema: format.schema };
  if (format.type === 'fixedWidth') return { type: 'fixedWidth' };
  if (format.type !== 'delimited') return { type: 'json' };
  return { type: 'delimited', separator: format.separator ?? ',', quoted: format.quoted ?? true, header: null };
}
