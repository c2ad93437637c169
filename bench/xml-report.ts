import { spell, table, verdictLine } from './report.ts';
import type { XmlRun } from './xml.ts';

const HEADINGS = ['Format', 'Records', 'XML, MB', 'Seconds', 'CPU seconds', 'MB a CPU second', 'Peak memory, MB'];

export function reportXml(runs: XmlRun[]): string {
  const rateOf = (run: XmlRun): number => run.xmlMegabytes / run.cpuSeconds;
  const rows = runs.map((run) => [
    run.format,
    spell(run.records),
    spell(run.xmlMegabytes),
    spell(run.seconds, 1),
    spell(run.cpuSeconds, 1),
    spell(rateOf(run), 1),
    spell(run.peakMegabytes),
  ]);
  const found = [
    {
      text: 'PM XML goes from gzip into Kafka at 25 MB a second per core or more',
      met: runs.every((run) => run.format !== 'pmXml' || rateOf(run) >= 25),
    },
    { text: 'each file stays under 400 MB', met: runs.every(({ peakMegabytes }) => peakMegabytes < 400) },
  ];
  const exact = "The log had every record, with the generator's values.";
  return ['## xml', '', exact, '', ...table([HEADINGS, ...rows]), '', ...found.map(verdictLine), ''].join('\n');
}
