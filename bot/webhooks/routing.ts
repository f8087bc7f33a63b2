// Decides which projects a command or an event is for.
import { hasLabel } from "../../lib/github/labels.ts";
import { code } from "../../lib/github/markdown.ts";
import type { PullRequest } from "../../lib/github/pulls/pulls.ts";
import { unique } from "../../lib/system/lists.ts";
import type { Listing } from "../projects.ts";
import type { SlashCommand } from "../slash/parse.ts";
import type { WebhookDelivery } from "./delivery.ts";

/** These only look, or act only where there is a conflict, so nobody need choose a project. */
const FOR_EVERY_BASE = ["status", "audit", "check", "deps", "continue"];

/** Which of the repo's projects a command is for. A string is a question or a refusal, in Markdown. */
export function chooseProjects(request: SlashCommand, pull: PullRequest, inRepo: Listing[]): Listing[] | string {
  if (inRepo.length === 0)
    return "The bot has no project for this repository. `RELEASY_BOT_PROJECTS` on its host lists them, and `RELEASY_BOT_REPOS` those that need none.";
  const offer = (projects: Listing[]): string =>
    projects.map(({ name, base }) => `${code(base)} (project ${code(name)})`).join(", ");
  const byName = inRepo.filter(({ name }) => name === (request.project ?? name));
  const projects = byName.length ? byName : inRepo.filter(({ base }) => base === request.project);
  if (projects.length === 0) return `There is no project ${code(request.project ?? "")} here, only ${offer(inRepo)}.`;

  const unknown = request.bases.find((wanted) => !projects.some(({ base }) => base === wanted));
  if (unknown) return `No project ports onto ${code(unknown)}. The bases here are ${offer(projects)}.`;

  // A port goes to another base than the PR's own; every other command is most likely about the PR's own.
  const likely = projects.filter(({ base }) => (base === pull.baseBranch) !== ["port", "check"].includes(request.name));
  if (FOR_EVERY_BASE.includes(request.name) && request.bases.length === 0) return likely.length ? likely : projects;
  const choices = request.bases.length
    ? request.bases.map((wanted) => projects.filter(({ base }) => base === wanted))
    : [likely.length ? likely : projects];
  const unclear = choices.find((candidates) => candidates.length > 1);
  if (!unclear) return choices.flat();
  const byBase = unique(unclear.map(({ base }) => base)).length > 1;
  const how = byBase ? `name one base or more, as in \`/releasy ${request.name} <base>\`` : "add `--project <name>`";
  return `Which project do you mean: ${offer(unclear)}? Write the command again and ${how}.`;
}

/** Why `port` must not go ahead on the PR as it is now. `head` is the one that the commenter saw. */
export function reasonNotToPort(pull: PullRequest, project: Listing, head: string | undefined): string | undefined {
  if (pull.baseBranch === project.base) return `Skipped: this PR's own base is ${code(project.base)}.`;
  if (pull.state === "closed") return "This PR was closed without being merged, so it is not ported.";
  if (pull.state === "merged" || head === pull.headSha) return undefined;
  const cause = head
    ? `This PR has moved from ${code(head.slice(0, 12))} to ${code(pull.headSha.slice(0, 12))} since the command.`
    : "This PR is open, and the bot could not tell which commit you saw.";
  return `${cause} Look at it as it is now, and write the command again.`;
}

export type Chore = "port_on_merge" | "advance_on_merge" | "refresh_on_push" | "check";

/** What a project does of its own accord after this event. */
export function choreFor(event: WebhookDelivery, project: Listing): Chore | undefined {
  const chore = (name: Exclude<Chore, "check">, due: boolean): Chore | undefined =>
    due && project[name] ? name : undefined;
  if (event.kind === "command") return undefined;
  if (event.kind === "push") return chore("refresh_on_push", event.branch === project.base);
  if (event.kind === "changed")
    return event.base !== project.base && project.labels.some((name) => hasLabel(event.labels, name))
      ? "check"
      : undefined;
  const { base, label } = event;
  if (base === project.base) return chore("advance_on_merge", label === undefined);
  return chore("port_on_merge", label === undefined || project.labels.some((name) => hasLabel([label], name)));
}
