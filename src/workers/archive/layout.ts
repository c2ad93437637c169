/** The names of files and columns in a source's archive. They are part of the stored format. */
import { randomBytes } from 'node:crypto';

/** Each record has these beside its fields. A field's name starts with a letter, so none can clash. */
export const RECORD_COLUMNS = '_partition, _offset, _arrived, _origin, _line, _layout';

/** The folder, beside the sources', through which runs and Spark pass files. */
export const SPARK_EXCHANGE = '_spark';

/** Readers take `date` from the folder's name, and DuckDB numbers rows in `file_row_number`. No field may hide those. */
export function storedName(field: string): string {
  return /^(date|file_row_number)$/i.test(field) ? `_field_${field}` : field;
}

/** A name starts with the one version of the manifest that can bring the file in. */
function newName(version: number): string {
  return `${String(version).padStart(10, '0')}-${randomBytes(6).toString('hex')}`;
}

/** Undefined for a file that the archiver did not name, which it leaves alone. */
export function versionInKey(key: string): number | undefined {
  const digits = /^[^/]+\/(?:date=[-\d]+|_undecodable|_manifests)\/(\d{10,})-[0-9a-f]{12}\.\w+$/.exec(key)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** Undecodable records have another folder and another suffix, so that no usual pattern takes them in. */
export function newFileKey(source: string, version: number, file: { date: string; undecodable: boolean }): string {
  const name = newName(version);
  return file.undecodable ? `${source}/_undecodable/${name}.parq` : `${source}/date=${file.date}/${name}.parquet`;
}

export function manifestsFolder(source: string): string {
  return `${source}/_manifests/`;
}

export function newManifestKey(source: string, version: number): string {
  return `${manifestsFolder(source)}${newName(version)}.json`;
}

export function publishedManifestKey(source: string): string {
  return `${source}/_manifest.json`;
}
