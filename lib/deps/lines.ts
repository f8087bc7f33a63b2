import type { Hunk, Lines } from "../git/diffs.ts";

export const WHOLE_FILE: Lines[] = [{ start: 0, end: Number.POSITIVE_INFINITY }];

/** As in git's merge, two changes collide also when they only lie next to each other. */
export function touches(one: Lines, other: Lines): boolean {
  return one.start <= other.end && other.start <= one.end;
}

export function touchesAny(hunks: Hunk[], ranges: Lines[]): boolean {
  return hunks.some((hunk) => ranges.some((range) => touches(hunk.new, range)));
}

/** Where `range` was before `hunks` were applied, with all that the hunks which touch it replaced. */
export function before(hunks: Hunk[], range: Lines): Lines {
  const earlier = hunks.findLast((hunk) => hunk.new.end < range.start);
  const touching = hunks.filter((hunk) => touches(hunk.new, range));
  const [first, last] = [touching[0], touching.at(-1) ?? earlier];
  const shift = (hunk: Hunk | undefined): number => (hunk ? hunk.old.end - hunk.new.end : 0);
  return {
    start: Math.min(range.start, first?.new.start ?? range.start) + shift(earlier),
    end: Math.max(range.end, last?.new.end ?? range.end) + shift(last),
  };
}
