// Reads what the commits of a branch say that they pick and revert.
import { cached } from "../../git/cache.ts";
import { commitsBrought, commitsSaying, withParents } from "../../git/history.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { MARK_PATTERNS, type Marks, marksOf, saysAnything } from "./marks.ts";

/** `marks` are newest first. `brought` has the commits that each reverted merge had brought. */
export type BranchLog = { marks: Marks[]; brought: Record<Sha, Sha[]> };

/** Each costs a walk from that merge on, and older ones are from before any release branch. */
const REVERTED_MERGES_FOLLOWED = 100;

/** The part of a branch's history that the commit `other` lacks. */
export async function logSince(repo: Repo, branch: string, tip: Sha, other: Sha): Promise<BranchLog> {
  const ask = async (): Promise<BranchLog[]> => [await logBetween(repo, [other], tip)];
  return required(
    (await cached(repo, [other], { name: `log-since/${branch}`, scope: tip, most: 10, key: String, ask }))[0],
  );
}

export async function logBetween(repo: Repo, exclude: Sha[], tip: Sha): Promise<BranchLog> {
  const marks = (await commitsSaying(repo, MARK_PATTERNS, tip, exclude)).map(marksOf).filter(saysAnything);
  const targets = await withParents(repo, unique(marks.flatMap(({ reverts }) => reverts?.commits ?? [])));
  const byStart = Map.groupBy(targets, ({ sha }) => sha.slice(0, 7));
  const inFull = (name: string): Sha =>
    byStart.get(name.slice(0, 7))?.find(({ sha }) => sha.startsWith(name))?.sha ?? name;
  for (const { reverts } of marks) if (reverts) reverts.commits = reverts.commits.map(inFull);
  const merges = targets.filter(({ parents }) => parents.length > 1).slice(-REVERTED_MERGES_FOLLOWED);
  return { marks, brought: Object.fromEntries(await commitsBrought(repo, merges)) };
}

/** The reverts of a log that were not reverted in turn, by each commit, PR and title that they name. */
export function revertsInForce({ marks, brought }: BranchLog): Map<string, Sha[]> {
  const byName = new Map<string, Marks[]>();
  for (const mark of marks) {
    const { commits = [], prs = [], title } = mark.reverts ?? {};
    const names = [
      ...commits,
      ...commits.flatMap((sha) => brought[sha] ?? []),
      ...prs.map((name) => name.toLowerCase()),
      ...(title ? [titleName(title)] : []),
    ];
    for (const name of names) byName.getOrInsert(name, []).push(mark);
  }
  const byNumber = Map.groupBy(byName.keys(), (name) => /#(\d+)$/.exec(name)?.[1]);
  const verdicts = new Map<Marks, boolean>();
  const inForce = (mark: Marks): boolean => {
    if (!verdicts.has(mark)) {
      // Set first, as messages can be made to name each other.
      verdicts.set(mark, false);
      const names = [mark.sha, ...mark.picked, ...(byNumber.get(String(mark.reverts?.number)) ?? [])];
      // Two reverts can have one title, so that names only those before.
      const byTitle = byName
        .get(titleName(mark.reverts?.subject ?? ""))
        ?.filter((other) => marks.indexOf(other) < marks.indexOf(mark));
      verdicts.set(mark, !byTitle?.some(inForce) && !names.some((name) => byName.get(name)?.some(inForce)));
    }
    return !!verdicts.get(mark);
  };
  return new Map([...byName].map(([name, reverts]) => [name, reverts.filter(inForce).map(({ sha }) => sha)]));
}

export function titleName(title: string): string {
  return `"${title}"`;
}
