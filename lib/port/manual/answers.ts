// Tells a fix for a failed pick from other commits on its branch, such as one that fixes a typo.
import { filesAt } from "../../git/blobs.ts";
import type { Commit } from "../../git/commits.ts";
import { changedLines, isTelling, linesIn } from "../../git/diff/changed-lines.ts";
import { pathsChangedBy } from "../../git/diff/diffs.ts";
import { trySeries } from "../../git/merge/pick.ts";
import type { Repo } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";
import type { SourcePr } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";

const CONFLICT = /^<{7}.*\n([\s\S]*?)(?:^\|{7}[\s\S]*?)?^={7}\r?\n([\s\S]*?)^>{7}/gm;

/**
 * The files of the failed pick that `byHand` leave as they were, or whose conflicting lines they do not change. None if
 * one of them has the pick's author and date, as `git cherry-pick` gives it.
 */
export async function filesLeftOut(
  repo: Repo,
  pr: SourcePr | undefined,
  failed: UnitPick,
  byHand: Commit[],
): Promise<string[]> {
  if (byHand.some(({ author }) => author === failed.commit.author || author === failed.author)) return [];
  const [meant = [], ...made] = await pathsChangedBy(repo, [failed.commit, ...byHand]);
  const untouched = [...new Set(meant).difference(new Set(made.flat()))];
  const names = new RegExp(
    [failed.source.slice(0, 7), ...(pr ? [`#${pr.number}\\b`, `${RegExp.escape(pr.url)}\\b`] : [])].join("|"),
  );
  if (untouched.length || byHand.some(({ message }) => names.test(message))) return untouched;

  const [tried] = await trySeries(repo, [{ onto: required(byHand[0]?.parents[0]), picks: [failed] }]);
  const { files = [], tree = "" } = tried?.conflict ?? {};
  const marked = await filesAt(repo, tree, files);
  const spans = byHand.map(({ sha, parents }) => ({ from: required(parents[0]), to: sha }));
  const lines = new Set((await changedLines(repo, spans, "commits")).flatMap(linesIn));
  const has = (sign: string, side: string): boolean =>
    side.split("\n").some((line) => isTelling(line) && lines.has(`${sign}${line}`.trimEnd()));
  // A conflict is answered by taking out a line of our side, or putting in a line of the source's.
  return files.filter((_, index) => {
    const conflicts = [...(marked[index]?.toString() ?? "").matchAll(CONFLICT)];
    return conflicts.some(([, ours = "", theirs = ""]) => !has("-", ours) && !has("+", theirs));
  });
}
