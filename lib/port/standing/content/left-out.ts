// Tells whether the ports of a source left one of its hunks out. docs/standing.md gives the rules.
import { basename } from "node:path";
import { type Entry, isSameEntry } from "../../../git/blobs.ts";
import {
  countIn,
  gainedLines,
  type Hunk,
  isRewordedIn,
  neighboursOf,
  netOf,
  sizeOf,
  wordsIn,
} from "../../../git/diff/hunks.ts";
import type { Edit, FilePatch } from "../../../git/diff/patches.ts";
import type { WithParents } from "../../../git/history.ts";
import { counterpartsOf, isGenerated } from "./matching.ts";
import type { Reader } from "./reader.ts";

/** A port's patch of one file. `merge` brought that port to the base, where the port is not on its first-parent line. */
export type Ported = { patch: FilePatch; merge?: WithParents };

/** What became of one of the source's files. `others` are the port's patches of files that the source does not change, and `asPorted` is the file after the last port. */
export type FileOnBase = {
  ported: Ported[];
  others: FilePatch[];
  now: Entry | undefined;
  asPorted: () => Promise<Entry | undefined>;
};

/** Each is compared with each line of a file. */
const LINES_COMPARED = 20;

/** With `isIncomplete`, the ports name only some of the source's commits, so one missing line is enough. */
export async function isLeftOut(reader: Reader, hunk: Hunk, base: FileOnBase, isIncomplete: boolean): Promise<boolean> {
  const { file, added, removed } = hunk;
  const { ported, others, now } = base;
  if (!now && file.old) return false;
  if (isGenerated(file) && ported[0] && !isSameEntry(ported[0].patch.old, file.old)) return false;
  if (sizeOf(hunk) === 0) return ported.length === 0 && isSameEntry(now, file.old) && !isOnlyBlankLines(hunk);

  const [meant, made] = [netOf(file), [...ported.map(({ patch }) => patch), ...others].map(netOf)];
  const short = {
    ...hunk,
    added: added.filter((line) => countIn(made, line) < countIn([meant], line)),
    removed: removed.filter((line) => countIn(made, line) > countIn([meant], line)),
  };
  if (sizeOf(short) < (isIncomplete ? 1 : sizeOf(hunk))) return false;
  if (!(await lacks(reader, short, now))) return false;
  if (!(await hasOldLine(reader, short, now)) && (ported.length > 0 || !(await hasOwnVersion(reader, hunk, base))))
    return false;
  return !isRewordedIn(
    short,
    made.flatMap((counts) => gainedLines(meant, counts)),
  );
}

function isOnlyBlankLines({ file, edits }: Hunk): boolean {
  const lines = edits.flatMap(({ added, removed }) => [...added, ...removed]);
  return file.path === file.oldPath && file.old?.mode === file.new?.mode && !lines.some((line) => line.trim());
}

/** Whether the file `now` has each added line less often than the source has it, or if the hunk adds none, still has a removed one. */
export async function lacks(reader: Reader, hunk: Hunk, now: Entry | undefined): Promise<boolean> {
  if (hunk.added.length === 0) return hasOldLine(reader, hunk, now);
  const [text, source] = await Promise.all([reader.text(now), reader.text(hunk.file.new)]);
  return hunk.added.every((line) => text.count(line) < source.count(line));
}

async function hasOldLine(reader: Reader, { file, removed }: Hunk, now: Entry | undefined): Promise<boolean> {
  const [text, source] = await Promise.all([reader.text(now), reader.text(file.new)]);
  return removed.length === 0 || removed.some((line) => text.count(line) > source.count(line));
}

/**
 * Whether the branch has its own lines where the hunk belongs, and has had them since the port: that is what a conflict
 * leaves that was resolved with `--ours`. Without such lines the hunk has no place there, or later changes have overtaken it.
 */
async function hasOwnVersion(
  reader: Reader,
  { file, edits, removed }: Hunk,
  { now, asPorted }: FileOnBase,
): Promise<boolean> {
  const [text, then, before] = await Promise.all([
    reader.text(now),
    reader.text((await asPorted()) ?? now),
    reader.text(file.old),
  ]);
  const isOwn = (line: string): boolean => !before.counts.has(line) && then.counts.has(line);
  const lines = text.lines.filter(Boolean);
  const isAlike = (line: string, words: Set<string>): boolean => {
    const own = wordsIn([line]);
    return 2 * own.intersection(words).size > Math.max(own.size, words.size);
  };
  const own = lines.filter(isOwn);
  if (
    removed
      .slice(0, LINES_COMPARED)
      .map((line) => wordsIn([line]))
      .some((words) => own.some((line) => isAlike(line, words)))
  )
    return true;
  const old = before.lines;
  return edits.some((edit) => {
    const [above, below] = neighboursOf(edit, old);
    const start = above === undefined ? 0 : lines.indexOf(above) + 1;
    const end = below === undefined ? lines.length : lines.indexOf(below, start);
    return (
      (start > 0 || above === undefined) &&
      end > start &&
      end - start <= 2 * edit.removed.length &&
      lines.slice(start, end).some(isOwn)
    );
  });
}

/** Whether a port has some of the hunk's lines, or lines of its own in the hunk's very place. */
export async function isAttempted(reader: Reader, hunk: Hunk, ported: Ported[]): Promise<boolean> {
  if (
    counterpartsOf(
      hunk,
      ported.map(({ patch }) => patch),
    ).length
  )
    return true;
  const { file, edits } = hunk;
  const placesOf = async (patch: FilePatch, some: Edit[]): Promise<Set<string>> => {
    const { lines } = await reader.text(patch.old);
    return new Set(some.map((edit) => String(neighboursOf(edit, lines))));
  };
  const meant = await placesOf(file, edits);
  const made = await Promise.all(ported.map(({ patch }) => placesOf(patch, patch.edits)));
  return made.some((places) => !places.isDisjointFrom(meant));
}

/** Whether the merge kept the base's own version of the file, as `merge -s ours` does, although the other side had a new one. */
export async function isPassedOver(reader: Reader, { patch, merge }: Ported): Promise<boolean> {
  if (!merge || (await sidesOf(reader, patch.path, merge)).isTheirs) return false;
  return !(await reader.changes(merge)).some(({ path }) => basename(path) === basename(patch.path));
}

/** Whether each port came by a merge whose other side had the hunk, and whose result has neither it nor its words. */
export async function isDroppedByMerge(reader: Reader, hunk: Hunk, { ported, now }: FileOnBase): Promise<boolean> {
  if (sizeOf(hunk) === 0 || (!now && hunk.file.old)) return false;
  const dropped = ported.map(async ({ patch, merge }) => {
    if (!merge || isSameEntry(now, patch.new)) return false;
    const { isTheirs, result, ours, theirs } = await sidesOf(reader, patch.path, merge);
    if (isTheirs) return false;
    const [inResult, atTip, inTheirs] = await Promise.all(
      [result, now, theirs].map((entry) => lacks(reader, hunk, entry)),
    );
    if (!inResult || !atTip || inTheirs) return false;
    const [before, after] = await Promise.all([reader.text(ours), reader.text(result)]);
    return !isRewordedIn(
      hunk,
      gainedLines(before.counts, after.counts).filter((line) => !netOf(hunk.file).has(line)),
    );
  });
  return ported.length > 0 && (await Promise.all(dropped)).every(Boolean);
}

async function sidesOf(
  reader: Reader,
  path: string,
  { sha, parents }: WithParents,
): Promise<Partial<Record<"result" | "ours" | "theirs", Entry>> & { isTheirs: boolean }> {
  const [result, ours, ...others] = await Promise.all([sha, ...parents].map((commit) => reader.entry(commit, path)));
  return { result, ours, theirs: others[0], isTheirs: others.some((entry) => isSameEntry(entry, result)) };
}
