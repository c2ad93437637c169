import type { IncomingMessage, ServerResponse } from 'node:http';
import type { WebSocket } from 'ws';

/** The token that a route asks for. The admin token opens every route. */
export type Access = 'open' | 'ingest' | 'read' | 'admin';

export interface Upgrade {
  accept(maxMessageBytes: number): WebSocket;
  signal: AbortSignal;
}

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  query: URLSearchParams;
  /** The decoded value of `{name}` in the route's path, or '' if it has none. */
  name: string;
  /** Fires when the client has gone. On a WebSocket it also fires when the server is closing. */
  signal: AbortSignal;
  /** Present on a WebSocket handshake. Routes use it through `acceptSocket` of sockets.ts. */
  upgrade?: Upgrade;
}

export interface Route {
  method: 'GET' | 'POST';
  /** Such as /v1/tables/{name}/rows. */
  path: string;
  access: Access;
  /** A HeadraceError that it throws becomes a problem document, with the status that problems.ts gives its code. */
  handle(exchange: Exchange): Promise<void> | void;
}

export function sendJson(response: ServerResponse, status: number, text: string, type = 'application/json'): void {
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(text) }).end(text);
}
