import type { PullRequest } from "../../github/pulls.ts";
import { fail } from "../../system/errors.ts";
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

/** Keeps the given order, but moves what an item depends on before it. */
export function prerequisitesFirst<T extends { id: string; dependsOn: string[] }>(items: T[]): T[] {
  const byId = new Map(items.map((item) => [item.id, item]));
  const placed = new Set<T>();
  const place = (item: T | undefined, trail: string[]): void => {
    if (!item || placed.has(item)) return;
    const path = [...trail, item.id];
    if (trail.includes(item.id))
      fail("config", `the dependencies form a cycle: ${path.slice(trail.indexOf(item.id)).join(" → ")}`);
    for (const id of item.dependsOn) place(byId.get(id), path);
    placed.add(item);
  };
  for (const item of items) place(item, []);
  return [...placed];
}

function mergeTime({ mergedAt }: PullRequest): number {
  return mergedAt ? Date.parse(mergedAt) : Number.MAX_SAFE_INTEGER;
}
