// Merges the base into open ports, in the object store.
import { writeCommits } from "../../git/commits.ts";
import { commitsAhead, forkPointsOf } from "../../git/history.ts";
import { filesWithMarkers } from "../../git/merge/markers.ts";
import { mergeInto } from "../../git/merge/merge.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { progress } from "../../system/output/output.ts";
import { listSome, plural } from "../../system/text.ts";
import type { PortBranch } from "../../unit/branch.ts";
import { isOurTip } from "../../unit/port-record.ts";
import { type BaseMerge, joinWork, type LeftAlone, type Work } from "../../unit/work.ts";
import type { Facts } from "../observe/observe.ts";

export function mergeMessage({ repo }: Workspace, { base, branch }: Pick<BaseMerge, "base" | "branch">): string {
  return `Merge ${repo.remote}/${base} into ${branch.name}\n`;
}

type Target = { id: string; branch: PortBranch };
type Merged = Pick<Work, "merges" | "leftAlone">;

/**
 * Merges its PR's base into origin's tip of each branch, in the object store and in one batch a base. A clean merge gets
 * its commit only with `mergeTarget`: a PR that GitHub can merge needs none.
 */
export async function mergeBases(workspace: Workspace, facts: Facts, targets: Target[]): Promise<Work> {
  const all: Merged[] = [];
  for (const [base, own] of Map.groupBy(targets, ({ branch }) => branch.pr?.baseBranch ?? workspace.base)) {
    const baseTip = facts.refs.remote.get(base);
    const missing = { outcome: "failed", reason: `its base ${base} is not on origin` } as const;
    if (baseTip) all.push(await mergeBaseInto(workspace, facts, { base, baseTip }, own));
    else all.push({ merges: [], leftAlone: own.map(({ id }) => ({ id, ...missing })) });
  }
  return joinWork(...all);
}

async function mergeBaseInto(
  workspace: Workspace,
  facts: Facts,
  { base, baseTip }: Pick<BaseMerge, "base" | "baseTip">,
  targets: Target[],
): Promise<Merged> {
  const { repo, policy } = workspace;
  const tips = targets.flatMap(({ branch }) => branch.remote ?? []);
  const ahead = await commitsAhead(repo, baseTip, tips);
  const merges: BaseMerge[] = [];
  const behind: BaseMerge[] = [];
  const leftAlone: LeftAlone[] = [];
  for (const { id, branch } of targets) {
    const start = branch.remote;
    const commits = ahead.get(start ?? "") ?? [];
    const forkPoints = forkPointsOf(commits);
    const { record, stuck, outdated, lacking = [] } = facts.progress.get(id) ?? {};
    // Someone has answered a merge conflict with a push, which must not clear it if they left markers.
    const answered = start && (stuck === "merge" || stuck === "lacks") && !isOurTip(record, start);
    const innocent = [...forkPoints, ...(record?.branch_tip ? [record.branch_tip] : [])];
    const marked = answered ? await filesWithMarkers(repo, baseTip, start, innocent) : [];
    const current = commits.length === 0 || forkPoints.includes(baseTip);
    if (!start) leftAlone.push({ id, reason: `${branch.name} is gone from origin` });
    // A merge would bury what has to come out, and could not mend it.
    else if (outdated && lacking.length === 0) leftAlone.push({ id });
    else if (!current && !forkPoints.length) {
      leftAlone.push({ id, outcome: "failed", reason: `${branch.name} shares no history with ${base}` });
    } else if (marked.length) {
      const reason = `${branch.name} has conflict markers in ${listSome(marked)}`;
      leftAlone.push({ id, outcome: "failed", reason, remedy: "Remove them, commit and push." });
    } else {
      const merge = { id, branch, base, baseTip, start, tip: start, conflicts: [] };
      merges.push(merge);
      if (!current) behind.push(merge);
    }
  }

  if (behind.length) progress(`Merging ${base} into ${plural(behind.length, "port")}`);
  const starts = behind.map(({ start }) => start);
  const trees = await mergeInto(repo, baseTip, starts);
  const clean = behind.flatMap((merge, index) => {
    const { tree, conflicts, byAttribute } = required(trees[index]);
    merge.conflicts = conflicts;
    const commit = { merge, tree, parents: [merge.start, baseTip], message: mergeMessage(workspace, merge) };
    // GitHub ignores merge attributes, so it would find a conflict where they settle one.
    return (policy.mergeTarget || byAttribute.length > 0) && conflicts.length === 0 ? commit : [];
  });
  for (const [index, tip] of (await writeCommits(repo, clean)).entries()) required(clean[index]).merge.tip = tip;
  return { merges, leftAlone };
}
