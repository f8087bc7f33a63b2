import { type Commit, writeCommits } from "../../git/commits.ts";
import { commitsAhead } from "../../git/history.ts";
import { filesWithMarkers } from "../../git/markers.ts";
import { mergeTrees } from "../../git/merge.ts";
import type { Refs } from "../../git/refs.ts";
import type { Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { progress } from "../../system/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { type PortBranch, portBranchOf } from "../../unit/branch.ts";
import { hasFailedPick, isOurTip } from "../../unit/entry.ts";
import type { BaseMerge, LeftAlone, Work } from "../../unit/work.ts";
import type { OpenPort } from "../observe/open-ports.ts";
import { fetchSources } from "../sources/fetch.ts";

export function mergeMessage({ repo }: Workspace, { base, branch }: Pick<BaseMerge, "base" | "branch">): string {
  return `Merge ${repo.remote}/${base} into ${branch.name}\n`;
}

type Target = { id: string; branch: PortBranch };
type Merged = Pick<Work, "merges" | "leftAlone">;

/** Fetches, and merges its base into each open port. */
export async function refreshPorts(workspace: Workspace, ports: OpenPort[], commitClean: boolean): Promise<Work> {
  const fetched = await fetchSources(workspace, []);
  const targets = ports.map(({ id, pull }) => ({ id, branch: portBranchOf(fetched, pull.headBranch, pull) }));
  const merged = await mergeBases(workspace, fetched.refs, targets, commitClean);
  for (const merge of merged.merges) {
    // Only `run` knows the prerequisites, so only it lifts a block.
    const { status, blocked_by } = workspace.state.get(merge.id) ?? {};
    if (status === "blocked" && merge.conflicts.length === 0) merge.record = { status, blocked_by };
  }
  return { ports: [], ...merged };
}

/**
 * Merges its PR's base into origin's tip of each branch, in the object store and in one batch a base. A clean merge gets
 * its commit only with `commitClean`: a PR that GitHub can merge needs none.
 */
export async function mergeBases(
  workspace: Workspace,
  refs: Refs,
  targets: Target[],
  commitClean: boolean,
): Promise<Merged> {
  const all: Merged = { merges: [], leftAlone: [] };
  for (const [base, own] of Map.groupBy(targets, ({ branch }) => branch.pr?.baseBranch ?? workspace.base)) {
    const baseTip = refs.remote.get(base);
    const { merges, leftAlone } = baseTip
      ? await mergeBaseInto(workspace, base, baseTip, own, commitClean)
      : {
          merges: [],
          leftAlone: own.map(({ id }) => ({ id, reason: `its base ${base} is not on origin`, error: true })),
        };
    all.merges.push(...merges);
    all.leftAlone.push(...leftAlone);
  }
  return all;
}

/** The commits of the base that a branch's own `commits` start from or have merged. */
export function forkPointsOf(commits: Commit[]): Sha[] {
  const own = new Set(commits.map(({ sha }) => sha));
  return commits.flatMap(({ parents }) => parents).filter((parent) => !own.has(parent));
}

async function mergeBaseInto(
  workspace: Workspace,
  base: string,
  baseTip: Sha,
  targets: Target[],
  commitClean: boolean,
): Promise<Merged> {
  const { repo, state } = workspace;
  const ahead = await commitsAhead(
    repo,
    baseTip,
    targets.flatMap(({ branch }) => branch.remote ?? []),
  );
  const merges: BaseMerge[] = [];
  const leftAlone: LeftAlone[] = [];
  for (const { id, branch } of targets) {
    const from = branch.remote;
    const commits = ahead.get(from ?? "") ?? [];
    const forkPoints = forkPointsOf(commits);
    const entry = state.get(id);
    // Someone has answered a merge conflict with a push, which must not clear it if they left markers.
    const answered = from && entry?.status === "conflict" && !hasFailedPick(entry) && !isOurTip(entry, from);
    const innocent = [...forkPoints, ...(entry?.branch_tip ? [entry.branch_tip] : [])];
    const marked = answered ? await filesWithMarkers(repo, baseTip, from, innocent) : [];
    const current = commits.length === 0 || forkPoints.includes(baseTip);
    if (!from) leftAlone.push({ id, reason: `${branch.name} is gone from origin` });
    else if (!current && !forkPoints.length)
      leftAlone.push({ id, reason: `${branch.name} shares no history with ${base}`, error: true });
    else if (marked.length) {
      const reason = `${branch.name} has conflict markers in ${listSome(marked)}`;
      leftAlone.push({ id, reason, remedy: "Remove them, commit and push.", error: true });
    } else merges.push({ id, branch, base, baseTip, from, tip: from, current, conflicts: [], record: {} });
  }

  const behind = merges.filter(({ current }) => !current);
  if (behind.length) progress(`Merging ${base} into ${plural(behind.length, "port")}`);
  const trees = await mergeTrees(
    repo,
    behind.map(({ from }) => ({ ours: from, theirs: baseTip })),
  );
  const clean = behind.flatMap((merge, index) => {
    const { tree, conflicts } = required(trees[index]);
    merge.conflicts = conflicts;
    return commitClean && conflicts.length === 0 ? [{ merge, tree }] : [];
  });
  const tips = await writeCommits(
    repo,
    clean.map(({ merge, tree }) => ({ tree, parents: [merge.from, baseTip], message: mergeMessage(workspace, merge) })),
  );
  for (const [index, { merge }] of clean.entries()) merge.tip = required(tips[index]);
  return { merges, leftAlone };
}
