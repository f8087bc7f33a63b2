// What each action of a command does to a unit's entry. What a pass only observes is written by port/record/.
import type { Sha } from "../git/repo.ts";
import type { UnitState } from "../project/schema/state.ts";
import { type State, withChanges } from "../project/state/state.ts";
import { unique } from "../system/lists.ts";
import { reportStuck } from "./decide.ts";
import { branchKeys, failedPickKeys, sourceKeys, tipKeys } from "./keys.ts";
import { hasFailedPick, KEPT_BY, withOnly } from "./port-record.ts";
import { ALREADY_IN_TARGET } from "./status.ts";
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
  | { kind: "PR opened"; url: string }
  | { kind: "blocked"; unit: Unit; by: string[] }
  | { kind: "fix begun"; port: PickedPort; files: string[] }
  | { kind: "agent started"; port: PickedPort }
  | { kind: "skipped"; reason?: string }
  | { kind: "reverted"; reason?: string };

export const NOT_STUCK = cleared(
  KEPT_BY.stuck,
  ["stopped_tip", "own_commits", "queued_prereq_units", "last_error"],
  ["superseded_by", "blocked_by", "skip_reason", "from_board", "reverted_on_both", "accepted"],
);

const CURRENT = cleared(["outdated", "lacks"]);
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
  reportStuck(state, id, entry);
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
    case "PR opened":
      return {
        status: hasFailedPick(entry) || entry?.conflict_files ? "conflict" : "needs_review",
        rebase_pr_url: event.url,
      };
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
    case "skipped":
      return { ...NOT_STUCK, ...CURRENT, status: "skipped", skip_reason: event.reason, publishing: undefined };
    case "reverted": {
      const skip_reason = event.reason || (status === "reverted" ? entry?.skip_reason : undefined);
      return { ...NOT_STUCK, status: "reverted", skip_reason, publishing: undefined };
    }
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

function cleared(...groups: (readonly (keyof UnitState)[])[]): Partial<UnitState> {
  return withOnly(groups.flat(), {} as Partial<UnitState>);
}
