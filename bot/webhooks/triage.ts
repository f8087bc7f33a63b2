// Checks who may give a command, and queues it for its projects.
import { canWrite } from "../../lib/github/access.ts";
import { repoUrl, slug } from "../../lib/github/address.ts";
import { react } from "../../lib/github/app.ts";
import { codeBlock } from "../../lib/github/markdown.ts";
import { readSource } from "../../lib/github/pulls/closed-by.ts";
import type { PullRequest } from "../../lib/github/pulls/pulls.ts";
import { messageOf, rethrowUnless } from "../../lib/system/errors.ts";
import { plural } from "../../lib/system/text.ts";
import { log, logFailure } from "../log.ts";
import { projectsOf, servingEntry } from "../projects.ts";
import type { Queue } from "../queue.ts";
import type { Services } from "../services.ts";
import { helpText, parseCommand } from "../slash/parse.ts";
import { refusalWithoutProject } from "../slash/run.ts";
import { aboutProject, aboutRepo, headingFor, notAWriter, refusalKey } from "../slash/wording.ts";
import { type CommandDelivery, describe, idOf, type WebhookDelivery } from "./delivery.ts";
import { chooseProjects, choreFor, reasonNotToPort } from "./routing.ts";

/** Takes a stored webhook to the queues of the projects that it concerns. It can be repeated at any point. */
export async function triage(services: Services, event: WebhookDelivery): Promise<void> {
  if (event.kind === "command") return triageCommand(services, event);
  const projects = await projectsOf(services.database, event.repo);
  const entry = projects.length === 0 && event.kind !== "push" && (await servingEntry(services.database, event.repo));
  if (entry) await enqueue(services, await services.queueOf(entry), event, repoUrl(event.repo));
  for (const project of projects)
    if (choreFor(event, project)) await enqueue(services, await services.queueOf(project), event);
}

/** A refresh or a check that waits will see this push as well. */
async function enqueue(
  { settings }: Services,
  queue: Queue<WebhookDelivery>,
  event: Exclude<WebhookDelivery, CommandDelivery>,
  singletonKey?: string,
): Promise<void> {
  const { kind, repo } = event;
  const alike = event.kind === "changed" ? { kind, repo, number: event.number } : { kind };
  if (kind !== "merged" && (await queue.waiting(alike)) > 0) return;
  await queue.add(event, {
    id: idOf(event),
    singletonKey,
    ...(kind === "push" && { startAfter: settings.pushDelaySeconds }),
  });
}

async function triageCommand(services: Services, event: CommandDelivery): Promise<void> {
  const { app, database, inbox, replies, metrics, settings } = services;
  const github = app.clientFor(event);
  const say = (text: string, parts: Record<string, string> = {}): Promise<void> =>
    replies.say(event, { "": [headingFor(event), text].filter(Boolean).join("\n\n"), ...parts });
  const signal = (content: "eyes" | "confused"): Promise<void> =>
    react(github, event.repo, event.comment, content).catch((error) => logFailure("reacting", error));
  const count = (reason: string): void => {
    log(`refused (${reason}): ${describe(event)}`);
    metrics.refusals.inc({ reason });
  };
  const refuse = async (reason: string, text: string): Promise<void> => {
    count(reason);
    await signal("confused");
    await say(text);
  };

  let pull: PullRequest;
  try {
    if (!(await canWrite(github, event.repo, event.commenter))) {
      count("permission");
      // One answer for each person and PR, or anyone could use up what the App may post in an hour.
      return await replies.say(event, { "": notAWriter(event.commenter) }, refusalKey(event.commenter));
    }
    pull = await readSource(github, { ...event.repo, number: event.number });
  } catch (error) {
    const cause = codeBlock(messageOf(rethrowUnless(error, "github", "token", "rate_limit")));
    await refuse("lookup", `Nothing was run: looking up your permission and this PR failed. Try again.\n\n${cause}`);
    return inbox.forget(idOf(event));
  }

  const request = event.problem ?? parseCommand(event.line);
  if (typeof request === "string") return refuse("syntax", request);
  const inRepo = await projectsOf(database, event.repo);
  const entry = inRepo.length === 0 ? await servingEntry(database, event.repo) : undefined;
  if (request.name === "help") return say(helpText());
  const refusal = entry && refusalWithoutProject(request, pull);
  if (refusal) return refuse("pull_request", refusal);
  const projects = entry ? [entry] : chooseProjects(request, pull, inRepo);
  if (typeof projects === "string") return refuse("project", projects);

  const parts: Record<string, string> = {};
  const accepted = [];
  for (const project of projects) {
    const queue = await services.queueOf(project);
    if (await queue.has(idOf(event))) continue;
    const waiting = await queue.waiting();
    const unportable = !entry && request.name === "port" && reasonNotToPort(pull, project, request.head ?? event.head);
    const full =
      waiting >= settings.queueLimit &&
      `Refused: the queue is at its limit of ${plural(settings.queueLimit, "waiting job")}. Try again later.`;
    if (unportable || full) count(unportable ? "pull_request" : "queue_full");
    else accepted.push(queue);
    const queued = waiting ? `queued, with ${plural(waiting, "job")} waiting ahead.` : "queued.";
    const news = unportable || full || queued;
    parts[entry ? slug(event.repo) : project.name] = entry ? aboutRepo(event.repo, news) : aboutProject(project, news);
  }
  if (Object.keys(parts).length === 0) return;
  await signal(accepted.length ? "eyes" : "confused");
  // Said first, so that "queued" cannot overwrite a quick job's result.
  await say("", parts);
  for (const queue of accepted) await queue.add(event, { id: idOf(event), singletonKey: entry && repoUrl(event.repo) });
}
