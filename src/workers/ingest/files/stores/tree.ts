/** The few calls in which a local file system and an SFTP server differ. Locations are the system's own paths. */
import type { FileStats } from '../listing.ts';

export interface Node extends FileStats {
  kind: 'file' | 'folder' | 'link' | 'other';
}

export interface TreeEntry {
  name: string;
  isFolder: boolean;
  /** Where the listing tells it at no cost. */
  node?: Node;
}

export interface OpenFile {
  /** Shorter only at the end of the file. */
  read(position: number, length: number): Promise<Buffer>;
  stat(): Promise<FileStats>;
  /** Never fails, and may be called while reads are under way. */
  close(): void;
}

/**
 * An error about one path is a plain one, with the code ENOENT if nothing is there. An error about the whole tree is a
 * HeadraceError.
 */
export interface Tree {
  /** How much to read between two checks that a file is unchanged. */
  readonly blockBytes: number;
  /** What messages put before a location. */
  readonly address: string;
  entries(folder: string): AsyncIterable<TreeEntry[]>;
  /** A link at the end of the location is followed only if `follow` is set. */
  stat(location: string, follow?: boolean): Promise<Node>;
  open(location: string): Promise<OpenFile>;
  remove(location: string): Promise<void>;
  /** With the folders above it. */
  makeFolder(location: string): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  close(): void;
}

export function kindOf(stats: Record<'isFile' | 'isDirectory' | 'isSymbolicLink', () => boolean>): Node['kind'] {
  return stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : stats.isSymbolicLink() ? 'link' : 'other';
}
