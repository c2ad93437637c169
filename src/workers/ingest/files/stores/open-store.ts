import type { Files } from '../../../../crds/source-inputs.ts';
import type { Secrets } from '../../../secrets.ts';
import type { FileStore } from '../file-store.ts';
import { fileFilter } from '../listing.ts';
import { LocalTree } from './local-tree.ts';
import { TreeStore } from './tree-store.ts';

/** `directory` is where this process sees the folder. A client is loaded only by the sources that need it. */
export async function openFileStore(files: Files, directory: string | undefined, secrets: Secrets): Promise<FileStore> {
  const { s3, sftp } = files;
  const filter = fileFilter(files);
  if (s3) return new (await import('./s3-store.ts')).S3Store(s3, secrets, filter);
  if (sftp)
    return new TreeStore(new (await import('./sftp-tree.ts')).SftpTree(sftp, secrets), sftp.path ?? '.', filter);
  return new TreeStore(await LocalTree.at(directory ?? '.'), directory ?? '.', filter);
}
