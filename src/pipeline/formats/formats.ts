/** The cutter of each layout. */
import type { Layout } from '../layout.ts';
import type { Decoding } from '../plan.ts';
import type { Cutter } from './cutter.ts';
import { delimitedCutter } from './delimited.ts';
import { jsonCutter } from './json.ts';

function cutterOrFault(decoding: Decoding, layout: Layout): Cutter | string {
  switch (layout.type) {
    case 'delimited':
      return delimitedCutter(decoding, layout);
    case 'json':
      return jsonCutter(decoding);
  }
}

/** The record's own layout decides its format, so records from before a change of format can still be read. */
export function cutterFor(decoding: Decoding, layout: Layout): Cutter {
  const cutter = cutterOrFault(decoding, layout);
  return typeof cutter === 'string' ? { cut: () => cutter } : cutter;
}

/** Why no record of this layout can be decoded, if that is so. */
export function layoutFault(decoding: Decoding, layout: Layout): string | undefined {
  const cutter = cutterOrFault(decoding, layout);
  return typeof cutter === 'string' ? cutter : undefined;
}

/** The layout of a record that has no envelope, because another producer wrote it to the topic. */
export function assumedLayout({ format }: Decoding): Layout {
  if (format.type === 'json') return { type: 'json' };
  return { type: 'delimited', separator: format.separator ?? ',', quoted: format.quoted ?? true, header: null };
}
