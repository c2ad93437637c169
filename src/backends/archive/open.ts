import { join } from 'node:path';
import type { Archive, ArchiveSettings } from './archive.ts';
import { FolderArchive } from './folder.ts';
import { checkPrefix } from './keys.ts';
import { S3Archive } from './s3.ts';

/** Touches nothing until it is used. */
export function openArchive(settings: ArchiveSettings, subfolder = ''): Archive {
  const below = checkPrefix(subfolder);
  if ('directory' in settings) return new FolderArchive(join(settings.directory, below));
  return new S3Archive({ ...settings.s3, prefix: `${settings.s3.prefix ?? ''}/${below}` });
}
