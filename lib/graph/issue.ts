// Finds or opens the graph issue, and redraws it.
import { isWriter } from "../github/access.ts";
import { editIssue, findIssue, type Issue, openIssue, openIssuesWith } from "../github/issues.ts";
import { ensureLabels, labelName } from "../github/labels.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { requireBase } from "../project/workspace.ts";
import { fail } from "../system/errors.ts";
import { unique } from "../system/lists.ts";
import { type GraphFile, updateGraphFile } from "./file.ts";
import type { Plan } from "./plan.ts";
import { isAbout, issueBody, markIn } from "./text.ts";

export type Drawn = {
  issue_url?: string;
  opened: boolean;
  changed: boolean;
  units: { id: string; prs: string[]; depends_on: string[]; ported: boolean }[];
};

const LABEL_COLOR = "8B5CF6";

/** The one that the report names, else an open one that a writer has opened for this base. */
export async function findGraphIssue(project: Project, { issue_url = "" }: GraphFile): Promise<Issue | undefined> {
  const [github, origin, base] = [project.github, requireOrigin(project), requireBase(project)];
  const number = Number(/\/issues\/(\d+)$/.exec(issue_url)?.[1]);
  const named = number ? await findIssue(github, origin, number) : undefined;
  if (named?.open) return named;
  for (const issue of await openIssuesWith(github, origin, labelName(base))) {
    const { body, byViewer, author = "" } = issue;
    // Anyone can write the mark. An App can open an issue only where an admin has installed it.
    if (isAbout(body, base) && (byViewer || author.endsWith("[bot]") || (await isWriter(github, origin, author))))
      return issue;
  }
  return named;
}

export async function requireGraphIssue(project: Project, file: GraphFile): Promise<Issue> {
  const remedy = "`releasy graph sync --open-issue` opens one.";
  return (
    (await findGraphIssue(project, file)) ?? fail("not_found", `${requireBase(project)} has no graph issue`, { remedy })
  );
}

/** The keys of the comments that have changed the plan on another machine, and not in these files. */
export function readElsewhere({ body }: Issue, { comments_read }: GraphFile): string[] {
  return markIn(body)?.read.filter((key) => !comments_read.includes(key)) ?? [];
}

export function refuseStalePlan(issue: Issue, file: GraphFile): void {
  if (readElsewhere(issue, file).length)
    fail("refused", `comments on ${issue.url} have changed the plan on another machine, and the files here lack that`, {
      remedy: "Get that machine's session, overlay and graph report, or run `releasy graph update` here.",
    });
}

/** Makes `issue` show the plan, or without one, opens it. */
export async function drawIssue(
  { workspace: project, boxes }: Plan,
  file: GraphFile,
  issue: Issue | undefined,
  title?: string,
): Promise<Drawn> {
  const { github, config, session, dryRun } = project;
  const [origin, base] = [requireOrigin(project), requireBase(project)];
  // First, so that `run` knows of the issue, and refuses too.
  if (issue && issue.url !== file.issue_url && !dryRun) updateGraphFile(project, { issue_url: issue.url });
  if (issue) refuseStalePlan(issue, file);
  const body = issueBody({
    base,
    origin,
    boxes,
    excluded: session.pr_sources.exclude_prs,
    read: file.comments_read,
  });
  const changed = issue?.body.replaceAll("\r\n", "\n") !== body || (title ?? issue.title) !== issue.title;
  const listed = boxes.map(({ unit: { id, prs, dependsOn }, ported }) => ({
    id,
    prs: prs.map(({ url }) => url),
    depends_on: dependsOn,
    ported,
  }));
  if (dryRun) return { issue_url: issue?.url, opened: !issue, changed, units: listed };

  const open = async (): Promise<{ url: string }> => {
    const labels = unique([...config.graph.issue_labels, base].map(labelName));
    await ensureLabels(
      github,
      origin,
      labels.map((name) => ({ name, color: LABEL_COLOR })),
    );
    const find = (): Promise<Issue | undefined> => findGraphIssue(project, { comments_read: [] });
    return openIssue(github, origin, { title: title ?? `Ports to ${base}`, body, labels }, find);
  };
  if (issue && changed) await editIssue(github, origin, issue.number, { title, body });
  const { url } = issue ?? (await open());
  if (!issue) updateGraphFile(project, { issue_url: url });
  return { issue_url: url, opened: !issue, changed, units: listed };
}

export function describeDrawn(
  { issue_url = "the graph issue", opened, changed, units }: Drawn,
  dryRun: boolean,
): string {
  const [planned, done] = opened ? ["Would open", "Opened"] : ["Would redraw", "Redrew"];
  const count = `${units.filter(({ ported }) => ported).length} of ${units.length} ported`;
  return changed ? `${dryRun ? planned : done} ${issue_url}: ${count}` : `${issue_url} is up to date: ${count}`;
}
