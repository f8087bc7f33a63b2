// What a unit's status means to the steps that read it.
import { parsePrUrl } from "../github/address.ts";
import type { UnitState } from "../project/schema/state.ts";
import { hasFailedPick } from "./port-record.ts";

export const ALREADY_IN_TARGET = "already in target";
export const WITHDRAWN = "withdrawn";
export const ON_HOLD = "on hold";

/** Why a pass leaves a source alone that is on hold. */
export function onHold(reason: string | undefined): string {
  return reason ? `${ON_HOLD}: ${reason}` : ON_HOLD;
}

/** Whether it is `skipped` for what git and GitHub show, and not by a person. */
export function isDerivedSkip(entry: UnitState | undefined): boolean {
  const { status, skip_reason: reason = "" } = entry ?? {};
  return status === "skipped" && (reason.startsWith(ALREADY_IN_TARGET) || reason.startsWith(`${WITHDRAWN} — `));
}

/** As the state file spells it. */
export function statusName({ status, other_status = status }: UnitState): string {
  return status === "other" ? other_status : status;
}

/** Someone has to fix it. Outcomes of the same name mean the same. */
export function isStuck(status: string | undefined): boolean {
  return status === "conflict" || status === "build_failed";
}

/** No pass ports it again unless it is asked to. */
export function isFinished(status: string | undefined): boolean {
  return status === "merged" || status === "skipped" || status === "superseded";
}

/** Its PR, if it has one, is not kept current. */
export function isInactive(status: string): boolean {
  return isFinished(status) || status === "closed" || status === "reverted" || status === "partial";
}

/** Whether `continue` has anything to look at. */
export function awaitsContinue({ status, publishing }: UnitState): boolean {
  return status === "conflict" || status === "branch_created" || (status === "needs_review" && !!publishing);
}

/** Whether the base has the unit's change, so that its dependents may go. */
export function isInBase(entry: UnitState | undefined): boolean {
  const { status, superseded_by, skip_reason = "" } = entry ?? {};
  if (status === "superseded") return !!superseded_by && !parsePrUrl(superseded_by);
  return status === "merged" || (status === "skipped" && skip_reason.startsWith(ALREADY_IN_TARGET));
}

/** For a unit in conflict: whether that came from merging the base into its open PR. */
export function conflictsWithBase(entry: UnitState): boolean {
  return !hasFailedPick(entry) && !entry.lacks && !!entry.rebase_pr_url;
}

/** No port of it is on its way, and no pass makes one unasked. */
export function isGivenUp(status: string | undefined): boolean {
  return status === "skipped" || status === "closed" || status === "reverted" || status === "partial";
}
