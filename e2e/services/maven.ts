/** Java programs, taken from Maven's repository. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cacheFolder } from './cache.ts';

/** The one version that both Kafka 4.1 (17 and later) and Cassandra 5.0 (11 or 17) run on. */
const JAVA_VERSION = 17;
const INSTALL_HINT = `Install Java ${JAVA_VERSION} and Maven (on Debian: apt-get install openjdk-${JAVA_VERSION}-jdk-headless maven).`;

async function runTool(command: string, args: string[]): Promise<string> {
  try {
    const { stdout, stderr } = await promisify(execFile)(command, args, { maxBuffer: 64 * 1024 * 1024 });
    return stdout + stderr;
  } catch (cause) {
    const { code, stdout = '', stderr = '' } = cause as { code?: unknown; stdout?: string; stderr?: string };
    if (code === 'ENOENT') throw new Error(`${command} was not found. ${INSTALL_HINT}`, { cause });
    throw new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`, { cause });
  }
}

/** The `java` of `JAVA_HOME`, or else of the path, once its version is known to fit. */
export async function javaCommand(): Promise<string> {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
  const version = /version "(\d+)/.exec(await runTool(java, ['-version']))?.[1];
  if (Number(version) === JAVA_VERSION) return java;
  throw new Error(
    `Kafka 4.1 and Cassandra 5.0 need Java ${JAVA_VERSION}, but ${java} is version ${version ?? 'unknown'}. ` +
      `${INSTALL_HINT} Then point JAVA_HOME at it.`,
  );
}

function dependencyXml(coordinate: string): string {
  const [group, artifact, version] = coordinate.split(':');
  if (!group || !artifact || !version) throw new Error(`"${coordinate}" is not GROUP:ARTIFACT:VERSION.`);
  return `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`;
}

/**
 * Downloads GROUP:ARTIFACT:VERSION coordinates, with what they depend on, into `folder`/lib of the cache, unless they
 * are there already. Returns that lib folder: its class path is `join(lib, '*')`.
 */
export async function mavenJars(folder: string, coordinates: string[]): Promise<string> {
  const [pom, lib, done] = [cacheFolder(folder, 'pom.xml'), cacheFolder(folder, 'lib'), cacheFolder(folder, 'done')];
  const dependencies = `<dependencies>${coordinates.map(dependencyXml).join('')}</dependencies>`;
  if (existsSync(done) && (await readFile(pom, 'utf8')).includes(dependencies)) return lib;

  await Promise.all([done, lib].map((path) => rm(path, { recursive: true, force: true })));
  await mkdir(lib, { recursive: true });
  const identity = '<groupId>headrace</groupId><artifactId>jars</artifactId><version>1</version>';
  await writeFile(pom, `<project><modelVersion>4.0.0</modelVersion>${identity}${dependencies}</project>\n`);
  console.error(`Downloading ${coordinates.join(', ')} into ${lib}`);
  const goal = ['dependency:copy-dependencies', `-DoutputDirectory=${lib}`, '-DincludeScope=runtime'];
  await runTool('mvn', ['--quiet', '--batch-mode', '--file', pom, ...goal]);
  await writeFile(done, '');
  return lib;
}
