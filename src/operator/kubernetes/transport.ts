/**
 * Requests to the API server. Bodies do not pass through the client library's
 * typed models, which drop fields that they do not know, and its watch can hang for good.
 */
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { Agent, request as httpsRequest, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';
import type { Access } from './access.ts';

export interface Call {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  query?: Record<string, string>;
  body?: object;
  contentType?: string;
  /** Ends the request, and the reading of its answer. */
  signal: AbortSignal;
}

/** Resolves with the body of a 2xx answer, and throws an ApiError for any other. */
export type Transport = (call: Call) => Promise<IncomingMessage>;

export class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.name = 'ApiError';
    this.status = status;
  }
}

export function hasStatus(error: unknown, status: number): error is ApiError {
  return error instanceof ApiError && error.status === status;
}

async function refusal(response: IncomingMessage): Promise<ApiError> {
  const status = response.statusCode ?? 0;
  const body = await text(response);
  try {
    return new ApiError(status, (JSON.parse(body) as { message?: string }).message ?? body);
  } catch {
    return new ApiError(status, body.trim() || `status ${status}`);
  }
}

export function openTransport(config: Access): Transport {
  const cluster = config.getCurrentCluster();
  if (!cluster) throw new Error('The kubeconfig names no current cluster.');
  const secure = cluster.server.startsWith('https:');
  // The library makes an agent, and so a TLS handshake, for each request.
  const sharedAgent = secure && !cluster.proxyUrl ? new Agent({ keepAlive: true }) : undefined;

  return async ({ method, path, query, body, contentType = 'application/json', signal }) => {
    const options: RequestOptions = { method, signal, headers: { 'content-type': contentType } };
    await config.applyToHTTPSOptions(options);
    const url = `${cluster.server.replace(/\/$/, '')}${path}?${new URLSearchParams(query).toString()}`;
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const payload = body && JSON.stringify(body);
      const request = (secure ? httpsRequest : httpRequest)(url, { ...options, agent: sharedAgent ?? options.agent });
      if (payload) request.setHeader('content-length', Buffer.byteLength(payload));
      request.on('response', resolve).on('error', reject).end(payload);
    });
    if ((response.statusCode ?? 0) >= 300) throw await refusal(response);
    return response;
  };
}
