/** JSON objects: a line each, in one array, pretty-printed, or simply one after another. */
import { cutText } from './cutter.ts';
import { JsonCutter } from './json-cutter.ts';
import type { FormatReader } from './reader.ts';
import { readText } from './text.ts';

const STARTS_AS_JSON = /^\W?\s*(\{\s*["}]|\[\s*(\{|\]\s*$))/;
/** As below a comment or a broken first line. A quote that is doubled belongs to JSON within a delimited value. */
const HAS_JSON_LINE = /^(\[\s*)?\{\s*"[^"]/m;

export const json: FormatReader = {
  recognises: ({ text }) => STARTS_AS_JSON.test(text) || HAS_JSON_LINE.test(text),

  async *read(input, { format }) {
    const text = await readText(input, format.encoding);
    for await (const records of cutText(text, new JsonCutter())) {
      if (records.length > 0) yield { layout: { type: 'json' }, records, note: text.note };
    }
  },
};
