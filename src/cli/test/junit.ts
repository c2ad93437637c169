/** Results as JUnit XML: a suite for each pipeline, and a case for each fixture in each layer. */
import type { Fixture } from './fixtures.ts';
import type { LayerResult } from './trial.ts';

export interface SuiteResult {
  name: string;
  cases: (LayerResult & Pick<Fixture, 'name' | 'file'>)[];
}

/** XML 1.0 has no way to write most control characters, or half a surrogate pair. */
function escaped(text: string): string {
  return text
    .replace(/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd')
    .replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function totals(cases: LayerResult[]): string {
  const failed = cases.filter(({ failures }) => failures.length > 0).length;
  const seconds = cases.reduce((sum, one) => sum + one.seconds, 0);
  return `tests="${cases.length}" failures="${failed}" errors="0" time="${seconds.toFixed(3)}"`;
}

function caseLines(suite: string, { name, file, layer, seconds, failures }: SuiteResult['cases'][number]): string[] {
  const start = `    <testcase classname="${escaped(suite)}" name="${escaped(name)} (${layer})" file="${escaped(file)}" time="${seconds.toFixed(3)}"`;
  if (failures.length === 0) return [`${start}/>`];
  const message = escaped(failures[0]!.split('\n')[0]!);
  return [
    `${start}>`,
    `      <failure message="${message}">${escaped(failures.join('\n\n'))}</failure>`,
    '    </testcase>',
  ];
}

export function toJunit(suites: SuiteResult[]): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="headrace" ${totals(suites.flatMap(({ cases }) => cases))}>`,
    ...suites.flatMap(({ name, cases }) => [
      `  <testsuite name="${escaped(name)}" ${totals(cases)}>`,
      ...cases.flatMap((one) => caseLines(name, one)),
      '  </testsuite>',
    ]),
    '</testsuites>\n',
  ].join('\n');
}
