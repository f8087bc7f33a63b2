// Tells whether a hunk that a branch once had is still there, whatever the branch's commits say.
import { type Entry, isSameEntry } from "../../../git/blobs.ts";
import { gainedLines, type Hunk, isRewordedIn, neighboursOf, sizeOf } from "../../../git/diff/hunks.ts";
import type { Edit } from "../../../git/diff/patches.ts";
import type { Sha } from "../../../git/repo.ts";
import type { Reader } from "./reader.ts";
import type { Text } from "./text.ts";

/** Whether the file `now` is back to its text from before the hunk, there. A hunk that was changed further is not. */
export async function isBack(reader: Reader, hunk: Hunk, now: Entry | undefined): Promise<boolean> {
  const { file, added, removed } = hunk;
  if (isSameEntry(now, file.new)) return false;
  if (isSameEntry(now, file.old)) return true;
  if (!now || sizeOf(hunk) === 0) return false;
  const text = await reader.text(now);
  if (!removed.every((line) => text.count(line) > 0)) return false;
  const before = await reader.text(file.old);
  const growth = (line: string): number => text.count(line) - before.count(line);
  if (added.some((line) => growth(line) > 0) || removed.some((line) => growth(line) < 0)) return false;
  if (added.length && removed.length) return true;

  // Lines that were only added may have been reworded since, and a line that was only removed may have come up elsewhere.
  const after = await reader.text(file.new);
  if (!file.new || hunk.edits.every((edit) => readsAs("removed", edit, before, text, after))) return true;
  return added.length > 0 && !!file.old && !isRewordedIn(hunk, gainedLines(after.counts, text.counts));
}

/** Whether the file `now` has each of the hunk's added lines more often than the hunk left it. */
export async function isDoubled(reader: Reader, { file, added }: Hunk, now: Entry | undefined): Promise<boolean> {
  if (added.length === 0 || isSameEntry(now, file.new)) return false;
  const [text, after] = await Promise.all([reader.text(now), reader.text(file.new)]);
  return added.every((line) => text.count(line) > after.count(line));
}

/** Whether the file `now` shows the hunk: most of its added lines, or if it adds none, the gap that it left. */
export async function isPresent(reader: Reader, hunk: Hunk, now: Entry | undefined): Promise<boolean> {
  const { file, added, edits } = hunk;
  if (isSameEntry(now, file.new)) return true;
  if (!now || isSameEntry(now, file.old)) return false;
  const [text, before] = await Promise.all([reader.text(now), reader.text(file.old)]);
  if (added.length === 0)
    return edits.length > 0 && edits.every((edit) => readsAs("added", edit, before, text, before));
  const there = added.filter((line) => text.count(line) > before.count(line));
  return 2 * there.length > added.length;
}

/**
 * Whether the source's branch, at `tip`, has dropped the hunk too. If it did so only after `undoer` had taken the hunk
 * out of the base, and by rewriting those lines, the base still lacks a change that the source's branch has built on.
 */
export async function hasDroppedToo(
  reader: Reader,
  hunk: Hunk,
  tip: Sha,
  undoer: () => Promise<Sha | undefined>,
): Promise<boolean> {
  const now = await reader.entry(tip, hunk.file.path);
  if (await isBack(reader, hunk, now)) return true;
  if (await isPresent(reader, hunk, now)) return false;
  const commit = await undoer();
  const then = commit && (await reader.atTimeOf(commit, tip));
  return !then || !(await isPresent(reader, hunk, await reader.entry(then, hunk.file.path)));
}

/** The commit after `since` that took the hunk out of the branch at `tip`. Undefined if that only renamed the hunk's file. */
export async function undoerOf(reader: Reader, hunk: Hunk, tip: Sha, since: Sha): Promise<Sha | undefined> {
  const { path } = hunk.file;
  const versions = await reader.versions(path, tip, since);
  const back = await Promise.all(versions.map(({ entry }) => isBack(reader, hunk, entry)));
  const { commit, entry } = versions[(back.includes(false) ? back.indexOf(false) : back.length) - 1] ?? {};
  if (!commit || entry) return commit?.sha ?? since;
  const isRenamed = (await reader.changes(commit)).some((one) => one.oldPath === path && one.path !== path);
  return isRenamed ? undefined : commit.sha;
}

/** Whether `text` has one side of the edit between its two neighbours, which are in `before`, more often than `other` has. */
function readsAs(side: "added" | "removed", edit: Edit, before: Text, text: Text, other: Text): boolean {
  const [above, below] = neighboursOf(edit, before.lines);
  const passage = [above ?? "\0", ...edit[side].map((line) => line.trim()).filter(Boolean), below ?? "\0"];
  const timesIn = ({ lines }: Text): number => {
    const all = ["\0", ...lines.filter(Boolean), "\0"];
    return all.filter((_, start) => passage.every((line, index) => all[start + index] === line)).length;
  };
  return timesIn(text) > timesIn(other);
}
