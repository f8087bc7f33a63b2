// A unit's life cycle: all that can happen to it, and what each event does to its entry. Only this file sets a status.
import type { Sha } from "../git/repo.ts";
import type { Status, UnitState } from "../project/schema/state.ts";
import type { State } from "../project/state/state.ts";
import { withChanges } from "../project/state/state.ts";
import type { AgentWork, BranchKeys, FailedPick, Stalled } from "./keys.ts";
import { branchKeys, failedPickKeys, sourceKeys, tipKeys } from "./keys.ts";
import { ALREADY_IN_TARGET, hasFailedPick, isStuck } from "./status.ts";
import type { Unit } from "./unit.ts";
import type { BaseMerge, NewCommits, PickedPort } from "./work.ts";

export type UnitEvent =
  /** The port has commits. With `awaitsPr`, it is to be pushed and has no PR yet. */
  | { kind: "picked"; port: PickedPort; onto: string; awaitsPr: boolean; publishing: UnitState["publishing"] }
  /** Its first pick conflicts, or all are empty. `branch` is the name that the next try must use. */
  | { kind: "nothing picked"; port: PickedPort; onto: string; sources: string; branch?: string }
  | { kind: "base merged"; merge: BaseMerge }
  /** The agent has answered a review or red CI. */
  | { kind: "commits added"; commits: NewCommits }
  /** Saved before a push whose own event must wait for it, so that after a crash the tip is known to be ours. */
  | { kind: "pushing"; keys: BranchKeys & AgentWork & Stalled; appending?: boolean }
  /** Commits on top of an open PR that did not reach origin have changed nothing. */
  | { kind: "push refused"; before: UnitState }
  | { kind: "PR opened"; url: string }
  /** GitHub has a PR for the unit's branch that the state lacks. */
  | { kind: "PR found"; unit: Unit; branch: string; url: string; failedPick: FailedPick }
  | { kind: "PR seen"; state: "open" | "closed" | "merged" }
  | { kind: "blocked"; by: string[] }
  | { kind: "unblocked" }
  | { kind: "superseded"; unit: Unit; by: string }
  /** What superseded it is gone. `pr` is the state of its own PR. */
  | { kind: "wanted again"; pr?: "open" | "closed" | "merged" }
  | { kind: "fix begun"; port: PickedPort; files: string[] }
  | { kind: "agent started"; port: PickedPort }
  /** `--redo --force` has backed up these tips, so the branch may be replaced as if they were ours. */
  | { kind: "backed up"; tips: Sha[] }
  | { kind: "skipped" }
  | { kind: "reverted"; reason?: string }
  /** By `project pull`, from the unit's PRs and cards. */
  | { kind: "recovered"; status: Status; keys: Omit<Partial<UnitState>, "status"> };

/** The `skip_reason` of a reverted unit that was then skipped. Its merged PR no longer means that the base has it. */
const SKIPPED_AFTER_REVERT = "skipped after its port was backed out";

const NOT_STUCK = cleared(
  ["conflict_files", "failed_step_index", "partial_pr_count", "failed_commit", "stopped_tip"],
  ["superseded_by", "blocked_by", "skip_reason", "last_error"],
  ["likely_missing_prs", "conflicting_base_commits", "traced_for", "queued_prereq_units"],
  ["stall", "missing_prereq_prs", "missing_prereq_note", "prereq_recovery_exhausted"],
);

const TRIED_AGAIN = cleared(["blocked_by", "last_error"]);

/** What the agent did to earlier commits says nothing of new ones. Its cost stays. */
const NO_AGENT_WORK = cleared(
  ["ai_resolved", "ai_files", "ai_outside_files", "ai_build", "ai_dropped"],
  ["ai_changelog_entry", "dynamic_prereq_urls"],
);

/** Applies the event to the unit's entry, in memory until the state is saved. */
export function record(state: State, id: string, event: UnitEvent): UnitState {
  const entry = transition(state.get(id), event);
  state.put(id, entry);
  return entry;
}

/** The entry after the event. It reads only its arguments and changes nothing. */
export function transition(entry: UnitState | undefined, event: UnitEvent): UnitState {
  return withChanges(entry ?? { status: "needs_review" }, changesFor(entry, event));
}

function changesFor(entry: UnitState | undefined, event: UnitEvent): Partial<UnitState> {
  const status = entry?.status;
  switch (event.kind) {
    case "picked": {
      const { port, onto, awaitsPr, publishing } = event;
      const { branch, kind, start, buildFailed } = port;
      const stopped = kind === "existing" ? hasFailedPick(entry) : port.conflict;
      const ready = awaitsPr ? "branch_created" : "needs_review";
      const fresh = { built_on: start, rebase_pr_url: branch.pr?.url, merged_label_applied: undefined };
      return {
        status: buildFailed ? "build_failed" : stopped ? "conflict" : ready,
        ...((kind !== "existing" || !entry?.branch_name) && pickedAnew(entry, port, onto)),
        ...(kind === "fresh" && { ...NO_AGENT_WORK, ...fresh }),
        ...TRIED_AGAIN,
        ...branchKeys(entry, port),
        ...findingsOn(port),
        publishing,
      };
    }
    case "nothing picked": {
      const { port, onto, sources, branch } = event;
      return {
        status: port.conflict ? "conflict" : "skipped",
        ...pickedAnew(entry, port, onto),
        ...NO_AGENT_WORK,
        ...findingsOn(port),
        skip_reason: port.conflict ? undefined : `${ALREADY_IN_TARGET} — empty cherry-pick (${sources})`,
        branch_name: branch,
        rebase_pr_url: port.branch.pr?.url,
        publishing: undefined,
      };
    }
    case "base merged": {
      const { merge } = event;
      const { conflicts } = merge;
      return {
        // A pick that is still to be made outweighs whatever the merge did.
        ...(hasFailedPick(entry)
          ? { ...TRIED_AGAIN, status: "conflict" }
          : { ...NOT_STUCK, status: conflicts.length ? "conflict" : "needs_review", conflict_files: conflicts }),
        ...(merge.keepsBlock && status === "blocked" && { status, blocked_by: entry?.blocked_by }),
        ...(merge.tip !== merge.start && tipKeys(entry, merge)),
        ...(merge.byHand && { hand_edited: true }),
        ...findingsOn(merge),
      };
    }
    case "commits added":
      return { ...tipKeys(entry, event.commits), last_error: undefined };
    case "pushing":
      return { ...event.keys, ...(event.appending && { publishing: { appending: true } }) };
    case "push refused":
      return { ...cleared(Object.keys(entry ?? {}) as (keyof UnitState)[]), ...event.before };
    case "PR opened":
      return { status: withOpenPr(entry), rebase_pr_url: event.url };
    case "PR found": {
      const { unit, branch, url, failedPick } = event;
      const found = { branch_name: branch, rebase_pr_url: url };
      return entry ? found : { status: withOpenPr(failedPick), ...sourceKeys(unit), ...failedPick, ...found };
    }
    case "PR seen":
      if (status === "reverted" || entry?.skip_reason === SKIPPED_AFTER_REVERT) return {};
      if (event.state === "merged") return { ...NOT_STUCK, status: "merged", publishing: undefined };
      if (status === "skipped" || status === "superseded") return {};
      if (event.state === "closed") return { status: "closed", blocked_by: undefined, publishing: undefined };
      return status === "closed" || status === "branch_created" ? { status: withOpenPr(entry) } : {};
    case "blocked":
      return { status: "blocked", blocked_by: event.by };
    case "unblocked":
      // The block hid a conflict, which is now for `continue` to see to. Otherwise the unit's next pick or merge ends it.
      return status === "blocked" && hasFailedPick(entry) ? { status: "conflict", blocked_by: undefined } : {};
    case "superseded": {
      const sources = entry ? {} : sourceKeys(event.unit);
      return { status: "superseded", ...sources, superseded_by: event.by, blocked_by: undefined };
    }
    case "wanted again": {
      const open = event.pr || hasFailedPick(entry) ? withOpenPr(entry) : "branch_created";
      return { status: event.pr === "closed" ? "closed" : open, superseded_by: undefined };
    }
    case "fix begun": {
      const { port, files } = event;
      const pick = port.conflict && { ...failedPickKeys(entry, port), ...sourceKeys(port.unit) };
      const fresh = port.kind === "fresh" && { built_on: port.start };
      return { status: "conflict", conflict_files: files, ...pick, ...fresh, ...branchKeys(entry, port) };
    }
    case "agent started": {
      // A new unit gets its entry with its first cost, so that Ctrl-C cannot lose that.
      const { conflict, unit } = event.port;
      if (entry) return {};
      return { status: conflict ? "conflict" : "branch_created", conflict_files: conflict?.files, ...sourceKeys(unit) };
    }
    case "backed up":
      return { earlier_tips: event.tips, hand_edited: undefined };
    case "skipped": {
      const afterRevert = status === "reverted" && { skip_reason: SKIPPED_AFTER_REVERT, never_superseded: true };
      return status === "skipped" ? {} : { ...NOT_STUCK, status: "skipped", publishing: undefined, ...afterRevert };
    }
    case "reverted": {
      const skip_reason = event.reason || (status === "reverted" ? entry?.skip_reason : undefined);
      return { ...NOT_STUCK, status: "reverted", skip_reason, publishing: undefined };
    }
    case "recovered":
      return {
        ...(status === "conflict" && (event.status === "needs_review" || event.status === "merged") && NOT_STUCK),
        ...(!isStuck(event.status) && { conflict_files: undefined }),
        ...(event.status !== "skipped" && status === "skipped" && { skip_reason: undefined }),
        ...(event.status !== "superseded" && { superseded_by: undefined }),
        ...event.keys,
        status: event.status,
      };
  }
}

/** What was picked, and where that stopped. */
function pickedAnew(entry: UnitState | undefined, port: PickedPort, onto: string): Partial<UnitState> {
  const never_superseded = entry?.never_superseded || entry?.status === "reverted" || entry?.status === "superseded";
  const hand_picks = port.kind === "fresh" && !port.byHand ? undefined : entry?.hand_picks;
  const picks = { ...failedPickKeys(entry, port), ...sourceKeys(port.unit) };
  return { ...NOT_STUCK, base_commit: onto, ...picks, hand_picks, never_superseded };
}

function findingsOn({ trace, agent, stalled }: Pick<PickedPort, "trace" | "agent" | "stalled">): Partial<UnitState> {
  return { ...trace, ...agent, ...stalled };
}

function withOpenPr(keys: FailedPick | undefined): Status {
  return hasFailedPick(keys) ? "conflict" : "needs_review";
}

function cleared(...groups: (keyof UnitState)[][]): Partial<UnitState> {
  return Object.fromEntries(groups.flat().map((key) => [key, undefined]));
}
