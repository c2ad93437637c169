import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { HeadraceError } from '../../pipeline/errors.ts';

/** Reads a small body. `what` names it in a message, and `usage` says what to send. */
export async function readText(
  request: IncomingMessage,
  { mostBytes, what, usage }: { mostBytes: number; what: string; usage: string },
): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  // What is over the limit is read and dropped, so that the client gets to see the answer.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((length += chunk.length) <= mostBytes) chunks.push(chunk);
  }
  if (length > mostBytes)
    throw new HeadraceError('request-too-large', `${what} is longer than ${mostBytes / 1024} KiB.`);
  const body = Buffer.concat(chunks);
  if (!isUtf8(body)) throw new HeadraceError('bad-body', `The body is not UTF-8 text. ${usage}`);
  return new TextDecoder().decode(body);
}
