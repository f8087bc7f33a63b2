// A unit's life cycle: all that can happen to it, and what each event does to its entry. Only this file sets a status.
import type { Sha } from "../git/repo.ts";
import type { Status, UnitState } from "../project/schema/state.ts";
import { type State, withChanges } from "../project/state/state.ts";
import { unique } from "../system/lists.ts";
import { type Remembered, reportStuck } from "./decide.ts";
import {
  type AgentWork,
  type BranchKeys,
  branchKeys,
  failedPickKeys,
  type Stalled,
  sourceKeys,
  tipKeys,
} from "./keys.ts";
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
  | { kind: "commits added"; commits: NewCommits; shas: Sha[] }
  /** Saved before a push whose own event must wait for it, so that after a crash the tip is known to be ours. */
  | { kind: "pushing"; keys: BranchKeys & AgentWork & Stalled; appending?: boolean }
  /** Commits on top of an open PR that did not reach origin have changed nothing. */
  | { kind: "push refused"; before: UnitState }
  | { kind: "PR opened"; url: string }
  /** Git and GitHub show that no port of ours is under way. `keys` say why. */
  | { kind: "settled"; status: Status; keys: Remembered }
  | ({ kind: "pending" } & Pending)
  /** Another unit's entry is this one's now. */
  | { kind: "renamed"; from: UnitState }
  | { kind: "blocked"; unit: Unit; by: string[] }
  | { kind: "fix begun"; port: PickedPort; files: string[] }
  | { kind: "agent started"; port: PickedPort }
  /** `--redo --force` has backed up these tips, so the branch may be replaced as if they were ours. */
  | { kind: "backed up"; tips: Sha[] }
  | { kind: "skipped"; reason?: string }
  | { kind: "reverted"; reason?: string }
  /** By `project pull`, from the unit's PRs and cards. */
  | { kind: "recovered"; status: Status; keys: Omit<Partial<UnitState>, "status"> };

/** Git and GitHub show that the unit is still to be ported, or that its port is under way. */
export type Pending = {
  /** What they and the decisions say of it. A key that is undefined no longer holds. */
  keys: Remembered;
  /** The entry is about an earlier port, which is over. */
  restarts: boolean;
  /** The decisions say that the conflict which the entry has is over. */
  resolved: boolean;
  red: boolean;
  /** A prerequisite is not in the base. */
  waits: boolean;
};

const NOT_STUCK = cleared(
  ["conflict_files", "failed_step_index", "partial_pr_count", "failed_commit", "stopped_tip"],
  ["superseded_by", "blocked_by", "skip_reason", "last_error", "own_commits", "from_board"],
  ["causes", "likely_missing_prs", "conflicting_base_commits", "traced_for", "queued_prereq_units"],
  ["stall", "missing_prereq_prs", "missing_prereq_note", "prereq_recovery_exhausted"],
);

const CURRENT = cleared(["outdated", "lacks"]);
const NO_PORT = cleared(
  ["branch_name", "branch_tip", "earlier_tips", "built_on", "hand_edited", "hand_picks", "pick_notes", "idle_lines"],
  ["rebase_pr_url", "publishing", "landed_as", "merged_label_applied", "never_superseded", "base_commit"],
  ["checks", "picked_from"],
);
const TRIED_AGAIN = cleared(["blocked_by", "last_error"]);

/** What the agent did to earlier commits says nothing of new ones. Its cost stays. */
const NO_AGENT_WORK = cleared(
  ["ai_resolved", "ai_files", "ai_outside_files", "ai_build", "ai_dropped", "ai_caveats"],
  ["ai_changelog_entry", "dynamic_prereq_urls"],
);

/** Applies the event to the unit's entry, in memory until the state is saved. */
export function record(state: State, id: string, event: UnitEvent): UnitState {
  const entry = transition(state.get(id), event);
  state.put(id, entry);
  // What was only observed can be observed again, and a push that is under way has said what it will end in.
  if (!["settled", "pending", "renamed", "pushing"].includes(event.kind)) reportStuck(state, id, entry);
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
      const { branch, kind, start, buildFailed, baseConflicts = [] } = port;
      const stopped = kind === "existing" ? hasFailedPick(entry) : port.conflict;
      const ready = awaitsPr ? "branch_created" : "needs_review";
      const fresh = {
        built_on: start,
        rebase_pr_url: branch.pr?.url,
        merged_label_applied: undefined,
        pick_notes: port.notes,
        picked_from: port.pickedFrom,
        idle_lines: port.idleLines,
        ...CURRENT,
      };
      return {
        status: buildFailed ? "build_failed" : stopped || baseConflicts.length ? "conflict" : ready,
        ...((kind !== "existing" || !entry?.branch_name) && pickedAnew(entry, port, onto)),
        ...(kind === "fresh" && { ...NO_AGENT_WORK, ...fresh }),
        ...(kind === "append" && {
          lacks: undefined,
          idle_lines: unique([...(entry?.idle_lines ?? []), ...(port.idleLines ?? [])]),
          pick_notes: unique([...(entry?.pick_notes ?? []), ...(port.notes ?? [])]),
        }),
        ...(port.builtOn && { built_on: port.builtOn }),
        ...((kind === "append" ? entry?.lacks : publishing?.force) && CURRENT),
        ...(!stopped && { conflict_files: baseConflicts }),
        ...TRIED_AGAIN,
        ...branchKeys(entry, port),
        ...findingsOn(port),
        checks: port.checks,
        publishing,
      };
    }
    case "nothing picked": {
      const { port, onto, sources, branch } = event;
      return {
        status: port.conflict ? "conflict" : "skipped",
        ...pickedAnew(entry, port, onto),
        // An open PR stays as it is, with all that an agent did to it.
        ...(!port.branch.pr && { ...NO_AGENT_WORK, checks: undefined, picked_from: undefined }),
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
        // A merge says nothing of a red build, nor of a pick that is still to be made.
        ...(status === "build_failed"
          ? {}
          : hasFailedPick(entry) || entry?.lacks
            ? { ...TRIED_AGAIN, status: "conflict" }
            : { ...NOT_STUCK, status: conflicts.length ? "conflict" : "needs_review", conflict_files: conflicts }),
        ...(status === "blocked" && !conflicts.length && { status, blocked_by: entry?.blocked_by }),
        ...(merge.tip !== merge.start && tipKeys(entry, merge)),
        ...(merge.byHand && { hand_edited: true }),
        ...findingsOn(merge),
      };
    }
    case "commits added": {
      const own_commits = hasFailedPick(entry) ? [...(entry?.own_commits ?? []), ...event.shas] : undefined;
      return { ...tipKeys(entry, event.commits), own_commits, last_error: undefined };
    }
    case "pushing":
      return { ...event.keys, ...(event.appending && { publishing: { appending: true } }) };
    case "push refused":
      return { ...cleared(Object.keys(entry ?? {}) as (keyof UnitState)[]), ...event.before };
    case "PR opened":
      return {
        status: hasFailedPick(entry) || entry?.conflict_files ? "conflict" : "needs_review",
        rebase_pr_url: event.url,
      };
    case "settled":
      return {
        ...NOT_STUCK,
        ...CURRENT,
        publishing: undefined,
        landed_as: undefined,
        checks: undefined,
        ...event.keys,
        status: event.status,
      };
    case "pending": {
      const keys = { ...(event.restarts && { ...NOT_STUCK, ...NO_AGENT_WORK, ...NO_PORT }), ...event.keys };
      const next = pendingStatus(
        event.restarts ? undefined : entry,
        withChanges(entry ?? { status: "other" }, keys),
        event,
      );
      return { ...keys, ...(next !== "blocked" && { blocked_by: undefined }), status: next };
    }
    case "renamed":
      return event.from;
    case "blocked":
      return { status: "blocked", blocked_by: event.by, ...(!entry?.branch_name && sourceKeys(event.unit)) };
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
    case "skipped":
      return { ...NOT_STUCK, ...CURRENT, status: "skipped", skip_reason: event.reason, publishing: undefined };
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
  const hand_picks = port.kind === "fresh" && !port.byHand ? undefined : entry?.hand_picks;
  const picks = { ...failedPickKeys(entry, port), ...sourceKeys(port.unit) };
  const own_commits =
    port.kind === "append" && port.tip === port.start && port.conflict ? entry?.own_commits : undefined;
  return { ...NOT_STUCK, base_commit: onto, ...picks, hand_picks, own_commits };
}

function findingsOn({ trace, agent, stalled }: Pick<PickedPort, "trace" | "agent" | "stalled">): Partial<UnitState> {
  return { ...trace, ...agent, ...stalled };
}

/** `before` is the entry as far as it is about this port, and `now` has the observed keys. */
function pendingStatus(before: UnitState | undefined, now: UnitState, { red, waits, resolved }: Pending): Status {
  const status = before?.status;
  if (status === "blocked" && waits) return status;
  if (red) return "build_failed";
  if (hasFailedPick(now) || now.lacks || now.conflict_files) return "conflict";
  // The Python tool does not always say what conflicts.
  if (status === "conflict" && !resolved && !before?.lacks && !hasFailedPick(before)) return status;
  if (status === "other") return status;
  if (now.rebase_pr_url) return "needs_review";
  // Only `run` ends the wait of a unit that has nothing yet, so that whoever runs the blocked units finds it.
  return status === "needs_review" || status === "blocked" ? status : "branch_created";
}

function cleared(...groups: (keyof UnitState)[][]): Partial<UnitState> {
  return Object.fromEntries(groups.flat().map((key) => [key, undefined]));
}
