// The bot's job queues, on pg-boss.
import { randomUUID } from "node:crypto";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Job, JobInsert, PgBoss, QueueOptions } from "pg-boss";
import { z } from "zod";
import type { Database } from "./database.ts";
import { logFailure } from "./log.ts";

const POLL_MS = 1000;
const PAUSE_AFTER_ERROR_MS = 5000;
/** A job whose holder has been silent this long goes back into the queue, ahead of those that came after it. */
const SILENCE_SECONDS = 15;
const BEAT_MS = 3000;

/** `signal` aborts when the job must stop at once; `tries` counts earlier starts that did not finish. */
export type Claim = { tries: number; signal: AbortSignal };
export type Handler<T> = (data: T, claim: Claim) => Promise<void>;

/** On `draining`, no job is taken any more; on `halt`, those that still run are stopped, and queued again. */
export type Shutdown = { draining: AbortSignal; halt: AbortSignal };

type Batch = { jobs: JobInsert[]; added: Promise<Set<string>> };

/** A pg-boss queue whose jobs run in order and one at a time for each key, across all processes. */
export class Queue<T extends object> {
  /** Set once it has met a job of a later format, which it leaves to a newer release. */
  outdated = false;
  readonly #boss: PgBoss;
  /** Cuts the wait for the next poll short. */
  #news = new AbortController();
  #batch: Batch | undefined;

  private constructor(
    private readonly database: Database,
    readonly name: string,
    private readonly schema: z.ZodType<T>,
  ) {
    this.#boss = database.boss;
  }

  static async open<T extends object>(
    database: Database,
    name: string,
    schema: z.ZodType<T>,
    options: QueueOptions = {},
  ): Promise<Queue<T>> {
    // Handlers keep their own time limits; pg-boss's would start a second copy of a job that is still running.
    const patient = { heartbeatSeconds: SILENCE_SECONDS, expireInSeconds: 8 * 24 * 60 * 60, retryLimit: 20 };
    await database.boss.createQueue(name, { policy: "singleton", ...patient, ...options });
    return new Queue(database, name, schema);
  }

  /** False if the queue holds a job with that id, or has finished one in the last week. */
  async add(data: T, options: Pick<JobInsert, "id" | "singletonKey" | "startAfter">): Promise<boolean> {
    const job = { id: randomUUID(), ...options, data };
    this.#batch ??= this.#openBatch();
    const { jobs, added } = this.#batch;
    const first = !jobs.some(({ id }) => id === job.id);
    if (first) jobs.push(job);
    return (await added).has(job.id) && first;
  }

  /** Jobs that come in together share one statement, as that costs far more than a row. */
  #openBatch(): Batch {
    const jobs: JobInsert[] = [];
    const store = async (): Promise<Set<string>> => {
      await nextTurn();
      this.#batch = undefined;
      const added = new Set(await this.#boss.insert(this.name, jobs, { returnId: true }));
      this.#news.abort();
      return added;
    };
    return { jobs, added: store() };
  }

  async has(id: string): Promise<boolean> {
    return (await this.#boss.findJobs(this.name, { id })).length > 0;
  }

  /** Lets a job with this id be added again. */
  async forget(id: string): Promise<void> {
    await this.#boss.deleteJob(this.name, id);
  }

  /** How many jobs whose data includes `like` are waiting. */
  async waiting(like: Partial<T> = {}): Promise<number> {
    const sql = `SELECT count(*)::int FROM releasy_queue.job WHERE name = $1 AND state < 'active' AND data @> $2::text::jsonb`;
    const [row] = await this.database.rows(sql, [this.name, JSON.stringify(like)], z.object({ count: z.number() }));
    return row?.count ?? 0;
  }

  /** Handles jobs, up to `lanes` keys at once, until the shutdown. A job whose handler throws is tried again. */
  async serve(handle: Handler<T>, { draining, halt }: Shutdown, lanes = 1): Promise<void> {
    const running = new Set<Promise<void>>();
    draining.addEventListener("abort", () => this.#news.abort());
    while (!draining.aborted && !this.outdated) {
      this.#news = new AbortController();
      const took = running.size < lanes && (await this.#take(handle, halt, running));
      if (!took) await nap(POLL_MS, this.#news.signal);
    }
    await Promise.all(running);
  }

  /** Handles what is ready now, and returns. */
  async flush(handle: Handler<T>, halt: AbortSignal): Promise<void> {
    const running = new Set<Promise<void>>();
    while (!halt.aborted && !this.outdated && (await this.#take(handle, halt, running))) await Promise.all(running);
  }

  async #take(handle: Handler<T>, halt: AbortSignal, running: Set<Promise<void>>): Promise<boolean> {
    const report = (error: unknown): undefined => void logFailure(`the queue ${this.name}`, error);
    const [job] = (await this.#boss.fetch<unknown>(this.name).catch(report)) ?? [];
    if (!job) return false;
    const work: Promise<void> = this.#run(job, handle, halt)
      .catch(report)
      .finally(() => {
        running.delete(work);
        this.#news.abort();
      });
    running.add(work);
    return true;
  }

  async #run(job: Job<unknown>, handle: Handler<T>, halt: AbortSignal): Promise<void> {
    const attempt = { id: job.id, retryCount: job.retryCount };
    const lost = new AbortController();
    const signal = AbortSignal.any([halt, lost.signal]);
    const beat = async (): Promise<void> => {
      if ((await this.#boss.touch(this.name, attempt)).affected === 0) lost.abort();
    };
    const heart = setInterval(() => beat().catch((error) => logFailure("a heartbeat", error)), BEAT_MS);
    try {
      const parsed = this.schema.safeParse(job.data);
      this.outdated ||= !parsed.success;
      if (!parsed.success) throw new Error("a later release stored this job; upgrade RelEasy on this host");
      await handle(parsed.data, { tries: job.retryCount, signal });
      await this.#boss.complete(this.name, attempt);
    } catch (error) {
      logFailure(`a job goes back into ${this.name}`, error);
      if (!this.outdated && !(error instanceof Requeue)) await nap(PAUSE_AFTER_ERROR_MS, signal);
      await this.#boss.fail(this.name, attempt);
    } finally {
      clearInterval(heart);
    }
  }
}

/** Thrown by a handler that leaves its job to the next start or to another worker. */
export class Requeue extends Error {}

/** Sleeps, but no longer than until the signal. */
export function nap(milliseconds: number, signal: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal }).catch(() => {});
}
