// Fills in the prompt for a conflict.
import { builtInPrompt, delimited, fillPrompt, type PromptValues, sharedValues } from "../../../agent/prompt.ts";
import { patchBetween } from "../../../git/diff/diffs.ts";
import { OWN_REFS, readRefs } from "../../../git/refs.ts";
import { fetchRefs } from "../../../git/remote/remote.ts";
import type { Repo, Sha } from "../../../git/repo.ts";
import { code, withoutHtmlComments } from "../../../github/markdown.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { perInvocation } from "../../../system/invocation.ts";
import { warnOnFailure } from "../../../system/output/output.ts";
import { oneLine, paragraphs, shorten } from "../../../system/text.ts";
import type { SourcePr, Unit } from "../../../unit/unit.ts";
import type { UnitPick } from "../../../unit/work.ts";
import { conflictsSection, type Meeting } from "./conflicts.ts";
import { directionOf } from "./direction.ts";
import { causesSection, changeSummary, missingNamesSection } from "./findings.ts";

/** A conflict, as far as a prompt tells of it. */
export type ConflictFacts = Meeting & {
  unit: Unit | undefined;
  pr: Partial<SourcePr> | undefined;
  branch: string;
  portPr: string | undefined;
  /** Where the agent starts. */
  start: Sha;
  /** For a pick: those of the port up to this one. */
  picks?: UnitPick[];
};

const BODY_LIMIT = 4000;
const DIFF_LIMIT = 60_000;

/** The prompt for a conflict: `template` with what a maintainer would look up before resolving it. */
export async function conflictPrompt(workspace: Workspace, template: string, subject: ConflictFacts): Promise<string> {
  const { repo, config, origin } = workspace;
  const { unit, pr, files, change, onto, picks } = subject;
  const refs = await readRefs(repo);
  const baseTip = refs.remote.get(workspace.base) ?? onto;
  const parent = change.parents[0] ?? onto;
  const direction = await directionOf(workspace, refs, unit, pr?.baseBranch);
  const notes = [unit?.aiContext, pr?.aiContext].filter(Boolean).join("\n\n");
  const description = pr
    ? paragraphs(oneLine(pr.title ?? ""), withoutHtmlComments(pr.body ?? "").trim())
    : change.message;
  const home = unit?.prs.find(({ url }) => url === pr?.url) ?? origin;
  const own = new Set(picks?.map(({ source }) => source));

  const pick = builtInPrompt("pick.md");
  const used = template.includes("{pick_section}") ? template + pick : template;
  // The agent can do without what cannot be found out.
  const lookUp = async (name: string, find: () => Promise<string>): Promise<string> =>
    (used.includes(`{${name}}`) && (await warnOnFailure(`give the agent its ${name}`, find, "git", "refused"))) || "";
  const values: PromptValues = {
    ...sharedValues(workspace, config.ai_resolve),
    port_branch: subject.branch,
    source_pr_url: pr?.url,
    source_pr_title: oneLine(pr?.title ?? ""),
    source_pr_number: pr?.number,
    source_pr_body: shorten(pr?.body?.trim() ?? "", BODY_LIMIT) || "_(empty)_",
    source_pr_text: delimited("SOURCE PR", shorten(description, BODY_LIMIT)),
    source_pr_merge_sha: pr?.mergeCommit?.sha ?? pr?.headSha ?? (picks ? change.sha : ""),
    source_pr_labels: pr?.labels?.map(oneLine).join(", "),
    source_name: pr?.url ?? `commit ${change.sha}`,
    conflict_files: files.map((path) => `- ${code(oneLine(path))}`).join("\n"),
    label: config.ai_resolve.label,
    rebase_pr_url: subject.portPr,
    pre_resolve_sha: subject.start,
    origin_remote_name: repo.remote,
    origin_branch: pr?.baseBranch ?? "master",
    upstream_remote_name: config.upstream?.remote_name,
    upstream_branch: config.upstream?.branch,
    upstream_fetch_section: await lookUp("upstream_fetch_section", () => upstreamSection(workspace)),
    user_context_section: notes && `## User-supplied context (from session.yaml)\n\n${notes}`,
    port_direction: direction,
    port_kind: direction.replace("_", " "),
    port_mode_section: builtInPrompt(`mode_${direction}.md`).trim(),
    conflicts_section: await lookUp("conflicts_section", () => conflictsSection(repo, subject)),
    conflict_history: await lookUp("conflict_history", () =>
      causesSection(workspace, baseTip, { commit: change, onto, files, own, home }),
    ),
    missing_names_section:
      unit &&
      picks &&
      (await lookUp("missing_names_section", () => missingNamesSection(workspace, baseTip, subject, unit, picks))),
    change_summary: await lookUp("change_summary", () => changeSummary(repo, parent, change.sha, files)),
    source_diff: await lookUp("source_diff", () => sourceDiff(repo, parent, change.sha, files)),
  };
  // A paragraph that is empty takes its blank line with it.
  const compact = (text: string): string =>
    text.replace(/^\{(\w+)\}\n\n/gm, (line, name) => (name in values && !values[name] ? "" : line));
  return fillPrompt(compact(template), { ...values, pick_section: fillPrompt(compact(pick), values).trim() });
}

/** All of it if that fits, else the part in the conflicted files. */
async function sourceDiff(repo: Repo, from: Sha, to: Sha, files: string[]): Promise<string> {
  const whole = await patchBetween(repo, from, to);
  if (whole.length <= DIFF_LIMIT) return delimited("SOURCE DIFF", whole);
  const part = shorten(await patchBetween(repo, from, to, files.slice(0, 200)), DIFF_LIMIT);
  return `${delimited("SOURCE DIFF", part)}\n\nThat is only a part; \`git diff ${from} ${to}\` shows it all.`;
}

const fetched = perInvocation((): { upstream?: Promise<string> } => ({}));

/** The agent has no credentials, so upstream is fetched for it, once a command. */
function upstreamSection({ repo, config }: Workspace): Promise<string> {
  const fetch = async ({ remote, branch }: { remote: string; branch: string }): Promise<string> => {
    const ref = `${OWN_REFS}upstream`;
    await fetchRefs(repo, remote, [`+refs/heads/${branch}:${ref}`]);
    const search = `git log --first-parent --oneline -S<name> ${ref}`;
    return `Upstream's \`${branch}\` has been fetched to \`${ref}\`. \`${search}\` finds the PR that brought a name in.`;
  };
  const once = fetched();
  once.upstream ??= config.upstream ? fetch(config.upstream) : Promise.resolve("");
  return once.upstream;
}
