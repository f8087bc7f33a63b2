// Follows a branch that was renamed in a way that its labels follow too, as from `1.0` to `release/1.0`.
import type { Refs } from "../../git/refs.ts";
import type { Decisions } from "../../project/state/decisions.ts";
import { branchMeant } from "./labels.ts";

/** What origin calls a branch that it no longer has under this name. */
export function newNameOf({ remote }: Refs, base: string): string | undefined {
  return remote.has(base) ? undefined : branchMeant(base, [...remote.keys()]);
}

/** Makes the requests, skips and ports of each such branch count for its new name, once. */
export function carryOverDecisions(decisions: Decisions, refs: Refs): void {
  for (const [former, own] of Map.groupBy(decisions.all(), ({ base }) => base)) {
    const base = former && newNameOf(refs, former);
    if (!base) continue;
    const times = new Set(decisions.on(base).map(({ at, unit }) => `${at} ${unit}`));
    if (own.some(({ at, unit }) => times.has(`${at} ${unit}`))) continue;
    for (const decision of own) if (decision.standalone) decisions.add({ ...decision, base });
  }
}
