import { gzipSync } from 'node:zlib';
import { parse as parseCsv } from 'csv-parse/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import type { Field, Format } from '../../../crds/source-format.ts';
import { splitValues } from '../../../pipeline/formats/delimited.ts';
import type { DelimitedLayout } from '../../../pipeline/layout.ts';
import { MAX_JSON_DEPTH, MAX_RECORD_BYTES } from '../../../pipeline/limits.ts';
import { detectedType } from '../../../../test/formats/reading.ts';
import { readRecords } from './read-records.ts';
import type { RawRecord } from './reader.ts';

const SEEDED = { seed: 20_260_412, numRuns: 400 };
const JSON_FORMAT: Format = { type: 'json' };
const CSV: Format = { type: 'delimited' };
const BARE: Format = { type: 'delimited', separator: ',', header: false };

async function* chunked(input: Buffer, sizes: number[]) {
  for (let at = 0, turn = 0; at < input.length; turn++) yield input.subarray(at, (at += sizes[turn % sizes.length]!));
}

async function read(input: string | Buffer, format: Format, fields: Field[] = [], sizes = [65_536]) {
  const records: RawRecord[] = [];
  let layout: DelimitedLayout | undefined;
  for await (const batch of readRecords(chunked(Buffer.from(input), sizes), { format, fields })) {
    layout = batch.layout as DelimitedLayout;
    for (const record of batch.records) records.push(record);
  }
  return { layout, records };
}

/** Each record as "line:text", with a "!" in place of the colon for a fault. */
async function lines(...args: Parameters<typeof read>) {
  return (await read(...args)).records.map(({ line, bytes, fault }) => `${line}${fault ? '!' : ':'}${bytes}`);
}

const named = (...names: string[]): Field[] => names.map((name) => ({ name, type: 'string' }));
const indexed = (...types: Field['type'][]): Field[] =>
  types.map((type, index) => ({ name: `f${index}`, type, index }));
const chunkSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 8 });
const lineEnd = fc.constantFrom('\n', '\r\n', '\r');
const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 120, size: 'max' });

describe('delimited text', () => {
  it('gives the values that csv-parse gives', async () => {
    const value = fc.string({ unit: fc.constantFrom('a', '7', 'é', '😀', ',', ';', '"', '\n', '\r\n', ' ') });
    const table = fc.array(fc.array(value, { minLength: 1, maxLength: 5 }), { maxLength: 12 });
    const property = fc.asyncProperty(table, lineEnd, chunkSizes, async (rows, end, sizes) => {
      const quote = (text: string) => (/[,"\r\n ]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
      const text = rows.map((row) => [...row, 'x'].map(quote).join(',')).join(end);
      const { layout, records } = await read(text, BARE, [], sizes);
      const expected = parseCsv(text, { relax_column_count: true, record_delimiter: end });
      expect(records.map(({ bytes }) => splitValues(bytes, layout!))).toEqual(expected);
    });
    await fc.assert(property, SEEDED);
  });

  it('numbers lines through blank ones, empty rows and quoted line ends', async () => {
    expect(await lines('a,1\r\n\r\n ,,\r\n"b\r\nc",2\r\nd,3\r\n\x1a', BARE)).toEqual([
      '1:a,1',
      '4:"b\r\nc",2',
      '6:d,3',
    ]);
  });

  it.each([
    ['never closed', '1,"x\n2,y\n3,z\n', ['1!1,"x', '2:2,y', '3:3,z']],
    ['met by a later opening quote', '1,"x\n2,y\n3,"z"\n', ['1!1,"x', '2:2,y', '3:3,"z"']],
    ['after a sound value of two lines', '"a\nb","x\n2,y\n', ['1!"a\nb","x', '3:2,y']],
    ['in the midst of a value, where it is text', '1,5" disk\n2,y\n', ['1:1,5" disk', '2:2,y']],
  ])('loses no other line to a quote that is %s', async (_, text, expected) => {
    expect(await lines(text, BARE)).toEqual(expected);
  });

  it('reads on after an unclosed quote that is followed by more than the size limit', async () => {
    const { records } = await read(`1,"x\n${'2,abcdefgh\n'.repeat(200_000)}`, BARE);
    expect(records.filter(({ fault }) => fault).map(({ line }) => line)).toEqual([1]);
    expect(records.at(-1)?.line).toBe(200_001);
    expect(records).toHaveLength(200_001);
  });

  it('takes quotes as text when told to', async () => {
    expect(await lines('"a\nb"\n', { ...BARE, quoted: false })).toEqual(['1:"a', '2:b"']);
  });

  it.each([
    ['a;b\n1,5;2,5\n3,5;4,5\n', [], ';'],
    ['name\tnote\nAda\tx, y, z\n', [], '\t'],
    ['1|2|3|4|5|6|7|a,b\n1|2|3|4|5|6|7|8|9|c,d\n', [], '|'],
    ['"a;b;c",d\n"e;f;g",h\n', [], ','],
    ['sep=:\na:b\n1:2\n', [], ':'],
    ['7,8,hello; world\n', indexed('integer', 'integer', 'string'), ','],
    ['id;note, long\n1;a, b\n', named('id'), ';'],
  ])('finds the separator of %j', async (text, fields, separator) => {
    expect((await read(text, CSV, fields)).layout?.separator).toBe(separator);
  });

  it('refuses to guess between two separators that both give the fields', async () => {
    await expect(read('a;b,c\nd;e,f\n', CSV, indexed('string', 'string'))).rejects.toThrow(/format\.separator/);
  });

  it.each<[string, string, Field[], string[] | null, string[]]>([
    ['by names, in any case', 'Caller ID,x\nann,bob\n', named('caller_id'), ['Caller ID', 'x'], ['2:ann,bob']],
    ['by its look', 'when,secs\n1,2\n', indexed('integer', 'integer'), ['when', 'secs'], ['2:1,2']],
    ['by the names of indexed fields', 'f0,f1\na,b\n', indexed('string', 'string'), ['f0', 'f1'], ['2:a,b']],
    ['not in numbers', '1,2\n3,4\n', indexed('integer', 'integer'), null, ['1:1,2', '2:3,4']],
    ['not in text alone', 'ann,bob\ncy,di\n', indexed('string', 'string'), null, ['1:ann,bob', '2:cy,di']],
    ['not in placeholders', 'N/A,N/A\n3,4\n', indexed('string', 'string'), null, ['1:N/A,N/A', '2:3,4']],
    ['in doubt, as a fault', 'ann,oops\nbob,4\n', indexed('string', 'integer'), null, ['1!ann,oops', '2:bob,4']],
    ['under a title', 'Calls in May\na,b\n1,2\n', named('a'), ['a', 'b'], ['3:1,2']],
    ['under a title, by look', 'Calls,,\na,b,c\n1,2,3\n', [], ['a', 'b', 'c'], ['3:1,2,3']],
    ['again in joined files', 'a,b\nx,y\n\ufeffa,b\na,b\nz,w\n', named('a'), ['a', 'b'], ['2:x,y', '5:z,w']],
    ["under Excel's sep= line", 'sep=;\na;b\n1;2\n', named('a'), ['a', 'b'], ['3:1;2']],
  ])('finds a header %s', async (_, text, fields, header, expected) => {
    expect((await read(text, CSV, fields)).layout?.header).toEqual(header);
    expect(await lines(text, CSV, fields)).toEqual(expected);
  });

  it('does not count a line of field names when told that there is no header', async () => {
    expect(await lines('a,b\nx,y\n', BARE, named('a', 'b'))).toEqual(['1!a,b', '2:x,y']);
  });
});

describe('JSON', () => {
  const object = fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3, stringUnit: 'grapheme' }), { maxKeys: 4 });
  const spellings: ((objects: unknown[]) => string)[] = [
    (objects) => objects.map((one) => JSON.stringify(one)).join('\n'),
    (objects) => objects.map((one) => JSON.stringify(one)).join(''),
    (objects) => objects.map((one) => JSON.stringify(one, null, 2)).join('\n'),
    (objects) => objects.map((one) => `\x1e${JSON.stringify(one)}\n`).join(''),
    (objects) => JSON.stringify(objects),
    (objects) => JSON.stringify(objects, null, '\t'),
    (objects) => JSON.stringify(objects, null, 1).replace(/^ +/gm, ''),
  ];

  it('gives the objects that JSON.parse gives, however they are laid out', async () => {
    const spelling = fc.constantFrom(...spellings);
    const property = fc.asyncProperty(
      fc.array(object),
      spelling,
      lineEnd,
      chunkSizes,
      async (all, spell, end, sizes) => {
        const { records } = await read(spell(all).replaceAll('\n', end), JSON_FORMAT, [], sizes);
        expect(records.filter(({ bytes, fault }) => fault || /[\r\n]/.test(`${bytes}`))).toEqual([]);
        expect(records.map(({ bytes }) => JSON.parse(`${bytes}`))).toEqual(JSON.parse(JSON.stringify(all)));
      },
    );
    await fc.assert(property, SEEDED);
  });

  it('loses no other line to one that is cut short anywhere', async () => {
    const line = fc.tuple(object, fc.option(fc.nat()));
    const property = fc.asyncProperty(fc.array(line), chunkSizes, async (all, sizes) => {
      const texts = all.map(([one, cut]) => {
        const text = JSON.stringify(one);
        return cut === null ? text : [...text].slice(0, 1 + (cut % ([...text].length - 1))).join('');
      });
      const expected = texts.map(
        (text, at) => `${at + 1}${all[at]![1] === null ? ':' : '!'}${text.replace(/ +$/, '')}`,
      );
      expect(await lines(texts.join('\n'), JSON_FORMAT, [], sizes)).toEqual(expected);
    });
    await fc.assert(property, SEEDED);
  });

  it.each([
    ['{"a":\nnot json\n[INFO] up\n[1,2]\n{"b":1}\n', ['1!{"a":', '2!not json', '3![INFO] up', '4![1,2]', '5:{"b":1}']],
    ['{"a":{"b":1}},"c":2}\n{"d":1}', ['1!{"a":{"b":1}},"c":2}', '2:{"d":1}']],
    ['{\n "a": "x,\n "b": [\n  {"c": 1}\n ]\n}\n{\n "d": 1\n}', [expect.stringMatching(/^1!\{.*\}$/s), '7:{"d": 1}']],
    ['[{"a":1},7,null,["x"],{"b":2}]', ['1:{"a":1}', '1!7', '1!null', '1!["x"]', '1:{"b":2}']],
    ['[\n {"a":"x},\n {"b":2}\n]\n', ['2!{"a":"x},', '3:{"b":2}']],
    ['[\n {"a":1},\n', ['2:{"a":1}', '3!']],
  ])('keeps the sound records of %j', async (text, expected) => {
    expect(await lines(text, JSON_FORMAT)).toEqual(expected);
  });

  it('takes nesting up to the limit, and passes over an element that is deeper', async () => {
    const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;
    const { records } = await read(`[${nested(MAX_JSON_DEPTH)},${nested(MAX_JSON_DEPTH + 1)},{}]`, JSON_FORMAT);
    expect(records.map(({ limit }) => limit)).toEqual([undefined, 'depth', undefined]);
  });
});

describe('the size limit', () => {
  const filled = (before: string, after: string, length: number) => before.padEnd(length - after.length, 'x') + after;

  it.each<[string, Format, string, string, string]>([
    ['a line', BARE, '1,', '', '\r\n'],
    ['a quoted value', BARE, '1,"', '"', '\r\n'],
    ['a JSON line', JSON_FORMAT, '{"a":"', '"}', '\n'],
    ['JSON objects on one line', JSON_FORMAT, '{"a":"', '"}', ''],
  ])('is exact for %s, and later records flow on', async (_, format, before, after, between) => {
    const lengths = [MAX_RECORD_BYTES, MAX_RECORD_BYTES + 1, 20, 3 * MAX_RECORD_BYTES, 20, MAX_RECORD_BYTES + 1];
    const text = lengths.map((length) => filled(before, after, length)).join(between);
    for (const size of [1000, MAX_RECORD_BYTES + 1, text.length]) {
      const { records } = await read(text, format, [], [size]);
      expect(records.map(({ bytes, limit, line }) => [bytes.length, limit, line])).toEqual(
        lengths.map((length, at) => [
          Math.min(length, MAX_RECORD_BYTES),
          length > MAX_RECORD_BYTES ? 'size' : undefined,
          between ? at + 1 : 1,
        ]),
      );
    }
  });
});

describe('character sets', () => {
  const text = 'name,n\nZoë 😀,1\n';

  it.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le'])('reads %s by its mark, in any split', async (encoding) => {
    const long = text + 'x😀,2\n'.repeat(100);
    const found = await lines(iconv.encode(long, encoding, { addBOM: true }), CSV, named('name'), [3]);
    expect(found).toEqual(
      long
        .split('\n')
        .slice(1, -1)
        .map((line, at) => `${at + 2}:${line}`),
    );
  });

  it.each(['utf-16le', 'utf-16be'])('reads %s without a mark', async (encoding) => {
    expect(await lines(iconv.encode(text, encoding), CSV, named('name'))).toEqual(['2:Zoë 😀,1']);
  });

  it('converts a declared code page, and marks bytes that it lacks', async () => {
    const bytes = Buffer.from('1,\x80\xe9\n2,\x81\n', 'latin1');
    expect(await lines(bytes, { ...BARE, encoding: 'windows-1252' })).toEqual(['1:1,€é', '2!2,\ufffd']);
  });

  it('passes on undeclared bytes as they are, where no code page is plain', async () => {
    const { records } = await read(Buffer.from('1,\xb9\n', 'latin1'), BARE);
    expect(records).toEqual([{ bytes: Buffer.from('1,\xb9', 'latin1'), line: 1 }]);
  });
});

describe('gzip', () => {
  const rows = Array.from({ length: 3000 }, (_, at) => `${at},${(at * 7919) % 10_007}`);
  const packed = gzipSync(`${rows.join('\n')}\n`);

  it('reads every member, and padding', async () => {
    const members = Buffer.concat([gzipSync('1,a\n2,'), gzipSync('b\n'), gzipSync('3,c\n'), Buffer.alloc(600)]);
    for (const size of [1, 7, 4096])
      expect(await lines(members, BARE, [], [size])).toEqual(['1:1,a', '2:2,b', '3:3,c']);
  });

  it('gives the records before a cut, and then one fault', async () => {
    const property = fc.asyncProperty(fc.integer({ min: 2, max: packed.length - 1 }), async (length) => {
      const { records } = await read(packed.subarray(0, length), BARE);
      const last = records.pop();
      expect(last).toMatchObject({ fault: expect.stringMatching(/cut short/), open: true, line: records.length + 1 });
      expect(records.map(({ bytes }) => `${bytes}`)).toEqual(rows.slice(0, records.length));
      expect((rows[records.length] ?? '').startsWith(`${last?.bytes}`)).toBe(true);
    });
    await fc.assert(property, { ...SEEDED, numRuns: 60 });
  });

  it.each([
    ['a wrong checksum', Buffer.concat([packed.subarray(0, -8), Buffer.alloc(8, 1)])],
    ['text after its end', Buffer.concat([packed, Buffer.from('4,d\n')])],
    ['a member after padding', Buffer.concat([packed, Buffer.alloc(4), packed])],
  ])('reports %s', async (_, input) => {
    expect((await read(input, BARE)).records.at(-1)?.fault).toMatch(/gzip data is damaged/);
  });

  it('names a packing that it does not read', async () => {
    await expect(read('BZh91AY&SY', CSV)).rejects.toThrow(/bzip2/);
  });
});

describe('any input', () => {
  it.each<[string, Format, fc.Arbitrary<string>]>([
    ['delimited', CSV, textOf('a', '1', ',', ';', '"', '""', ' ', '\n', '\r', '\r\n', 'é')],
    ['JSON', JSON_FORMAT, textOf('{', '}', '[', ']', '"', '"a"', ':', ',', '1', '\\', ' ', '\n', '\r', '\ufeff', '{}')],
  ])('gives the same %s records however it is split', async (_, format, text) => {
    // The readers look at the beginning as a whole, so only what follows it reaches them in small chunks.
    const lead = format === CSV ? `${'0'.repeat(8000)},1\n`.repeat(9) : '{}\n'.repeat(100);
    const property = fc.asyncProperty(text, chunkSizes, async (body, sizes) => {
      const after = (found: RawRecord[]) => found.filter(({ bytes }) => bytes.length < 8000);
      const whole = await read(lead + body, format, [], [1 << 20]);
      const split = await read(
        lead + body,
        format,
        [],
        [lead.length, ...sizes, ...sizes, ...Array(200).fill(sizes[0])],
      );
      expect(after(split.records)).toEqual(after(whole.records));
    });
    await fc.assert(property, { ...SEEDED, numRuns: 1500 });
  });

  it('ends in records or a refusal when it is damaged', async () => {
    const sound = ['a,b\n1,"x"\n'.repeat(30), '{"a":[1,{"b":"c"}]}\n'.repeat(30)].flatMap((text) => [
      Buffer.from(text),
      gzipSync(text),
      iconv.encode(text, 'utf-16be', { addBOM: true }),
    ]);
    const blows = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 });
    const property = fc.asyncProperty(fc.constantFrom(...sound), blows, fc.boolean(), async (original, all, asJson) => {
      const input = Buffer.from(original);
      for (const [at, byte] of all) input[at % input.length] = byte;
      const outcome = await read(input, asJson ? JSON_FORMAT : CSV, [], [64]).catch((error) => error.code as string);
      if (typeof outcome === 'string') return void expect(outcome).toBe('unreadable-input');
      const numbers = outcome.records.map(({ line }) => line);
      expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
      expect(outcome.records.slice(0, -1).some(({ open }) => open)).toBe(false);
    });
    await fc.assert(property, SEEDED);
  });

  it.each([
    ['{"a":1}', 'json'],
    ['\n[\n  {"a":1}]', 'json'],
    ['oops\n{"a":1}\n', 'json'],
    ['// note\n[\n  {\n    "a": 1\n  }\n]', 'json'],
    ['a,b\nx\0,2', 'delimited'],
    ['[x],b\n1,2', 'delimited'],
  ])('has its format detected: %j', async (text, type) => {
    for (const input of [Buffer.from(text), gzipSync(iconv.encode(text, 'utf-16le', { addBOM: true }))]) {
      expect(await detectedType(input, [5])).toBe(type);
    }
  });
});
