// An entry's keys in the groups that change together, and how each group is filled. None of them holds a status.
import type { z } from "zod";
import type { Sha } from "../git/repo.ts";
import type { agentWorkKeys, UnitState } from "../project/schema/state.ts";
import { unique } from "../system/lists.ts";
import { isOurTip } from "./port-record.ts";
import type { Unit } from "./unit.ts";
import type { NewCommits, PickedPort } from "./work.ts";

type Keys<Name extends keyof UnitState> = Pick<UnitState, Name>;

export type AgentWork = Partial<z.infer<typeof agentWorkKeys>>;

/** What a conflict was traced to. */
export type Trace = Keys<
  "causes" | "likely_missing_prs" | "conflicting_base_commits" | "traced_for" | "queued_prereq_units"
>;

/** Why the agent did not finish. */
export type Stalled = Keys<
  "stall" | "missing_prereq_prs" | "missing_prereq_note" | "queued_prereq_units" | "prereq_recovery_exhausted"
>;

/** Where a unit's picks stopped. */
// biome-ignore format: a list
export const FAILED_PICK_KEYS = ["conflict_files", "failed_step_index", "partial_pr_count", "failed_commit", "stopped_tip"] as const;

export type FailedPick = Keys<(typeof FAILED_PICK_KEYS)[number]>;

// biome-ignore format: a list
export const SOURCE_KEYS = ["pr_url", "pr_number", "pr_title", "pr_body", "pr_numbers", "pr_urls", "pr_author", "source_keys"] as const;

type SourceKeys = Keys<(typeof SOURCE_KEYS)[number]>;

export type BranchKeys = Keys<"branch_name" | "branch_tip" | "earlier_tips" | "hand_edited">;

export function sourceKeys({ prs, keys: source_keys }: Unit): SourceKeys {
  const { url: pr_url, number: pr_number, title: pr_title, body: pr_body, author: pr_author } = prs[0] ?? {};
  const several = prs.length > 1 ? prs : [];
  const [pr_numbers, pr_urls] = [several.map(({ number }) => number), several.map(({ url }) => url)];
  return { pr_url, pr_number, pr_title, pr_body, pr_numbers, pr_urls, pr_author, source_keys };
}

/** Undefined for a unit whose PRs cannot be read, as its entry keeps what it says of them. */
export function knownSourceKeys(unit: Unit): SourceKeys | undefined {
  return unit.prs.length || unit.feature ? sourceKeys(unit) : undefined;
}

export function failedPickKeys(entry: UnitState | undefined, port: PickedPort): FailedPick {
  const { kind, conflict, picks, start, tip } = port;
  const failed = conflict && picks[conflict.index];
  if (!conflict || !failed) return {};
  // Trying the same pick again must not hide the commits that someone has made for it since.
  const again = kind === "append" && tip === start && entry?.failed_commit === failed.source;
  return {
    conflict_files: conflict.files,
    failed_step_index: failed.step,
    partial_pr_count: failed.step,
    failed_commit: failed.source,
    stopped_tip: again ? entry.stopped_tip : tip,
  };
}

/** Where the port's branch is, and whose its commits are. A tip that discover-deps cached counts as ours. */
export function branchKeys(entry: UnitState | undefined, { branch, kind, start, tip }: PickedPort): BranchKeys {
  const keys = tipKeys(branch.cached ? { branch_tip: branch.local } : entry, { branch, start, tip });
  return { branch_name: branch.name, ...keys, hand_edited: kind !== "fresh" && keys.hand_edited };
}

/** The keys for a new tip on top of `start`. Of our earlier tips, only those that the branch is still at are kept. */
export function tipKeys(entry: BranchKeys | undefined, { branch, start, tip }: NewCommits): BranchKeys {
  const earlier = [branch.local, branch.remote].filter((sha): sha is Sha => sha !== tip && isOurTip(entry, sha));
  return { branch_tip: tip, earlier_tips: unique(earlier), hand_edited: entry?.hand_edited || !isOurTip(entry, start) };
}
