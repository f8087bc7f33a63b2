// What a job of a project does.
import { readSource } from "../../lib/github/pulls/closed-by.ts";
import { listingsOf } from "../../lib/project/session/prs.ts";
import { isStuck } from "../../lib/unit/status.ts";
import { type HeldProject, projectsOf, reloaded } from "../projects.ts";
import type { Services } from "../services.ts";
import { parseCommand } from "../slash/parse.ts";
import { runSteps } from "../slash/run.ts";
import { aboutProject, isAbout, type ScriptResult } from "../slash/wording.ts";
import { type CommandDelivery, pullUrlOf, type WebhookDelivery } from "../webhooks/delivery.ts";
import { choreFor, reasonNotToPort } from "../webhooks/routing.ts";
import type { Job, JobResult } from "./jobs.ts";
import type { RunScript } from "./runner.ts";

export function projectJob(services: Services, project: HeldProject, event: WebhookDelivery): Job {
  return {
    place: { name: project.name, cwd: project.configDir, flags: ["--config", project.configPath] },
    base: project.base,
    about: (news) => aboutProject(project, news),
    run: (run) =>
      event.kind === "command"
        ? doCommand(services, reloaded(project), event, run)
        : doChore(reloaded(project), event, run),
  };
}

async function doCommand(
  { app, database }: Services,
  project: HeldProject,
  event: CommandDelivery,
  run: RunScript,
): Promise<JobResult> {
  const request = parseCommand(event.line);
  if (typeof request === "string") return request;
  const pr = pullUrlOf(event);
  const listing: string[] = [];
  // It was sent to every project of the repo, as only their states tell which one is in conflict.
  const namesNoBase = !request.all && request.bases.length === 0 && request.project === undefined;
  if (request.name === "continue" && namesNoBase && (await projectsOf(database, event.repo)).length > 1) {
    const { units = [] } = await run(["status"]);
    const own = units.filter((unit) => isAbout(unit, pr));
    if (!own.some(({ status }) => isStuck(status) || status === "branch_created"))
      return "nothing is in conflict here.";
  }
  if (request.name === "port") {
    const head = request.head ?? event.head;
    const pull = await readSource(app.clientFor(event), { ...event.repo, number: event.number });
    const reason = reasonNotToPort(pull, project, head);
    if (reason) return reason;
    const group = listingsOf(project.session, pull).find((place) => place.group && !place.discovered)?.group;
    if (group) listing.push(`--group=${group}`);
    if (pull.state === "open") listing.push(`--head=${head}`);
  }
  const { commenter, comment } = event;
  const call = { ...request, pr, bases: [project.base], listing, commenter, comment };
  return runSteps(request, call, request.command.steps(call), run);
}

async function doChore(project: HeldProject, event: WebhookDelivery, run: RunScript): Promise<JobResult> {
  const chore = choreFor(event, project);
  if (!chore) return undefined;
  if (event.kind === "push") return run(["refresh"]);
  const pr = pullUrlOf(event);
  if (chore === "check") return run(["check", pr, project.base, "--post"]);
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
