// Changes the plan as the writers' new comments on the graph issue ask, and tells them what came of it.
import { withoutOverlay } from "../deps/discover/candidates.ts";
import { prKey } from "../github/address.ts";
import { commentOnce, hideComment, type IssueComment } from "../github/comments.ts";
import type { Issue } from "../github/issues.ts";
import { inline } from "../github/markdown.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import { shareDecisions } from "../port/publish/decisions.ts";
import { closePort } from "../port/publish/pr/outdated.ts";
import { findSources } from "../port/sources/find.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { selectUnits } from "../session/select.ts";
import { warn, warnOnFailure } from "../system/output/output.ts";
import { listSome, oneLine, paragraphs, plural, shortHash } from "../system/text.ts";
import { isOurTip } from "../unit/port-record.ts";
import { type PlanUnit, revise, withoutNeedless } from "./answer.ts";
import { applyRevision } from "./apply.ts";
import { askAboutPlan } from "./ask.ts";
import { keyOf, ownWords, prsNamedIn } from "./comments.ts";
import { observePlan, type Plan } from "./plan.ts";

/** `addressed` are the comments that the agent says it has carried out. */
export type Update = { changes: string[]; addressed: IssueComment[]; costUsd: number };

export async function updatePlan(project: Project, comments: IssueComment[]): Promise<Update> {
  if (comments.length === 0) return { changes: [], addressed: [], costUsd: 0 };
  const origin = requireOrigin(project);
  const observed = await observePlan(project);
  const plan = observed.boxes.map(({ unit: { id, prs, dependsOn, kind, discovered } }) => ({
    id,
    prs,
    dependsOn,
    fixed: kind !== "pr" && !discovered,
  }));
  const found = await findSources(
    project,
    comments.flatMap((comment) => prsNamedIn(ownWords(comment), origin)),
  );
  const named = [...found.values()].filter(({ state }) => state !== "closed");

  const { answer, costUsd } = await askAboutPlan(project, plan, named, comments);
  const declined = project.config.graph.apply_exclusions ? [] : answer.exclude;
  // A hold on a PR that the plan lacks is none of the answer's business.
  const holds = project.session.pr_sources.on_hold
    .map(({ url }) => url)
    .filter((url) => !plan.some(({ prs }) => prs.some((pr) => prKey(pr) === prKey(url))));
  const usable = {
    ...answer,
    exclude: declined.length ? [] : answer.exclude,
    on_hold: answer.on_hold?.filter(({ url }) => !holds.includes(url)),
  };
  const { all: selected } = await selectUnits(withoutOverlay(project));
  const revision = withoutNeedless(revise(plan, named, usable, origin), selected, named);
  const changes = await applyRevision(project, plan, revision);
  changes.push(...(await closeFormerPorts(project, observed, revision.units)));
  const notDone = declined.length
    ? [`${listSome(declined.map(({ url }) => url))} would be excluded, but graph.apply_exclusions is off`]
    : [];
  for (const text of notDone) warn(text);
  const addressed = declined.length ? [] : comments.filter((_, index) => answer.addressed.includes(`C${index + 1}`));
  return { changes: [...changes, ...notDone], addressed, costUsd };
}

/** Closes each open port that holds a PR which now belongs to another unit, unless someone has worked on it. Gives a sentence for each. */
async function closeFormerPorts(project: Project, { workspace, progress }: Plan, units: PlanUnit[]): Promise<string[]> {
  const said: string[] = [];
  for (const { unit, branch, members } of progress) {
    const isMoved = (pr: PullRequest): boolean =>
      units.some(({ id, prs }) => id !== unit.id && prs.some((one) => prKey(one) === prKey(pr)));
    const [port, entry] = [branch.pr, workspace.state.get(unit.id)];
    if (!port || !members.some(({ source }) => source.pr && isMoved(source.pr))) continue;
    const isOurs = !entry?.hand_edited && [branch.remote, branch.local].every((tip) => !tip || isOurTip(entry, tip));
    said.push(
      isOurs
        ? `${port.url} is closed, and the next run ports its PRs anew`
        : `${port.url} stays open with its PRs, as someone has worked on it`,
    );
    const why =
      "RelEasy has closed this port, as its PRs were regrouped on the graph issue. The next run ports them anew.";
    if (isOurs && !project.dryRun)
      await closePort({ ...workspace, state: project.state }, unit, port, "regrouped", why);
  }
  await shareDecisions(project);
  return said;
}

export function describeUpdate(comments: IssueComment[], { changes }: Update, dryRun: boolean): string {
  if (comments.length === 0) return "No new comment from anyone with write access.";
  const read = `${plural(comments.length, "comment")} read`;
  if (changes.length === 0) return `${read}; the plan stays as it is.`;
  const lines = changes.map((change) => `  ${oneLine(change)}`);
  return [`${read}; the plan ${dryRun ? "would change" : "has changed"}:`, ...lines].join("\n");
}

/** Gives the URL of the reply. The plan has changed by now, so a failure is only a warning. */
export async function reply(
  project: Project,
  issue: Issue,
  comments: IssueComment[],
  { changes, addressed }: Update,
  post: boolean,
): Promise<string | undefined> {
  const { github, config } = project;
  const open = comments.filter((comment) => !addressed.includes(comment));
  const text = paragraphs(
    changes.length
      ? `**The plan has changed:**\n${changes.map((change) => `- ${inline(change)}`).join("\n")}`
      : "**The plan stays as it is.**",
    open.length > 0 &&
      `Read, but not carried out in full: ${open.map(({ url }) => url).join(", ")}. Edit a comment, or write another, to have it read again.`,
  );
  const key = `graph:${shortHash([...comments.map(keyOf), text].join())}`;
  const posted = post
    ? await warnOnFailure(`reply on ${issue.url}`, () =>
        commentOnce(github, { ...requireOrigin(project), number: issue.number, isIssue: true }, key, text),
      )
    : undefined;
  for (const comment of config.graph.minimize_addressed_comments ? addressed.filter(({ hidden }) => !hidden) : [])
    await warnOnFailure(`collapse ${comment.url}`, () => hideComment(github, comment));
  return posted?.url;
}
