/** A Spark image for the tests. Only the Docker-free cluster needs one built, since it reaches no registry. */
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cacheFolder } from '../services/cache.ts';
import { sparkEnvironment } from '../services/spark.ts';
import { REPOSITORY, run, type Cluster } from './cluster.ts';

/** Undefined stands for the chart's default. */
export async function sparkImage({ node }: Cluster): Promise<string | undefined> {
  if (!node) return undefined;
  const { SPARK_HOME, PYTHONPATH } = await sparkEnvironment();
  const [tag, archive] = [`localhost/${basename(PYTHONPATH)}:e2e`, join(PYTHONPATH, 'image.tar')];
  const build = [join(REPOSITORY, 'e2e/cluster/spark-image.sh'), SPARK_HOME, tag, archive];
  if (!existsSync(archive)) await run(build, { env: { HEADRACE_CACHE: cacheFolder() } });
  await run([...node.ctr, 'images', 'import', archive]);
  return tag;
}
