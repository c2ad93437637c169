import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Cells } from './cutter.ts';
import { splitValues } from './delimited.ts';
import { cutterFor } from './formats.ts';
import { keyReader } from './record-key.ts';

const layoutOf = (header, separator = ',') => ({ type: 'delimited', separator, quoted: true, header });

function cut(text, header, fields, format = {}) {
  const decoding = { fields, format };
  const cells = new Cells(decoding);
  const bytes = Buffer.from(text);
  const fault = cutterFor(decoding, layoutOf(header)).cut(bytes, 0, bytes.length, cells);
  return fault ?? fields.map((_, field) => cells.value(field, bytes)?.toString());
}

test('splits as csv-parse does', () => {
  const value = fc.string({ unit: fc.constantFrom(...'ab,;|\t" \né語') });
  const property = fc.property(fc.array(value, { minLength: 2 }), fc.constantFrom(...',;|\t'), (values, separator) => {
    const line = values
      .map((text) => (/[",;|\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text))
      .join(separator);
    expect(splitValues(Buffer.from(line), layoutOf(null, separator))).toEqual(parse(line, { delimiter: separator })[0]);
  });
  fc.assert(property, { seed: 3, numRuns: 2000 });
});

test('drops blanks around values, and keeps a quote inside a plain value', () => {
  expect(splitValues(Buffer.from(' a , " b " ,5" disk,'), layoutOf(null))).toEqual(['a', ' b ', '5" disk', '']);
});

test('finds fields by header name, index or order', () => {
  const fields = [{ name: 'callId' }, { name: 'x', index: 0 }, { name: 'later', required: false }];
  expect(cut('1,"a""b",', ['n', 'Call ID'], fields)).toEqual(['a"b', '1', undefined]);
  expect(cut('1,2,3', null, [{ name: 'a' }, { name: 'b' }], { header: false })).toEqual(['1', '2']);
});

test.each([
  ['1,2,3', ['a', 'b'], {}, 'more values than the 2 of its header'],
  ['1', ['a', 'b'], {}, 'has 1 value, but needs 2'],
  ['1,2', null, { header: false, minFields: 42 }, 'has 2 values, but needs 42'],
  ['"1,2', ['a', 'b'], {}, 'index 0 opens a quote that is never closed'],
  ['1,"2"x', ['a', 'b'], {}, 'index 1 has text after its closing quote'],
  ['1,2', ['aa', 'bbbb'], {}, 'the header has no column "a". Did you mean "aa"?'],
  ['1,2', ['a', 'a'], {}, 'more than once'],
  ['1,2', null, {}, 'there is no header that names "a"'],
])('refuses %s under %j', (text, header, format, words) => {
  expect(cut(text, header, [{ name: 'a' }], format)).toContain(words);
});

test('spellings of one integer have one key, and a string keeps its zeros', () => {
  const keys = (type) => {
    const read = keyReader({ key: 'a', decoding: { format: {}, fields: [{ name: 'a', type }] } }, layoutOf(['a']));
    return ['7', '007', '+7', '"7.0"', '', '"7'].map((text) => read(Buffer.from(text))?.toString());
  };
  expect(keys('integer')).toEqual(['7', '7', '7', '7', undefined, undefined]);
  expect(keys('string')).toEqual(['7', '007', '+7', '7.0', undefined, undefined]);
});
