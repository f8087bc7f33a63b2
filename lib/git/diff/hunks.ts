// Cuts a file's patch into hunks, and counts their lines and words. It reads only its arguments and changes nothing.

import { unique } from "../../system/lists.ts";
import { shortHash } from "../../system/text.ts";
import { isTelling } from "./changed-lines.ts";
import type { Edit, FilePatch } from "./patches.ts";

/**
 * Edits that lie close together. `added` and `removed` are its lines that count: trimmed, with a word in them, and not
 * just moved within the file. A file whose name or mode alone changes has one hunk without edits.
 */
export type Hunk = { file: FilePatch; edits: Edit[]; added: string[]; removed: string[] };

/** By trimmed line, how often it occurs, or for a patch, how often it is added less how often it is removed. */
export type Counts = Map<string, number>;

const MOST_LINES_BETWEEN_EDITS = 6;
const WORD = /[\p{L}\p{N}_]{3,}/gu;

const [counted, cut] = [new WeakMap<FilePatch, Counts>(), new WeakMap<FilePatch, Hunk[]>()];

export function netOf(file: FilePatch): Counts {
  return counted.getOrInsertComputed(file, () => {
    const counts: Counts = new Map();
    for (const { added, removed } of file.edits) tally(removed, -1, tally(added, 1, counts));
    return counts;
  });
}

export function tally(lines: string[], step = 1, counts: Counts = new Map()): Counts {
  for (const line of lines) {
    const trimmed = line.trim();
    counts.set(trimmed, (counts.get(trimmed) ?? 0) + step);
  }
  return counts;
}

export function countIn(all: Counts[], line: string): number {
  return all.reduce((sum, counts) => sum + (counts.get(line) ?? 0), 0);
}

export function hunksOf(file: FilePatch): Hunk[] {
  return cut.getOrInsertComputed(file, () => {
    const groups: Edit[][] = file.edits.length ? [] : [[]];
    let end = Number.NEGATIVE_INFINITY;
    for (const edit of file.edits) {
      if (edit.oldStart - end > MOST_LINES_BETWEEN_EDITS) groups.push([]);
      groups.at(-1)?.push(edit);
      end = edit.oldStart + edit.removed.length;
    }
    return groups.map((edits) => hunkOf(file, edits));
  });
}

export function hunkOf(file: FilePatch, edits: Edit[]): Hunk {
  const net = netOf(file);
  const linesOf = (side: "added" | "removed", sign: number): string[] =>
    unique(edits.flatMap((edit) => edit[side].map((line) => line.trim()))).filter(
      (line) => Math.sign(net.get(line) ?? 0) === sign,
    );
  const all = [linesOf("added", 1), linesOf("removed", -1)];
  const worded = all.map((lines) => lines.filter((line) => line.search(WORD) >= 0));
  // A hunk such as `n = 1` to `n = 2` has no word, and is still a change.
  const [added = [], removed = []] = worded.some(({ length }) => length)
    ? worded
    : all.map((lines) => lines.filter(isTelling));
  return { file, edits, added, removed };
}

/** The same in every clone, so that a decision can name the hunk. */
export function idOf({ file, edits }: Hunk): string {
  const lines = edits.map(({ removed, added }) => [removed, added]);
  return shortHash(JSON.stringify([file.path, edits[0]?.oldStart, lines]), 10);
}

export function sizeOf({ added, removed }: Pick<Hunk, "added" | "removed">): number {
  return added.length + removed.length;
}

export function wordsIn(lines: string[]): Set<string> {
  return new Set(lines.flatMap((line) => line.match(WORD) ?? []));
}

/** Whether `lines` hold at least half of the words that the hunk brings in, so that they may be the hunk in other words. */
export function isRewordedIn({ added, removed }: Hunk, lines: string[]): boolean {
  const fresh = wordsIn(added).difference(wordsIn(removed));
  return fresh.size > 0 && 2 * fresh.intersection(wordsIn(lines)).size >= fresh.size;
}

/** The lines that `after` has more often than `before`. */
export function gainedLines(before: Counts, after: Counts): string[] {
  return [...after].flatMap(([line, count]) => (count > Math.max(0, before.get(line) ?? 0) ? line : []));
}

/** The nearest lines above and below the edit that are not blank. `lines` are those of the file before it. */
export function neighboursOf({ oldStart, removed }: Edit, lines: string[]): [string | undefined, string | undefined] {
  return [lines.slice(0, oldStart).findLast(Boolean), lines.slice(oldStart + removed.length).find(Boolean)];
}
