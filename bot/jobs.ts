// Runs one job of a project, and replies with its result.
import { readPull } from "../lib/github/pulls.ts";
import { listingsOf } from "../lib/project/session/prs.ts";
import { fail } from "../lib/system/errors.ts";
import { type CommandDelivery, describe, idOf, pullUrlOf, type WebhookDelivery } from "./delivery.ts";
import { log } from "./log.ts";
import { type HeldProject, reloaded } from "./projects.ts";
import { type Claim, PutDown } from "./queue.ts";
import { choreFor, reasonNotToPort } from "./routing.ts";
import { openRunner, type RunScript } from "./runner.ts";
import type { Services } from "./services.ts";
import { parseCommand } from "./slash.ts";
import { aboutProject, describeResult, failureOf, isAbout, needsAttention, type ScriptResult } from "./wording.ts";

/** A job that keeps taking its worker down with it must not hold up the queue for ever. */
const MOST_STARTS = 5;
/** A quick job goes from queued to its result in one edit. */
const SAY_RUNNING_AFTER_MS = 10_000;

/** A string is a reason to do nothing, in Markdown; undefined means that there is nothing to tell. */
type JobResult = ScriptResult | string | undefined;

/** Runs one job of a project to its end and replies. It throws only to leave the job for another try. */
export async function runJob(
  services: Services,
  project: HeldProject,
  event: WebhookDelivery,
  claim: Claim & { draining: AbortSignal },
): Promise<void> {
  const { replies, metrics, settings, app } = services;
  const labels = { project: project.name };
  const say = async (news: string): Promise<void> => {
    if (event.kind !== "push") await replies.say(event, { [project.name]: aboutProject(project, news) });
  };
  let told: Promise<void> = Promise.resolve();
  const tell = (news: string): void => {
    clearTimeout(slow);
    if (event.kind === "command") told = told.then(() => say(news)).catch(() => {});
  };
  const slow = setTimeout(tell, SAY_RUNNING_AFTER_MS, "running.");
  const stopClock = metrics.jobSeconds.startTimer(labels);
  log(`${project.name}: started: ${describe(event)}`);
  metrics.running.set(labels, 1);

  let ending: JobResult;
  try {
    if (claim.tries >= MOST_STARTS) {
      fail("interrupted", `the bot stopped ${MOST_STARTS} times during this job`, { remedy: "See the bot's log." });
    }
    const newToken = (): Promise<string> => app.newToken(event);
    await using runner = await openRunner(project, { ...claim, seconds: settings.jobSeconds, newToken, tell });
    const current = reloaded(project);
    ending = await (event.kind === "command"
      ? doCommand(services, current, event, runner.run)
      : doChore(current, event, runner.run));
  } catch (error) {
    if (error instanceof PutDown) throw error;
    ending = failureOf(error);
  } finally {
    clearTimeout(slow);
    metrics.running.set(labels, 0);
    await told;
  }

  const error = typeof ending === "object" ? ending.error : undefined;
  const result = error ? "failed" : typeof ending === "object" && needsAttention(ending) ? "needs_attention" : "done";
  if (ending) await say(typeof ending === "string" ? ending : describeResult(ending, project.base));
  log(`${project.name}: ${result}: ${describe(event)}${error ? `: ${error.message}` : ""}`);
  metrics.jobs.inc({ ...labels, result });
  stopClock();
  // So that a redelivery of a failed job runs it again.
  if (error) for (const queue of [await services.queueOf(project), services.inbox]) await queue.forget(idOf(event));
}

async function doCommand(
  { app }: Services,
  project: HeldProject,
  event: CommandDelivery,
  run: RunScript,
): Promise<JobResult> {
  const request = parseCommand(event.line);
  if (typeof request === "string") return request;
  const pr = pullUrlOf(event);
  const listing: string[] = [];
  if (request.name === "port") {
    const head = request.head ?? event.head;
    const pull = await readPull(app.clientFor(event), { ...event.repo, number: event.number });
    const reason = reasonNotToPort(pull, project, head);
    if (reason) return reason;
    const group = listingsOf(project.session, pull).find((place) => place.group && !place.discovered)?.group;
    if (group) listing.push(`--group=${group}`);
    if (pull.state === "open") listing.push(`--head=${head}`);
  }
  const scope = (flag: string): string[] => (request.all ? [] : [flag, pr]);
  const target = {
    pr,
    scope,
    listing,
    flags: request.flags,
    reviewer: `--reviewer=${event.commenter}`,
    request: `--request=comment-${event.comment}`,
  };

  let result: ScriptResult | undefined;
  for (const step of request.command.steps(target)) {
    result = await run(step);
    if (result.error) break;
  }
  if (result?.units && request.name === "status" && !request.all) {
    result.units = result.units.filter((unit) => isAbout(unit, pr));
  }
  return result;
}

async function doChore(project: HeldProject, event: WebhookDelivery, run: RunScript): Promise<JobResult> {
  const chore = choreFor(event, project);
  if (!chore) return undefined;
  if (event.kind === "push") return run(["refresh"]);
  const pr = pullUrlOf(event);
  const result = chore === "port_on_merge" ? await run(["run", "--pr", pr]) : await advance(project, pr, run);
  const units = result.units?.filter(({ outcome }) => outcome !== "unchanged" && outcome !== "blocked");
  const waits = chore === "port_on_merge" && result.units?.some(({ outcome }) => outcome === "blocked");
  return result.error || waits ? result : units?.length ? { ...result, units } : undefined;
}

/** Only what waited is tried: a whole `run` would also port what nobody has asked for yet. */
async function advance(project: HeldProject, pr: string, run: RunScript): Promise<ScriptResult> {
  const status = await run(["status"]);
  const total: ScriptResult = { ...status, command: "run", units: [] };
  if (!status.units?.some((unit) => isAbout(unit, pr))) return total;
  if (project.sequential) return run(["run"]);
  for (const { id } of status.units.filter((unit) => unit.status === "blocked")) {
    const result = await run(["run", `--only=${id}`]);
    // A unit that the session has dropped since is no reason to keep the others waiting.
    if (result.error && result.error.code !== "usage") return result;
    total.units?.push(...(result.units ?? []));
  }
  return total;
}
