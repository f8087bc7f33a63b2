// The order in which units are ported.
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { prerequisitesFirst } from "../../system/lists.ts";
import type { Unit } from "../../unit/unit.ts";

/** Earliest merge first, open PRs last, then by number. */
export function byMergeTime(one: PullRequest, other: PullRequest): number {
  return mergeTime(one) - mergeTime(other) || one.number - other.number;
}

/** Prerequisites first; otherwise static features, then by earliest merge, then by lowest PR number. */
export function inPortOrder(units: Unit[]): Unit[] {
  const least = (unit: Unit, of: (pr: PullRequest) => number): number =>
    unit.prs.length ? Math.min(...unit.prs.map(of)) : 0;
  const ranked = units
    .map((unit) => ({ unit, time: least(unit, mergeTime), number: least(unit, (pr) => pr.number) }))
    .sort((one, other) => one.time - other.time || one.number - other.number);
  return prerequisitesFirst(ranked.map(({ unit }) => unit));
}

/** An open PR comes after any that is merged. */
export function mergeTime({ mergedAt }: PullRequest): number {
  return mergedAt ? Date.parse(mergedAt) : Number.MAX_SAFE_INTEGER;
}
