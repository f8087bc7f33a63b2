// What `/metrics` shows. No label takes its value from a request, so their number is bounded.
import { Counter, Gauge, Histogram, Registry } from "prom-client";

export class Metrics {
  readonly registry = new Registry();
  readonly #named = <Label extends string>(name: string, help: string, labelNames: Label[] = []) => ({
    name: `releasy_${name}`,
    help,
    labelNames,
    registers: [this.registry],
  });

  readonly deliveries = new Counter(this.#named("deliveries_total", "Webhooks, by what became of them", ["result"]));
  readonly answerSeconds = new Histogram(this.#named("delivery_seconds", "Time to answer a webhook"));
  readonly refusals = new Counter(this.#named("refusals_total", "Commands that were not queued", ["reason"]));
  readonly jobs = new Counter(this.#named("jobs_total", "Finished jobs", ["project", "result"]));
  readonly running = new Gauge(this.#named("jobs_running", "Jobs that run in this process", ["project"]));
  readonly jobSeconds = new Histogram({
    ...this.#named("job_seconds", "Time from a job's start to its end", ["project"]),
    buckets: [1, 5, 15, 60, 300, 900, 3600, 14_400],
  });

  constructor(queues: { name: string; waiting: () => Promise<number> }[]) {
    const waiting: Gauge<"queue"> = new Gauge({
      ...this.#named("queue_waiting", "Jobs that wait, in all processes", ["queue"]),
      collect: async () => {
        for (const queue of queues) waiting.set({ queue: queue.name }, await queue.waiting());
      },
    });
    const memory: Gauge = new Gauge({
      ...this.#named("resident_memory_bytes", "Resident memory of this process"),
      collect: () => memory.set(process.memoryUsage.rss()),
    });
  }
}
