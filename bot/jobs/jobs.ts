// Runs one job, and replies with its result.
import { fail } from "../../lib/system/errors.ts";
import { log } from "../log.ts";
import { type Claim, type Queue, Requeue } from "../queue.ts";
import type { Services } from "../services.ts";
import { describeResult, failureOf, needsAttention, type ScriptResult } from "../slash/wording.ts";
import { describe, idOf, type WebhookDelivery } from "../webhooks/delivery.ts";
import { openRunner, type Place, type RunScript } from "./runner.ts";

/** A job that keeps taking its worker down with it must not hold up the queue for ever. */
const MOST_STARTS = 5;
/** A quick job goes from queued to its result in one edit. */
const SAY_RUNNING_AFTER_MS = 10_000;

/** A string is a reason to do nothing, in Markdown; undefined means that there is nothing to tell. */
export type JobResult = ScriptResult | string | undefined;

/** What differs between the job of a project and that of a repo without one. `about` heads its part of the reply. */
export type Job = {
  place: Place;
  base?: string;
  about: (news: string) => string;
  run: (run: RunScript) => Promise<JobResult>;
};

/** Runs one job to its end and replies. It throws only to leave the job for another try. */
export async function runJob(
  services: Services,
  queue: Queue<WebhookDelivery>,
  job: Job,
  event: WebhookDelivery,
  claim: Claim & { draining: AbortSignal },
): Promise<void> {
  const { replies, metrics, settings, app } = services;
  const { name } = job.place;
  const labels = { project: name };
  const say = async (news: string): Promise<void> => {
    // Anyone can push to their own PR, and must not get a comment each time.
    if (event.kind === "command" || event.kind === "merged") await replies.say(event, { [name]: job.about(news) });
  };
  let told: Promise<void> = Promise.resolve();
  const tell = (news: string): void => {
    clearTimeout(slow);
    if (event.kind === "command") told = told.then(() => say(news)).catch(() => {});
  };
  const slow = setTimeout(tell, SAY_RUNNING_AFTER_MS, "running.");
  const stopClock = metrics.jobSeconds.startTimer(labels);
  log(`${name}: started: ${describe(event)}`);
  metrics.running.set(labels, 1);

  let ending: JobResult;
  try {
    if (claim.tries >= MOST_STARTS) {
      fail("interrupted", `the bot stopped ${MOST_STARTS} times during this job`, { remedy: "See the bot's log." });
    }
    const token = app.tokenFor(event);
    await using runner = await openRunner(job.place, { ...claim, seconds: settings.jobSeconds, token, tell });
    ending = await job.run(runner.run);
  } catch (error) {
    if (error instanceof Requeue) throw error;
    ending = failureOf(error);
  } finally {
    clearTimeout(slow);
    metrics.running.set(labels, 0);
    await told;
  }

  const error = typeof ending === "object" ? ending.error : undefined;
  const result = error ? "failed" : typeof ending === "object" && needsAttention(ending) ? "needs_attention" : "done";
  if (ending) await say(typeof ending === "string" ? ending : describeResult(ending, job.base));
  log(`${name}: ${result}: ${describe(event)}${error ? `: ${error.message}` : ""}`);
  metrics.jobs.inc({ ...labels, result });
  stopClock();
  // So that a redelivery of a failed job runs it again.
  if (error) for (const holder of [queue, services.inbox]) await holder.forget(idOf(event));
}
