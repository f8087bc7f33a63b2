// Follows ranges of lines back through a file's changes.
import { required } from "../../system/errors.ts";
import type { HunkLines, Lines } from "./diffs.ts";

export const WHOLE_FILE: Lines[] = [{ start: 0, end: Number.POSITIVE_INFINITY }];

/** As in git's merge, two changes collide also when they only lie next to each other. */
export function touches(hunks: HunkLines[], range: Lines): boolean {
  const [from, to] = touching(hunks, range);
  return from < to;
}

/** Where `ranges` were before `hunks` were applied, with all that the hunks which touch them replaced. */
export function before(hunks: HunkLines[], ranges: Lines[]): Lines[] {
  const shiftAt = (index: number): number => (hunks[index - 1]?.old.end ?? 0) - (hunks[index - 1]?.new.end ?? 0);
  return ranges.map((range) => {
    const [from, to] = touching(hunks, range);
    return {
      start: Math.min(range.start, hunks[from]?.new.start ?? range.start) + shiftAt(from),
      end: Math.max(range.end, hunks[to - 1]?.new.end ?? range.end) + shiftAt(to),
    };
  });
}

/** The indexes from and up to which the hunks touch `range`, which is in the new file. */
function touching(hunks: HunkLines[], { start, end }: Lines): [number, number] {
  return [countWhile(hunks, (lines) => lines.end < start), countWhile(hunks, (lines) => lines.start <= end)];
}

/** A binary search, as a generated file can have thousands of hunks in each commit. */
function countWhile(hunks: HunkLines[], holds: (lines: Lines) => boolean): number {
  let [low, high] = [0, hunks.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(required(hunks[middle]).new)) low = middle + 1;
    else high = middle;
  }
  return low;
}
