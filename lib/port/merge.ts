import { certain } from "../cli/lists.ts";
import { progress } from "../cli/output.ts";
import { plural } from "../cli/text.ts";
import { writeCommits } from "../git/commits.ts";
import { commitsAhead } from "../git/history.ts";
import { mergeTrees } from "../git/merge.ts";
import type { Sha } from "../git/repo.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Place } from "./plan.ts";
import type { Merge, Untouched } from "./work.ts";

export function mergeMessage({ repo }: Workspace, { base, place }: Pick<Merge, "base" | "place">): string {
  return `Merge ${repo.remote}/${base} into ${place.branch}\n`;
}

/**
 * Merges the base into origin's tip of each branch, in the object store and in one batch. A clean merge gets its
 * commit only with `commitClean`: a PR that GitHub can merge needs none.
 */
export async function mergeBaseInto(
  workspace: Workspace,
  base: string,
  baseTip: Sha,
  targets: { id: string; place: Place }[],
  commitClean: boolean,
): Promise<{ merges: Merge[]; untouched: Untouched[] }> {
  const { repo } = workspace;
  const ahead = await commitsAhead(
    repo,
    baseTip,
    targets.flatMap(({ place }) => place.remote ?? []),
  );
  const merges: Merge[] = [];
  const untouched: Untouched[] = [];
  for (const { id, place } of targets) {
    const from = place.remote;
    const commits = ahead.get(from ?? "") ?? [];
    const own = new Set(commits.map(({ sha }) => sha));
    const forkPoints = commits.flatMap(({ parents }) => parents).filter((parent) => !own.has(parent));
    const current = commits.length === 0 || forkPoints.includes(baseTip);
    if (!from) untouched.push({ id, reason: `${place.branch} is gone from origin` });
    else if (!current && !forkPoints.length)
      untouched.push({ id, reason: `${place.branch} shares no history with ${base}`, error: true });
    else merges.push({ id, place, base, baseTip, from, tip: from, current, conflicts: [], record: {} });
  }

  const behind = merges.filter(({ current }) => !current);
  if (behind.length) progress(`Merging ${base} into ${plural(behind.length, "port")}`);
  const trees = await mergeTrees(
    repo,
    behind.map(({ from }) => ({ ours: from, theirs: baseTip })),
  );
  const clean = behind.flatMap((merge, index) => {
    const { tree, conflicts } = certain(trees[index]);
    merge.conflicts = conflicts;
    return commitClean && conflicts.length === 0 ? [{ merge, tree }] : [];
  });
  const tips = await writeCommits(
    repo,
    clean.map(({ merge, tree }) => ({ tree, parents: [merge.from, baseTip], message: mergeMessage(workspace, merge) })),
  );
  for (const [index, { merge }] of clean.entries()) merge.tip = certain(tips[index]);
  return { merges, untouched };
}
