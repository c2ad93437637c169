/** The routes that every server has, for the kubelet and for Prometheus. */
import type { Meters } from '../meters.ts';
import type { Guard } from './guards.ts';
import { sendJson, type Route } from './route.ts';

export interface ServiceOptions {
  guard: Guard;
  /** Without them there is no /metrics. */
  meters?: Meters;
  /** Why the process should be restarted, if it should. */
  whyStuck?: () => string | undefined;
}

function open(path: string, handle: Route['handle']): Route {
  return { method: 'GET', path, access: 'open', handle };
}

function metricsRoute({ registry }: Meters, guard: Guard): Route {
  return open('/metrics', async ({ request, response }) => {
    // Prometheus asks a pod directly. What comes through an Ingress may come from anywhere.
    if (request.headers['x-forwarded-for'] ?? request.headers.forwarded) guard(request, 'read');
    sendJson(response, 200, await registry.metrics(), registry.contentType);
  });
}

/** Neither probe asks a backend: in an outage a pod must stay in its Service to answer 503, and a restart cures nothing. */
export function serviceRoutes({ guard, meters, whyStuck }: ServiceOptions): Route[] {
  const probe: Route['handle'] = ({ response }) => {
    const detail = whyStuck?.();
    sendJson(response, detail ? 503 : 200, JSON.stringify(detail ? { status: 'stuck', detail } : { status: 'ok' }));
  };
  return [open('/healthz', probe), open('/readyz', probe), ...(meters ? [metricsRoute(meters, guard)] : [])];
}

/** Counts and times the requests to a route. */
export function metered(route: Route, meters: Meters | undefined): Route {
  if (!meters) return route;
  const requests = meters.counter('headrace_http_requests_total', 'Requests answered.', ['route', 'status']);
  const seconds = meters.histogram('headrace_http_request_seconds', 'The time to answer a request.', ['route']);
  return {
    ...route,
    handle(exchange) {
      const stop = seconds.startTimer({ route: route.path });
      exchange.response.once('finish', () => {
        stop();
        requests.inc({ route: route.path, status: exchange.response.statusCode });
      });
      return route.handle(exchange);
    },
  };
}
