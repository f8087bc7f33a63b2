// Keeps the overlay's groups that maintainers have asked for through a new search.
import { parsePrUrl, prKey } from "../github/address.ts";
import type { Session } from "../project/schema/session.ts";
import { reachable, unique } from "../system/lists.ts";
import { warn } from "../system/output/output.ts";
import { type Unit, unitIdOf } from "../unit/unit.ts";
import { type OverlayGroup, readOverlay } from "./overlay.ts";

/**
 * A group lasts for as long as the session selects one of its PRs, or one that waits for it. One whose id the session's own
 * units wait for is settled too, even under `redo`: without it, the session would not load.
 */
export function settledGroups(
  overlay: string | undefined,
  selected: Unit[],
  { features, pr_sources }: Session,
  redo = false,
): OverlayGroup[] {
  const { groups = [], settled = [] } = overlay ? readOverlay(overlay) : {};
  const own = [...features, ...pr_sources.groups.filter(({ auto_discovered }) => !auto_discovered)];
  const isAwaited = ({ id }: OverlayGroup): boolean =>
    !/(^|-.+-)pr-\d+$/.test(id) && own.some(({ depends_on }) => depends_on.includes(id));
  const all = groups.filter((group) => isAwaited(group) || (!redo && settled.includes(group.id)));
  const keys = new Set(selected.flatMap(({ prs }) => prs.map(prKey)));
  const wanted = all.filter((group) => isAwaited(group) || group.prs.some((url) => keys.has(prKey(url))));
  const kept = reachable(wanted, ({ depends_on = [] }) => depends_on.flatMap((item) => holderOf(all, item) ?? []));
  return all.filter((group) => kept.has(group));
}

/** `settled`, and the `found` groups of other PRs. A found dependency that would close a cycle is left out. */
export function besideSettled(settled: OverlayGroup[], found: OverlayGroup[]): OverlayGroup[] {
  if (settled.length === 0) return found;
  const others = found.filter(({ id, prs }) => ![id, ...prs].some((item) => holderOf(settled, item)));
  const all = [...settled, ...others];
  const present = (item: string): OverlayGroup | undefined => holderOf(all, item);
  const needs = new Map(
    settled.map((group) => [group, (group.depends_on ?? []).flatMap((item) => present(item) ?? [])]),
  );
  const kept = others.map((group) => {
    const { depends_on: items = [], ...rest } = group;
    const acyclic = items.filter((item) => {
      const need = present(item);
      const closesCycle = !!need && reachable([need], (one) => needs.get(one) ?? []).has(group);
      if (closesCycle)
        warn(`${group.id} needs ${need.id}, which maintainers have made wait for it; that dependency is left out`);
      else if (need) needs.set(group, [...(needs.get(group) ?? []), need]);
      return !closesCycle;
    });
    return acyclic.length ? { ...rest, depends_on: unique(acyclic.map((item) => present(item)?.id ?? item)) } : rest;
  });
  return [...settled, ...kept];
}

/** `item` is a unit's id, the id that one of its PRs has alone, or the URL of one. */
export function holderOf(groups: OverlayGroup[], item: string): OverlayGroup | undefined {
  const isNamed = (url: string): boolean => {
    const pr = parsePrUrl(url);
    return !!pr && (prKey(pr) === prKey(item) || [unitIdOf(pr, pr), unitIdOf(pr, undefined)].includes(item));
  };
  return groups.find(({ id }) => id === item) ?? groups.find(({ prs }) => prs.some(isNamed));
}
