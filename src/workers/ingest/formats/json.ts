/** JSON objects: a line each, in one array, pretty-printed, or simply one after another. */
import { cutText } from './cutter.ts';
import { JsonCutter } from './json-cutter.ts';
import type { FormatReader } from './reader.ts';
import { readText } from './text.ts';

export const json: FormatReader = {
  recognises: (text) => /^\W?\s*(\{\s*["}]|\[\s*(\{|\]\s*$))/.test(text) || /^\{"/m.test(text),

  async *read(input, { format }) {
    for await (const records of cutText(await readText(input, format.encoding), new JsonCutter())) {
      if (records.length > 0) yield { layout: { type: 'json' }, records };
    }
  },
};
