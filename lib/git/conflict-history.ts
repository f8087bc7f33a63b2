// The commits on each side that touched the conflicting lines of each file, or the file where lines cannot be told.
import { take } from "../system/lists.ts";
import { readCommits, subjectOf } from "./commits.ts";
import type { FileChange, Hunk, Lines } from "./diffs.ts";
import { fileChanges } from "./diffs.ts";
import { fileHistory } from "./file-history.ts";
import { ancestry, mergeBase, type WithParents } from "./history.ts";
import { WHOLE_FILE } from "./line-ranges.ts";
import type { Repo, Sha } from "./repo.ts";

export type Sides = { ancestor: Sha; ours: Sha; theirs: Sha };

/** `<short sha> <subject>` of commits that only one side has, newest first. */
export type ConflictHistory = { path: string; ours: string[]; theirs: string[] };

const COMMITS_SHOWN = 10;

export async function conflictHistory(repo: Repo, sides: Sides, paths: string[]): Promise<ConflictHistory[]> {
  const { ancestor, ours, theirs } = sides;
  const files = fileHistory(repo);
  const changes = await fileChanges(
    repo,
    [ours, theirs].map((sha) => ({ sha, parents: [ancestor] })),
  );
  // Unless the fork point is named, git leaves out a merge that directly follows it.
  const fork = await mergeBase(repo, ours, theirs);
  const only = async (own: Sha, other: Sha): Promise<WithParents[]> =>
    (await ancestry(repo, [other, fork ?? other], [own], { firstParent: true })).reverse();
  const [ourLine, theirLine] = [await only(ours, theirs), await only(theirs, ours)];

  const logOf = async (line: WithParents[], path: string, own?: FileChange, other?: FileChange): Promise<string[]> => {
    const [hunks = [], others = []] = await Promise.all(
      [own, other].map(async (one) => (await files.diff(one ?? {}))?.hunks),
    );
    const lines = colliding(hunks, others);
    const touching = files.touching(await files.versions(line, own?.path ?? path), lines.length ? lines : WHOLE_FILE);
    const shas = (await take(touching, COMMITS_SHOWN)).map(({ commit }) => commit.sha);
    return (await readCommits(repo, shas)).map((commit) => `${commit.sha.slice(0, 7)} ${subjectOf(commit)}`);
  };
  return Promise.all(
    paths.map(async (path) => {
      const oldPath = changes.flat().find((change) => change.path === path)?.oldPath ?? path;
      const [our, their] = changes.map((side) => side.find((change) => change.oldPath === oldPath));
      return { path, ours: await logOf(ourLine, path, our, their), theirs: await logOf(theirLine, path, their, our) };
    }),
  );
}

/** This side's lines in each collision, widened to all that the other side changed there. */
function colliding(own: Hunk[], others: Hunk[]): Lines[] {
  return own.flatMap(({ old, new: now }) =>
    others
      .filter((other) => other.old.start <= old.end && old.start <= other.old.end)
      .map((other) => ({
        start: now.start - Math.max(0, old.start - other.old.start),
        end: now.end + Math.max(0, other.old.end - old.end),
      })),
  );
}
