/** A process's Prometheus metrics. Workers that share a process ask for the same meter, and differ by its labels. */
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

type Name = `headrace_${string}`;

/** From a millisecond to ten minutes. */
const SECONDS = [0.001, 0.005, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 600];

export class Meters {
  readonly registry = new Registry();

  counter<Label extends string>(name: `${Name}_total`, help: string, labelNames: Label[]): Counter<Label> {
    return this.#meter(name, () => new Counter({ name, help, labelNames, registers: [this.registry] }));
  }

  gauge<Label extends string>(name: Name, help: string, labelNames: Label[]): Gauge<Label> {
    return this.#meter(name, () => new Gauge({ name, help, labelNames, registers: [this.registry] }));
  }

  histogram<Label extends string>(name: `${Name}_seconds`, help: string, labelNames: Label[]): Histogram<Label> {
    return this.#meter(
      name,
      () => new Histogram({ name, help, labelNames, buckets: SECONDS, registers: [this.registry] }),
    );
  }

  /** Adds the process's CPU, memory and event loop, and puts the labels on every metric. */
  describeProcess(labels: Record<string, string>): void {
    this.registry.setDefaultLabels(labels);
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
  }

  #meter<Meter>(name: string, make: () => Meter): Meter {
    return (this.registry.getSingleMetric(name) as Meter | undefined) ?? make();
  }
}
