/** Reads bytes as `headrace parse` does, in chunks of chosen sizes. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { decodeRecords } from '../../src/pipeline/decode-records.ts';
import { plainJson } from '../../src/workers/ingest/formats/plain-json.ts';
import { readAnyRecords, readForSource, readRecords } from '../../src/workers/ingest/formats/read-records.ts';

/** FORMAT_RUNS multiplies the number of cases, and SEED picks others. */
export const seededRuns = (count) => ({
  seed: Number(process.env.SEED ?? 20_260_412),
  numRuns: count * Number(process.env.FORMAT_RUNS ?? 1),
});

export const chunkSizes = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1, maxLength: 8 });

export async function* chunked(input, sizes = [65_536]) {
  const bytes = Buffer.from(input);
  for (let at = 0, turn = 0; at < bytes.length; turn++) yield bytes.subarray(at, (at += sizes[turn % sizes.length]));
}

/** Each record as `{line, json}` or `{line, fault}`, with its `member` if it has one. */
export async function shown(input, format, sizes = undefined) {
  const all = [];
  for await (const { layout, records, member } of readRecords(chunked(input, sizes), { format, fields: [] })) {
    for (const { bytes, line, fault } of records) {
      const place = { line, ...(member && { member }) };
      try {
        all.push(fault === undefined ? { ...place, json: plainJson(layout)(bytes) } : { ...place, fault });
      } catch (error) {
        if (error.code !== 'bad-record') throw error;
        all.push({ ...place, fault: error.message });
      }
    }
  }
  return all;
}

export async function detectedType(input, sizes = undefined) {
  let found;
  await readAnyRecords(chunked(input, sizes), {}, (type) => (found = type)).next();
  return found;
}

/** Each record as an object, or as the text of its fault. */
export async function values(input, format, sizes = undefined) {
  return (await shown(input, format, sizes)).map(({ json, fault }) => fault ?? JSON.parse(json));
}

/** As `values`, with the fields typed as a job would see them. */
export async function typed(input, format, fields) {
  const decoding = { format, fields, timeZone: 'UTC' };
  const all = [];
  for await (const { layout, records } of readForSource(chunked(input), decoding)) {
    const raw = records.map(({ bytes }) => bytes);
    const decoded = raw.length > 0 ? await decodeRecords(decoding, layout, raw) : [];
    all.push(...decoded.map(({ json, reason }, at) => records[at].fault ?? reason ?? JSON.parse(json)));
  }
  return all;
}

const outcome = (...args) =>
  shown(...args).catch((error) => {
    if (error.code !== 'unreadable-input') throw error;
    return [{ fault: error.message }];
  });

export function checkAnySplit(inputs, format, count = 60) {
  const property = fc.asyncProperty(fc.constantFrom(...inputs), chunkSizes, async (input, sizes) => {
    const whole = await shown(input, format);
    expect(whole.length).toBeGreaterThan(0);
    expect(await shown(input, format, sizes)).toEqual(whole);
  });
  return fc.assert(property, seededRuns(count));
}

/** A file that is cut anywhere gives a beginning of its records and, unless `mayEndCleanly`, one fault. */
export function checkAnyCut(inputs, format, { mayEndCleanly = false, count = 100 } = {}) {
  const property = fc.asyncProperty(fc.constantFrom(...inputs), fc.nat(), async (text, cut) => {
    const input = Buffer.from(text);
    const found = await outcome(input.subarray(0, 8 + (cut % (input.length - 9))), format);
    if (!mayEndCleanly) expect(found.at(-1)).toHaveProperty('fault');
    const before = found.at(-1)?.fault ? found.slice(0, -1) : found;
    expect(before).toEqual((await shown(input, format)).slice(0, before.length));
  });
  return fc.assert(property, seededRuns(count));
}

/** Overwritten, added and dropped bytes end in valid JSON records, faults or a refusal, alike in any split. */
export function checkAnyDamage(inputs, format, { splitAlike = true, count = 200 } = {}) {
  const blow = fc.tuple(fc.nat(), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 }));
  const blows = fc.array(blow, { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(fc.constantFrom(...inputs), blows, chunkSizes, async (sound, all, sizes) => {
    const bytes = [...Buffer.from(sound)];
    for (const [at, dropped, added] of all) bytes.splice(at % bytes.length, dropped, ...added);
    const found = await outcome(Buffer.from(bytes), format, sizes);
    for (const { json, fault } of found) expect(fault ?? JSON.parse(json)).toBeTruthy();
    if (splitAlike) expect(found).toEqual(await outcome(Buffer.from(bytes), format));
  });
  return fc.assert(property, seededRuns(count));
}
