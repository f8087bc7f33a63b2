// Tells whether the ports of a source left one of its hunks out. docs/standing.md gives the rules.
import { basename } from "node:path";
import { type Entry, isSameEntry } from "../../../git/blobs.ts";
import { countIn, gainedLines, type Hunk, isRewordedIn, neighboursOf, netOf, sizeOf } from "../../../git/diff/hunks.ts";
import type { Edit, FilePatch } from "../../../git/diff/patches.ts";
import type { WithParents } from "../../../git/history.ts";
import { counterpartsOf, isGenerated } from "./matching.ts";
import type { Reader } from "./reader.ts";

/** A port's patch of one file. `merge` brought that port to the base, where the port is not on its first-parent line. */
export type Ported = { patch: FilePatch; merge?: WithParents };

/** What became of one of the source's files. `others` are the port's patches of files that the source does not change. */
export type FileOnBase = { ported: Ported[]; others: FilePatch[]; now: Entry | undefined };

/** With `isIncomplete`, the ports name only some of the source's commits, so one missing line is enough. */
export async function isLeftOut(reader: Reader, hunk: Hunk, base: FileOnBase, isIncomplete: boolean): Promise<boolean> {
  const { file, added, removed } = hunk;
  const { ported, others, now } = base;
  if (!now && file.old) return false;
  if (isGenerated(file) && !isSameEntry(ported[0]?.patch.old ?? now, file.old)) return false;
  if (sizeOf(hunk) === 0) return ported.length === 0 && isSameEntry(now, file.old);

  const [meant, made] = [netOf(file), [...ported.map(({ patch }) => patch), ...others].map(netOf)];
  const short = {
    ...hunk,
    added: added.filter((line) => countIn(made, line) < countIn([meant], line)),
    removed: removed.filter((line) => countIn(made, line) > countIn([meant], line)),
  };
  if (sizeOf(short) < (isIncomplete ? 1 : sizeOf(hunk))) return isDroppedByMerge(reader, hunk, base);
  if (!(await lacks(reader, short, now, { needsOldLine: ported.length > 0 }))) return false;
  return !isRewordedIn(
    short,
    made.flatMap((counts) => gainedLines(meant, counts)),
  );
}

/**
 * Whether the file `now` has each added line less often than the source has it. With `needsOldLine`, or if the hunk
 * adds nothing, it must also have a line that the hunk removes: if not, the hunk may have no place there.
 */
export async function lacks(
  reader: Reader,
  { file, added, removed }: Hunk,
  now: Entry | undefined,
  { needsOldLine = false } = {},
): Promise<boolean> {
  const [text, source] = await Promise.all([reader.text(now), reader.text(file.new)]);
  const surplus = (line: string): number => text.count(line) - source.count(line);
  const hasOldLine = removed.length === 0 || removed.some((line) => surplus(line) > 0);
  return added.every((line) => surplus(line) < 0) && (hasOldLine || (!needsOldLine && added.length > 0));
}

/** Whether a port has put lines of its own in the hunk's very place, as a fix for an older branch may do. */
export async function isReplaced(reader: Reader, hunk: Hunk, ported: Ported[]): Promise<boolean> {
  const { file, edits } = hunk;
  const placesOf = async (patch: FilePatch, some: Edit[]): Promise<Set<string>> => {
    const { lines } = await reader.text(patch.old);
    return new Set(some.map((edit) => String(neighboursOf(edit, lines))));
  };
  const meant = await placesOf(file, edits);
  const own = ported.filter(({ patch }) => counterpartsOf(hunk, [patch]).length === 0);
  const made = await Promise.all(own.map(({ patch }) => placesOf(patch, patch.edits)));
  return made.some((places) => !places.isDisjointFrom(meant));
}

/** Whether the merge kept the base's own version of the file, as `merge -s ours` does, although the other side had a new one. */
export async function isPassedOver(reader: Reader, { patch, merge }: Ported): Promise<boolean> {
  if (!merge || (await sidesOf(reader, patch.path, merge)).isTheirs) return false;
  return !(await reader.changes(merge)).some(({ path }) => basename(path) === basename(patch.path));
}

/** Whether each port came by a merge whose other side had the hunk, and whose result has neither it nor its words. */
async function isDroppedByMerge(reader: Reader, hunk: Hunk, { ported, now }: FileOnBase): Promise<boolean> {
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
