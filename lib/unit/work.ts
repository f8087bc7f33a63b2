import type { CommitPick, PickConflict } from "../git/pick.ts";
import type { Sha } from "../git/repo.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { PortBranch } from "./branch.ts";
import type { Outcome } from "./result.ts";
import type { Unit } from "./unit.ts";

/** A unit's commits, made in the object store. No branch points at them yet. */
export type PickedPort = {
  unit: Unit;
  branch: PortBranch;
  /** Picked onto the base, picked onto the branch's tip, or taken as it is. */
  kind: "fresh" | "append" | "existing";
  /** What the picks went onto. */
  start: Sha;
  /** After a conflict, the last pick that applied. */
  tip: Sha;
  picks: UnitPick[];
  conflict?: PickConflict;
  /** The picks are all there, but must not be pushed. */
  buildFailed?: boolean;
  /** More keys for the unit's entry. */
  record: Partial<UnitState>;
};

/** The base merged into an open port. `tip` is still `from` if there is nothing to push. */
export type BaseMerge = {
  id: string;
  branch: PortBranch;
  base: string;
  baseTip: Sha;
  from: Sha;
  tip: Sha;
  /** The branch has the base's tip already. */
  current: boolean;
  conflicts: string[];
  record: Partial<UnitState>;
};

/** A unit for which nothing is built. With `error` it makes the command fail. */
export type LeftAlone = {
  id: string;
  unit?: Unit;
  reason?: string;
  remedy?: string;
  error?: boolean;
  unmet?: string[];
  /** Where the one that follows from the other keys would mislead. */
  outcome?: Outcome;
};

/** What a pass has made and not yet published. */
export type Work = { ports: PickedPort[]; merges: BaseMerge[]; leftAlone: LeftAlone[] };

export const NO_WORK: Work = { ports: [], merges: [], leftAlone: [] };

/** `step` is the PR's place in its unit, or in a static feature the commit's. `source` is the commit on the source side. */
export type UnitPick = CommitPick & { step: number; source: Sha };
