import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Cells } from './cutter.ts';
import { jsonCutter } from './json.ts';

function cut(text, fields) {
  const decoding = { fields };
  const cells = new Cells(decoding);
  // The neighbours in the buffer must not complete a broken record.
  const bytes = Buffer.from(`{"${text}0"}]}`);
  const fault = jsonCutter(decoding).cut(bytes, 2, bytes.length - 5, cells);
  return fault ?? fields.map((_, field) => cells.value(field, bytes)?.toString());
}

function isObject(text) {
  try {
    const value = JSON.parse(text);
    return value !== null && typeof value === 'object' && !Array.isArray(value);
  } catch {
    return false;
  }
}

test('finds the values that JSON.parse finds', () => {
  const text = fc.string({ unit: 'binary' });
  const record = fc.record({
    other: fc.jsonValue(),
    a: text,
    user: fc.record({ more: fc.jsonValue(), tags: fc.tuple(text, text) }),
    any: fc.jsonValue(),
  });
  const fields = [
    { name: 'a', type: 'string' },
    { name: 'b', from: 'user.tags.1', type: 'string' },
    { name: 'any', type: 'json' },
  ];
  const property = fc.property(record, fc.constantFrom(0, 2), (value, indent) => {
    const [a, b, any = 'null'] = cut(JSON.stringify(value, null, indent), fields);
    expect([a, b, JSON.stringify(JSON.parse(any))]).toEqual([value.a, value.user.tags[1], JSON.stringify(value.any)]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('accepts a damaged record exactly when JSON.parse does', () => {
  const edit = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom(...'{}[]",:\\u0e.-+ tn\n', ''));
  const property = fc.property(fc.jsonValue({ maxDepth: 3 }), fc.array(edit, { maxLength: 2 }), (value, edits) => {
    let text = JSON.stringify({ k: value, n: -1.5e-7, s: '\u0001\n' });
    for (const [at, length, inserted] of edits)
      text = text.slice(0, at % text.length) + inserted + text.slice((at % text.length) + length);
    expect(Array.isArray(cut(text, [])), text).toBe(isObject(text));
  });
  fc.assert(property, { seed: 2, numRuns: 20_000 });
});

test('keeps every digit of a number, and reads escaped and dotted names', () => {
  const fields = ['id', 'price', 'é', 'a.b'].map((from) => ({ name: 'x', from, type: 'string' }));
  const text = '{"id":123456789012345678901234567890,"price":0.10000000000000000001,"\\u00e9":"\\ud83d","a.b":true}';
  expect(cut(text, fields)).toEqual(['123456789012345678901234567890', '0.10000000000000000001', '\ufffd', 'true']);
});

test.each([
  ['[1]', 'not a JSON object'],
  ['{"a":1,}', 'a name in double quotes is missing at byte 8'],
  ['{"a":"x', 'unclosed string starts at byte 6'],
  ['{"a":{"b":1}}', 'field a: the value is an object'],
  [`{"b":${'['.repeat(64)}${']'.repeat(64)}}`, 'limit of 64 levels'],
])('explains %s', (text, words) => {
  expect(cut(text, [{ name: 'a', type: 'string' }])).toContain(words);
});
