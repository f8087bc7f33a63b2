// Fills in the prompt for a conflict.
import { builtInPrompt, delimited, fillPrompt, type PromptValues, sharedValues } from "../../agent/prompt.ts";
import { conflictHistory, type Sides } from "../../git/conflict-history.ts";
import { patchBetween } from "../../git/diffs.ts";
import { OWN_REFS } from "../../git/refs.ts";
import { fetchRefs } from "../../git/remote.ts";
import type { Repo } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";
import { warn } from "../../system/output.ts";
import { oneLine, shorten } from "../../system/text.ts";
import type { SourcePr, Unit } from "../../unit/unit.ts";

/** A conflict, as far as a prompt tells of it. `ported` are the two commits between which the ported change lies. */
export type ConflictFacts = {
  unit: Pick<Unit, "mode" | "aiContext"> | undefined;
  pr: Partial<SourcePr> | undefined;
  branch: string;
  portPr: string | undefined;
  files: string[];
  sides: Sides;
  /** The side whose change is being ported. */
  ported: "ours" | "theirs";
  /** Where the agent starts. */
  start: string;
};

const BODY_LIMIT = 4000;
const DIFF_LIMIT = 60_000;
const FILES_TRACED = 20;

/** The prompt for a conflict: `template` with what a maintainer would look up before resolving it. */
export async function conflictPrompt(workspace: Workspace, template: string, subject: ConflictFacts): Promise<string> {
  const { repo, config } = workspace;
  const { unit, pr, files } = subject;
  const mode = unit?.mode ?? "forward_port";
  const notes = [unit?.aiContext, pr?.aiContext].filter(Boolean).join("\n\n");
  const body = shorten(pr?.body?.trim() ?? "", BODY_LIMIT) || "_(empty)_";
  const lookUp = (name: string, find: () => Promise<string>): Promise<string> | string =>
    template.includes(`{${name}}`) ? find() : "";
  const values: PromptValues = {
    ...sharedValues(workspace, config.ai_resolve),
    port_branch: subject.branch,
    source_pr_url: pr?.url,
    source_pr_title: oneLine(pr?.title ?? ""),
    source_pr_number: pr?.number,
    source_pr_body: body,
    source_pr_text: delimited("SOURCE PR", `${oneLine(pr?.title ?? "")}\n\n${body}`),
    source_pr_merge_sha:
      pr?.mergeCommit?.sha ?? pr?.headSha ?? (subject.ported === "theirs" ? subject.sides.theirs : ""),
    source_pr_labels: pr?.labels?.map(oneLine).join(", "),
    conflict_files: files.map((path) => `- \`${oneLine(path)}\``).join("\n"),
    label: config.ai_resolve.label,
    rebase_pr_url: subject.portPr,
    pre_resolve_sha: subject.start,
    origin_remote_name: repo.remote,
    origin_branch: pr?.baseBranch ?? "master",
    upstream_remote_name: config.upstream?.remote_name,
    upstream_branch: config.upstream?.branch,
    upstream_fetch_section: await lookUp("upstream_fetch_section", () => upstreamSection(workspace)),
    user_context_section: notes && `## User-supplied context (from session.yaml)\n\n${notes}`,
    port_direction: mode,
    port_mode_section: builtInPrompt(`mode_${mode}.md`).trim(),
    source_diff: await lookUp("source_diff", () => sourceDiff(repo, subject)),
    conflict_history: await lookUp("conflict_history", () => history(repo, subject)),
  };
  const pick_section = await lookUp("pick_section", async () =>
    conflictPrompt(workspace, builtInPrompt("pick.md"), subject),
  );
  return fillPrompt(template, { ...values, pick_section: pick_section.trim() });
}

/** All of it if that fits, else the part in the conflicted files. */
async function sourceDiff(repo: Repo, { sides, ported, files }: ConflictFacts): Promise<string> {
  const [from, to] = [sides.ancestor, sides[ported]];
  const whole = await patchBetween(repo, from, to);
  if (whole.length <= DIFF_LIMIT) return delimited("SOURCE DIFF", whole);
  const part = shorten(await patchBetween(repo, from, to, files.slice(0, 200)), DIFF_LIMIT);
  return `${delimited("SOURCE DIFF", part)}\n\nThat is only a part; \`git diff ${from} ${to}\` shows it all.`;
}

async function history(repo: Repo, { sides, ported, files }: ConflictFacts): Promise<string> {
  const list = (title: string, commits: string[]): string[] => [
    `  ${title}:`,
    ...(commits.length ? commits : ["none"]).map((commit) => `    ${shorten(oneLine(commit), 200)}`),
  ];
  const lines: string[] = [];
  for (const found of await conflictHistory(repo, sides, files.slice(0, FILES_TRACED))) {
    const onBase = list("only on the base's side", found[ported === "ours" ? "theirs" : "ours"]);
    lines.push(oneLine(found.path), ...onBase, ...list("only on the ported side", found[ported]));
  }
  return delimited("HISTORY", lines.join("\n"));
}

const fetched = perInvocation((): { upstream?: Promise<string> } => ({}));

/** The agent has no credentials, so upstream is fetched for it, once a command. */
function upstreamSection({ repo, config }: Workspace): Promise<string> {
  const fetch = async ({ remote, branch }: { remote: string; branch: string }): Promise<string> => {
    const ref = `${OWN_REFS}upstream`;
    try {
      await fetchRefs(repo, remote, [`+refs/heads/${branch}:${ref}`]);
    } catch (error) {
      warn(`the agent works without upstream's history: ${rethrowUnless(error, "git").message}`);
      return "";
    }
    const search = `git log --first-parent --oneline -S<name> ${ref}`;
    return `Upstream's \`${branch}\` has been fetched to \`${ref}\`. \`${search}\` finds the PR that brought a name in.`;
  };
  const once = fetched();
  once.upstream ??= config.upstream ? fetch(config.upstream) : Promise.resolve("");
  return once.upstream;
}
