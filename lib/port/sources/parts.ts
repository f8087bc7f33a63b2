// Cuts a source down to what is to be picked of it: the hunks that the base lacks, or its lines as they reached main.
import type { Commit } from "../../git/commits.ts";
import { type SomeEdits, treeAfter } from "../../git/diff/apply.ts";
import { hunkOf, hunksOf, idOf, netOf, sizeOf } from "../../git/diff/hunks.ts";
import { type Edit, patchesOf, type Span } from "../../git/diff/patches.ts";
import { changesNothing, netChange, trySeries } from "../../git/merge/pick.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { required } from "../../system/errors.ts";

/** One span for each run of commits that follow one another. */
export function spansOf(commits: Commit[]): Span[] {
  const spans: Span[] = [];
  for (const {
    sha,
    parents: [from],
  } of commits) {
    const last = spans.at(-1);
    if (last && last.to === from) last.to = sha;
    else if (from) spans.push({ from, to: sha });
  }
  return spans;
}

/** Commits that make just the hunks with these ids. */
export async function onlyHunks(
  repo: Repo,
  commits: Commit[],
  ids: readonly string[],
  message: string,
): Promise<Commit[]> {
  const spans = spansOf(commits);
  const made: Commit[] = [];
  for (const [index, files] of (await patchesOf(repo, spans)).entries()) {
    const chosen = files.flatMap((file) => {
      const hunks = hunksOf(file).filter((hunk) => ids.includes(idOf(hunk)));
      return hunks.length ? { file, edits: hunks.flatMap(({ edits }) => edits) } : [];
    });
    if (chosen.length) made.push(await commitOf(repo, required(spans[index]).from, chosen, commits, message));
  }
  return made;
}

/**
 * #12 is merged into the branch of #10, where a review moves one of its lines. Gives the change of #12 as it is in
 * `arrival`, which is the merge of #10; undefined if nobody has changed it on the way.
 */
export async function asArrived(
  repo: Repo,
  commits: Commit[],
  arrival: Sha,
  message: string,
): Promise<Commit | undefined> {
  const [span] = spansOf(commits);
  const whole = span && (await netChange(repo, span.from, required(commits.at(-1)), ""));
  if (!whole) return undefined;
  const [tried] = await trySeries(repo, [{ onto: arrival, picks: [{ commit: whole, message: "" }] }]);
  if (changesNothing(required(tried))) return undefined;

  const [own = [], since = []] = await patchesOf(
    repo,
    [whole.sha, arrival].map((to) => ({ from: span.from, to })),
  );
  const chosen = since.flatMap((file) => {
    const meant = own.find(({ oldPath }) => oldPath === file.oldPath);
    if (!meant) return [];
    const hasItsLines = (edit: Edit): boolean => {
      const hunk = hunkOf(file, [edit]);
      const shared = hunk.added.filter((line) => (netOf(meant).get(line) ?? 0) > 0);
      return shared.length > 0 && 2 * shared.length >= sizeOf(hunk);
    };
    const edits = file.edits.filter((edit) => meant.edits.some((other) => overlap(edit, other)) || hasItsLines(edit));
    return edits.length || file.edits.length === 0 ? { file, edits } : [];
  });
  return commitOf(repo, span.from, chosen, commits, message);
}

function overlap(one: Edit, other: Edit): boolean {
  return one.oldStart <= other.oldStart + other.removed.length && other.oldStart <= one.oldStart + one.removed.length;
}

async function commitOf(repo: Repo, from: Sha, chosen: SomeEdits[], whole: Commit[], message: string): Promise<Commit> {
  return netChange(repo, from, { ...required(whole.at(-1)), tree: await treeAfter(repo, from, chosen) }, message);
}
