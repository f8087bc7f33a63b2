// Says which units must land before another can be ported.
import type { Workspace } from "../../project/workspace.ts";
import { reachable, unique } from "../../system/lists.ts";
import { isInBase } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Sources } from "../standing/source.ts";
import type { PassFindings } from "./assess.ts";
import type { Waits } from "./progress.ts";

/** What a unit waits for. A unit that itself depends on it is left out, as neither could ever go. */
export function waits(
  { state }: Workspace,
  sources: Sources,
  findingOf: PassFindings["findingOf"],
  units: Unit[],
): Waits {
  const byId = new Map(units.map((unit) => [unit.id, unit]));
  const isMet = (id: string): boolean => {
    const unit = byId.get(id);
    const kinds = unit ? sources.of(unit).map((source) => findingOf(source).standing.kind) : [];
    return unit
      ? kinds.includes("landed") && kinds.every((kind) => kind === "landed" || kind === "withdrawn")
      : isInBase(state.get(id));
  };
  const needs = (id: string): Set<string> => reachable([id], (one) => byId.get(one)?.dependsOn ?? []);
  return {
    unmetOf: ({ id, dependsOn }, picked) => {
      const undone = picked
        .flatMap(({ waitsFor }) => waitsFor.map(findingOf))
        .filter((other) => !picked.includes(other))
        .map(({ source, open }) => open.find(({ port }) => port.ours)?.port.unit ?? source.unit.id)
        .filter((other) => !needs(other).has(id));
      return unique([...dependsOn.filter((other) => !isMet(other)), ...undone]);
    },
  };
}
