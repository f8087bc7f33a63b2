// Says which units must land before another can be ported.

import { reachable, unique } from "../../system/lists.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Standings } from "../standing/gather.ts";
import type { Finding } from "../standing/standing.ts";

/** The unit's prerequisites that the base lacks, and the units from which the `picked` sources take lines back. */
export function unmetOf(
  { sources, units, findingOf }: Standings,
  { id, dependsOn }: Unit,
  picked: Finding[],
): string[] {
  const isMet = (other: string): boolean => {
    const unit = units.get(other);
    const kinds = unit ? sources.of(unit).map((source) => findingOf(source).standing.kind) : [];
    return kinds.includes("landed") && kinds.every((kind) => kind === "landed" || kind === "withdrawn");
  };
  const takenFrom = picked
    .flatMap(({ waitsFor }) => waitsFor.map(findingOf))
    .filter((other) => !picked.includes(other))
    .map(({ source, open }) => open.find(({ port }) => port.ours)?.port.unit ?? source.unit.id)
    // If the other unit depends on this one, waiting for it would hold back both for good.
    .filter((other) => !reachable([other], (one) => units.get(one)?.dependsOn ?? []).has(id));
  return unique([...dependsOn.filter((other) => !isMet(other)), ...takenFrom]);
}
