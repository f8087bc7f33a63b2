// Cherry-picks without a checkout.
import { askOnce } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";
import { shared } from "../../system/side-by-side.ts";
import { cached } from "../cache.ts";
import { asThrowaway, type Commit, readCommits, writeCommits, writeThrowaways } from "../commits.ts";
import { objectName, readObjects, withScratchCommits } from "../objects.ts";
import type { Repo, Sha } from "../repo.ts";
import { type MergedTree, mergeSettings, mergeTrees } from "./merge.ts";

/** Apply what `commit` changed against its first parent, under this message. The author is the commit's by default. */
export type CommitPick = { commit: Commit; message: string; author?: string };

export type Series = { onto: Sha; picks: readonly CommitPick[] };

/** `index` is the pick that failed; `tree` holds its conflict markers. */
export type PickConflict = { index: number; files: string[]; tree: Sha };

/** `tip` is `onto` itself if nothing changed. */
export type PickedSeries = { tip: Sha; conflict?: PickConflict } & Partial<Pick<MergedTree, "moved" | "byAttribute">>;

/** `trees` are that of `onto`, then the one after each pick that applied. */
export type TriedSeries = Omit<PickedSeries, "tip"> & { trees: Sha[] };

/**
 * Tries each series in the object store, up to its first conflict, and writes no commit.
 * All series advance together, so the number of git processes depends only on the longest one.
 */
export async function trySeries(repo: Repo, allSeries: readonly Series[]): Promise<TriedSeries[]> {
  const parents = allSeries.flatMap(({ picks }) => picks.flatMap(({ commit }) => commit.parents.slice(0, 1)));
  const known = await readCommits(repo, [...allSeries.map(({ onto }) => onto), ...parents]);
  const treeOf = new Map(known.map(({ sha, tree }) => [sha, tree]));
  const runs = allSeries.map(({ picks }, index) => ({
    picks,
    result: { trees: [required(known[index]).tree] } as TriedSeries,
  }));

  for (let index = 0; ; index++) {
    const active = runs.filter((run) => index < run.picks.length && !run.result.conflict);
    if (active.length === 0) return runs.map((run) => run.result);
    const trees = active.map(({ picks, result }) => {
      const { commit } = required(picks[index]);
      const base = treeOf.get(commit.parents[0] ?? "") ?? emptyTree(repo);
      return { base, ours: required(result.trees.at(-1)), theirs: commit.tree };
    });
    for (const [position, { tree, conflicts, moved, byAttribute }] of (await mergeThreeWay(repo, trees)).entries()) {
      const { result } = required(active[position]);
      if (moved.length) result.moved = [...(result.moved ?? []), ...moved];
      if (byAttribute.length) result.byAttribute = [...(result.byAttribute ?? []), ...byAttribute];
      if (conflicts.length) result.conflict = { index, files: conflicts, tree };
      else result.trees.push(tree);
    }
  }
}

export function changesNothing({ trees, conflict }: TriedSeries): boolean {
  return !conflict && trees.at(-1) === trees[0];
}

/** As `trySeries`, with a commit for each pick that is not empty. */
export async function pickSeries(repo: Repo, allSeries: readonly Series[]): Promise<PickedSeries[]> {
  const runs = (await trySeries(repo, allSeries)).map(({ trees, ...found }, position) => {
    const { onto, picks } = required(allSeries[position]);
    const commits = trees.slice(1).flatMap((tree, index) => {
      const { commit, message, author = commit.author } = required(picks[index]);
      return tree === trees[index] ? [] : { tree, author, message };
    });
    return { commits, result: { tip: onto, ...found } };
  });

  for (let index = 0; ; index++) {
    const active = runs.filter(({ commits }) => index < commits.length);
    if (active.length === 0) return runs.map(({ result }) => result);
    const next = active.map(({ commits, result }) => ({ ...required(commits[index]), parents: [result.tip] }));
    for (const [position, tip] of (await writeCommits(repo, next)).entries())
      required(active[position]).result.tip = tip;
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

export type Trees = { base: Sha; ours: Sha; theirs: Sha };

/** A pass tries a pick to learn its standing, and makes the same pick later. */
const merged = perInvocation(() => new Map<string, MergedTree>());

const CONFLICTS_REMEMBERED = 2000;

function keyOf({ base, ours, theirs }: Trees): string {
  return base + ours + theirs;
}

export function mergeThreeWay(repo: Repo, merges: Trees[]): Promise<MergedTree[]> {
  const run = (all: Trees[]): Promise<MergedTree[]> => mergeUnlessKnown(repo, all);
  return askOnce(merged(), merges, keyOf, (open) => shared(open, { name: "merge", run, last: true }));
}

/** Each pass meets the same conflicts again, and those are the costly merges. Git may have pruned their trees since. */
async function mergeUnlessKnown(repo: Repo, merges: Trees[]): Promise<MergedTree[]> {
  const results = new Map<string, MergedTree>();
  const merge = async (some: Trees[]): Promise<(MergedTree | undefined)[]> =>
    (await mergeAnew(repo, some)).map((result, index) => {
      results.set(keyOf(required(some[index])), result);
      return result.conflicts.length ? result : undefined;
    });
  const known = await cached(repo, merges, {
    name: "conflicts",
    scope: mergeSettings(repo),
    most: CONFLICTS_REMEMBERED,
    key: keyOf,
    ask: merge,
  });
  const old = merges.flatMap((trees, index) =>
    results.has(keyOf(trees)) ? [] : { trees, was: required(known[index]) },
  );
  const objects = await readObjects(
    repo,
    old.map(({ was }) => was.tree),
  );
  for (const { trees, was } of old) results.set(keyOf(trees), was);
  await merge(old.flatMap(({ trees }, index) => (objects[index] ? [] : trees)));
  return merges.map((trees) => required(results.get(keyOf(trees))));
}

/** The same merge, with the ancestor's text between the markers too. */
export async function mergeShowingAncestor(repo: Repo, trees: Trees): Promise<MergedTree> {
  const env = {
    ...repo.env,
    GIT_CONFIG_PARAMETERS: `${repo.env.GIT_CONFIG_PARAMETERS ?? ""} 'merge.conflictStyle=zdiff3'`.trim(),
  };
  return required((await mergeAnew({ ...repo, env }, [trees]))[0]);
}

/** merge-tree in git 2.39 takes no merge base, so each merge gets a made-up history of three commits. */
async function mergeAnew(repo: Repo, merges: Trees[]): Promise<MergedTree[]> {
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
