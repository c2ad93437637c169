/** A real Prometheus on the node's network, which scrapes the operator and a namespace's workers. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished } from 'vitest';
import { scratch } from '../test/support/command.ts';
import { run } from './cluster/cluster.ts';
import { EVENTUALLY, type Namespace } from './namespace.ts';
import { cacheFolder } from './services/cache.ts';

/** On the node's network, which is the tests' own. */
const ADDRESS = '127.0.0.1:9090';

/** Gives the function that asks it for the series of an expression. */
export async function startPrometheus(
  namespace: Namespace,
): Promise<(expression: string) => Promise<{ value: [number, string] }[]>> {
  const { enter } = inject('cluster').node!;
  const lists = [
    await namespace.get('pods', ...namespace.release.pods),
    await namespace.get('pods', '--selector=headrace.dev/role'),
  ];
  const pods = lists.flatMap(({ items }) => items).filter(({ status }) => status.phase === 'Running');
  const targets = pods.map(({ status }) => `${status.podIP}:8080`);
  const folder = scratch();
  const scrapes = [{ job_name: 'headrace', honor_labels: true, static_configs: [{ targets }] }];
  writeFileSync(
    join(folder, 'settings'),
    JSON.stringify({ global: { scrape_interval: '2s' }, scrape_configs: scrapes }),
  );
  const flags = ['--config.file=settings', '--storage.tsdb.path=data', `--web.listen-address=${ADDRESS}`];
  const server = spawn(enter[0]!, [...enter.slice(1), cacheFolder('bin/prometheus'), ...flags], {
    cwd: folder,
    stdio: 'ignore',
  });
  const ended = once(server, 'exit');
  onTestFinished(async () => void (server.kill('SIGKILL'), await ended));
  const query = async (expression: string) =>
    JSON.parse(
      await run([
        ...enter,
        cacheFolder('bin/promtool'),
        'query',
        'instant',
        '--format=json',
        `http://${ADDRESS}`,
        expression,
      ]),
    );
  await expect.poll(() => query('up == 1'), EVENTUALLY).toHaveLength(targets.length);
  return query;
}
