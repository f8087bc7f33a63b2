// What is recorded of a port because git and GitHub cannot tell: who wrote its commits, where its picks stopped, and a push
// that is unfinished. Decisions and entries store it under the same keys.
import type { Sha } from "../git/repo.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { PortBranch } from "./branch.ts";

/** The keys that each kind of decision keeps. */
// biome-ignore format: a table
export const KEPT_BY = {
  tip: [
    "branch_name", "branch_tip", "built_on", "stopped_tip", "hand_edited", "hand_picks", "own_commits",
    "pick_notes", "idle_lines", "checks", "picked_from", "mode", "dynamic_prereq_urls",
    "ai_resolved", "ai_files", "ai_outside_files", "ai_build", "ai_dropped", "ai_caveats", "ai_changelog_entry",
  ],
  stuck: [
    "conflict_files", "failed_step_index", "partial_pr_count", "failed_commit",
    "stall", "missing_prereq_prs", "missing_prereq_note", "prereq_recovery_exhausted",
    "causes", "likely_missing_prs", "conflicting_base_commits", "traced_for",
  ],
  handled: ["review_comments_seen", "last_review_addressed_at", "last_review_failure", "last_ci_analysis", "last_outdated_note"],
} as const;

/** The last three are known only to the clone that made the commits. */
export const RECORD_KEYS = [...KEPT_BY.tip, ...KEPT_BY.stuck, "earlier_tips", "publishing", "last_error"] as const;

export type PortRecord = Pick<UnitState, (typeof RECORD_KEYS)[number]>;

/** Each of the keys is set, to undefined if `from` lacks it. So laying the result over another record clears that key. */
export function withOnly<From extends object, Key extends keyof From>(
  keys: readonly Key[],
  from?: From,
): Pick<From, Key> {
  return Object.fromEntries(keys.map((key) => [key, from?.[key]])) as Pick<From, Key>;
}

/** Whether we wrote this commit to the port's branch. */
export function isOurTip(record: PortRecord | undefined, sha: Sha | undefined): boolean {
  return sha !== undefined && (record?.branch_tip === sha || !!record?.earlier_tips?.includes(sha));
}

/** Whether a pick is still to be made, as against a conflict that came from merging the base. */
export function hasFailedPick(record: PortRecord | undefined): boolean {
  return record?.failed_step_index !== undefined || record?.partial_pr_count !== undefined;
}

/** The branch is all that is left of a `resolve` that was given up: we made it, and it has no commit. */
export function isAbandoned(record: PortRecord | undefined, { local, remote, checkedOut }: PortBranch): boolean {
  return hasFailedPick(record) && !remote && !checkedOut && isOurTip(record, local) && local === record?.built_on;
}

/** An earlier command built the branch and stopped before its PR was up to date, and nobody has pushed since. */
export function canFinishPublishing({ publishing, branch_tip }: PortRecord, { local, remote }: PortBranch): boolean {
  if (!publishing || publishing.appending) return false;
  return remote === branch_tip || (local === branch_tip && remote === publishing.over);
}
