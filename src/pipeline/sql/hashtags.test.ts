import { readFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { sample } from '../../../test/support/samples.ts';
import { Sandbox } from './sandbox.ts';

const sandbox = await Sandbox.open();
afterAll(() => sandbox.close());

async function hashtags(text) {
  const [[json]] = await sandbox.rows('select to_json(hashtags($1::varchar))::varchar', [text]);
  return JSON.parse(json);
}

test("passes twitter-text's conformance cases", async (context) => {
  const { tests } = parse(readFileSync(sample('social/twitter-text_extract.yml', context), 'utf8'));
  const cases = [...tests.hashtags, ...tests.hashtags_from_astral, ...tests.hashtags_with_indices];
  expect(cases).toHaveLength(76);
  for (const { description, text, expected } of cases) {
    expect(await hashtags(text), description).toEqual(expected.map((tag) => tag.hashtag ?? tag));
  }
});

test.each([
  ['#one,#two #3 #4x', ['one', 'two', '4x']],
  ['##double a##b', ['double', 'b']],
  ['#joined#tags but #this', ['this']],
  ['&#x27; and R&#D', []],
  ['see https://example.org/a?b=1#part then #real', ['real']],
  ['example.org/docs/#part #real', ['real']],
  ['#__ #_a', ['_a']],
  ['', []],
])('%j gives the same in ASCII and beside other scripts', async (text, expected) => {
  expect(await hashtags(text)).toEqual(expected);
  expect(await hashtags(`${text} 語`)).toEqual(expected);
});

test('a keycap is no hashtag, and null gives null', async () => {
  expect(await hashtags('#️⃣ #️⃣abc #ok')).toEqual(['ok']);
  expect(await hashtags(null)).toBeNull();
});
