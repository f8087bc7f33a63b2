// Finds where the base keeps the code of a file that it lacks.
import { extname } from "node:path";
import { allBlobs, filesWithWords, readBlobs } from "../../../git/blobs.ts";
import { diffBlobs } from "../../../git/diff/diffs.ts";
import type { Repo, Sha } from "../../../git/repo.ts";

const LINES_AROUND = 8;
/** Shorter lines are the same in any file. */
const SHORTEST_LINE = 16;
const SHARE_NEEDED = 0.4;
const FILES_NAMED = 2;

/** The files of the same kind in `commit` that have many of the lines at and around the change from `before` to `after`, the best first. */
export async function filesHolding(
  repo: Repo,
  commit: Sha,
  { path, before, after }: { path: string; before: Sha; after: Sha },
): Promise<string[]> {
  const [[content], [diff]] = [await readBlobs(repo, [before, after]), await diffBlobs(repo, [[before, after]])];
  const all = linesOf(content?.toString("latin1") ?? "");
  const near = (diff?.hunks ?? []).flatMap(({ old }) =>
    all.slice(Math.max(0, old.start - LINES_AROUND), old.end + LINES_AROUND),
  );
  const wanted = new Set(near.filter((line) => line.length >= SHORTEST_LINE));
  const words = new Set(
    [...wanted].flatMap((line) => line.match(/\w+/g)?.sort((one, other) => other.length - one.length)[0] ?? []),
  );

  const kind = (await allBlobs(repo, commit)).filter((file) => extname(file.path) === extname(path));
  const found: { path: string; count: number }[] = [];
  for await (const file of filesWithWords(repo, kind, words))
    found.push({ path: file.path, count: wanted.intersection(new Set(linesOf(file.text))).size });
  const best = Math.max(0, ...found.map(({ count }) => count));
  return found
    .filter(({ count }) => count >= Math.max(2, SHARE_NEEDED * wanted.size, 0.75 * best))
    .sort((one, other) => other.count - one.count)
    .slice(0, FILES_NAMED)
    .map((file) => file.path);
}

function linesOf(text: string): string[] {
  return text.split("\n").map((line) => line.trim());
}
