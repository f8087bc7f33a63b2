// Cherry-picks without a checkout.
import { required } from "../system/errors.ts";
import { asThrowaway, type Commit, readCommits, writeCommits, writeThrowaways } from "./commits.ts";
import { type MergedTree, mergeTrees } from "./merge.ts";
import { objectName, withScratchCommits } from "./objects.ts";
import type { Repo, Sha } from "./repo.ts";

/** Apply what `commit` changed against its first parent, under this message and with the commit's author. */
export type CommitPick = { commit: Commit; message: string };

export type Series = { onto: Sha; picks: readonly CommitPick[] };

/** `index` is the pick that failed; `tree` holds its conflict markers. */
export type PickConflict = { index: number; files: string[]; tree: Sha };

/** `tip` is `onto` itself if nothing changed. */
export type PickedSeries = { tip: Sha; conflict?: PickConflict };

/**
 * Cherry-picks each series in the object store, dropping empty picks and stopping a series at its first conflict.
 * All series advance together, so the number of git processes depends only on the longest one.
 */
export async function pickSeries(repo: Repo, allSeries: readonly Series[]): Promise<PickedSeries[]> {
  const parents = allSeries.flatMap(({ picks }) => picks.flatMap(({ commit }) => commit.parents.slice(0, 1)));
  const known = await readCommits(repo, [...allSeries.map(({ onto }) => onto), ...parents]);
  const treeOf = new Map(known.map(({ sha, tree }) => [sha, tree]));
  const runs = allSeries.map(({ picks }, index) => {
    const { sha, tree } = required(known[index]);
    return { picks, tree, result: { tip: sha } as PickedSeries };
  });

  for (let index = 0; ; index++) {
    const active = runs.filter((run) => index < run.picks.length && !run.result.conflict);
    if (active.length === 0) return runs.map((run) => run.result);
    const trees = active.map((run) => {
      const { commit } = required(run.picks[index]);
      return { base: treeOf.get(commit.parents[0] ?? "") ?? emptyTree(repo), ours: run.tree, theirs: commit.tree };
    });
    const merges = await mergeThreeWay(repo, trees);
    const changed = active.filter((run, position) => {
      const { tree, conflicts } = required(merges[position]);
      if (conflicts.length) run.result.conflict = { index, files: conflicts, tree };
      if (conflicts.length || tree === run.tree) return false;
      run.tree = tree;
      return true;
    });
    const commits = changed.map((run) => {
      const { commit, message } = required(run.picks[index]);
      return { tree: run.tree, parents: [run.result.tip], author: commit.author, message };
    });
    const tips = await writeCommits(repo, commits);
    for (const [position, run] of changed.entries()) run.result.tip = required(tips[position]);
  }
}

export async function pickOnto(repo: Repo, onto: Sha, picks: readonly CommitPick[]): Promise<PickedSeries> {
  return required((await pickSeries(repo, [{ onto, picks }]))[0]);
}

/** A real commit that holds all that changed from `from` to `tip`, so that a range can be picked as one. */
export async function netChange(repo: Repo, from: Sha, tip: Commit, message: string): Promise<Commit> {
  const commit = { tree: tip.tree, parents: [from], author: tip.author, message };
  const [sha] = await writeThrowaways(repo, [commit]);
  return { ...commit, sha: required(sha) };
}

type Trees = { base: Sha; ours: Sha; theirs: Sha };

/** merge-tree in git 2.39 takes no merge base, so each merge gets a made-up history of three commits. */
export async function mergeThreeWay(repo: Repo, merges: Trees[]): Promise<MergedTree[]> {
  if (merges.length === 0) return [];
  const commits = new Set<string>();
  const add = (tree: Sha, parents: Sha[]): Sha => {
    const content = asThrowaway({ tree, parents, message: "" });
    commits.add(content);
    return objectName(repo, "commit", content);
  };
  const requests = merges.map(({ base, ours, theirs }) => {
    const root = add(base, []);
    return { ours: add(ours, [root]), theirs: add(theirs, [root]) };
  });
  using withHistories = await withScratchCommits(repo, [...commits]);
  return await mergeTrees(withHistories, requests);
}

export function emptyTree(repo: Repo): Sha {
  return objectName(repo, "tree", "");
}
