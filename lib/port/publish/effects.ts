// Decides what publishing new commits comes to. It reads only its arguments and changes nothing.
import { moveBranch, OWN_REFS, type RefUpdate } from "../../git/refs.ts";
import type { Push } from "../../git/remote/push.ts";
import { branchRef } from "../../git/remote/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { prReference } from "../../github/address.ts";
import type { Status, UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type PortBranch, portBranchName, redMarker } from "../../unit/branch.ts";
import type { Remembered } from "../../unit/decide.ts";
import { branchKeys, failedPickKeys, tipKeys } from "../../unit/keys.ts";
import { transition, type UnitEvent } from "../../unit/lifecycle.ts";
import { hasFailedPick, isOurTip } from "../../unit/port-record.ts";
import type { Outcome } from "../../unit/result.ts";
import type { BaseMerge, NewCommits, PickedPort } from "../../unit/work.ts";

export type Effects = {
  id: string;
  branch: PortBranch;
  outcome: Outcome;
  event: UnitEvent;
  /** If given, `event` waits for the push. These keys are saved before it, so that after a crash the tip is known as ours. */
  early?: Remembered;
  /** Of the local branch. */
  move?: RefUpdate;
  /** Of the ref that marks a red build. */
  marker?: RefUpdate;
  /** The agent's work that is about to be dropped. */
  paid?: Sha;
  push?: Push;
  /** Absent for commits on top of an open PR. With `wantsPr`, its PR is due once origin has the branch. */
  port?: PickedPort;
  wantsPr?: boolean;
};

export function effectsOfPort(workspace: Workspace, made: PickedPort): Effects {
  const { config, state, base } = workspace;
  const port = made.tip === made.branch.red && !made.byHand ? { ...made, buildFailed: true } : made;
  const { unit, branch, kind, start, tip, conflict } = port;
  const { id } = unit;
  const entry = state.get(id);
  const onto = state.lastRun.onto ?? base;
  if (kind === "fresh" && tip === start) return effectsOfNoCommits(workspace, port, onto);

  const pushing = port.oneOff?.push ?? config.push;
  const wantsPr = pushing && !port.buildFailed;
  const force = kind === "fresh" || !!port.replacesMarkers || (kind === "existing" && !!entry?.publishing?.force);
  const replaces = force ? branch.remote : undefined;
  const push = wantsPr && tip !== branch.remote ? { ref: branchRef(branch.name), sha: tip, replaces } : undefined;
  // Picks that come out empty add no commit, but the unit still gets past its conflict, or on to the next.
  const { failed_commit } = failedPickKeys(entry, port);
  const advanced = kind === "append" && (!!conflict !== hasFailedPick(entry) || failed_commit !== entry?.failed_commit);
  const rewritesPr = wantsPr && (push || advanced || entry?.publishing?.appending);
  const publishing = rewritesPr ? { over: branch.remote, force: !!replaces } : entry?.publishing;
  const event = { kind: "picked", port, onto, awaitsPr: pushing && !branch.pr, publishing } as const;

  // Were the picks recorded before a push that fails, a PR that lacks them would pass for complete.
  const keys = { ...branchKeys(entry, port), ...port.agent, ...port.stalled, publishing: { appending: true } };
  const early = kind === "append" && push && entry ? keys : undefined;
  // An existing branch that is only on origin needs no copy here.
  const move = kind === "existing" && tip === start ? undefined : moveIfOurs(entry, port);
  const changed = !entry || advanced || tip !== (pushing ? branch.remote : branch.local);
  const outcome = outcomeOf(port, transition(entry, event).status, changed);
  const marker = port.buildFailed || branch.red ? markRed(branch, port.buildFailed ? tip : undefined) : undefined;
  return { id, branch, outcome, event, early, move, marker, paid: paidWork(entry, port), push, port, wantsPr };
}

function markRed({ name }: PortBranch, tip: Sha | undefined): RefUpdate {
  return { ref: OWN_REFS + redMarker(name), from: "any", to: tip };
}

/** The tip with the agent's work, if a fresh port replaces it with something that is not as good. */
function paidWork(
  entry: UnitState | undefined,
  { kind, branch, tip, conflict, buildFailed, agent }: PickedPort,
): Sha | undefined {
  const old = branch.local ?? branch.remote;
  const paid = old === branch.red || (entry?.ai_resolved && isOurTip(entry, old));
  const asGood = agent?.ai_resolved && !conflict && !buildFailed;
  return kind === "fresh" && paid && old !== tip && !asGood ? old : undefined;
}

function outcomeOf({ kind, start, tip }: PickedPort, status: Status, changed: boolean): Outcome {
  if (status === "build_failed" || status === "conflict") return status;
  if (!changed) return "unchanged";
  if (kind === "fresh") return "ported";
  return kind === "append" && tip !== start ? "appended" : "published";
}

/** Every pick was empty, or the first one conflicts: there is no branch. */
function effectsOfNoCommits(workspace: Workspace, port: PickedPort, onto: string): Effects {
  const { state, origin } = workspace;
  const { unit, branch, conflict } = port;
  const { id } = unit;
  const sources = unit.feature?.source_branch ?? unit.prs.map((pr) => prReference(pr, origin)).join(", ");
  // A renumbered name is kept, or the next try would go back to the branch of the closed PR.
  const kept = branch.remote || branch.name !== portBranchName(workspace, id) ? branch.name : undefined;
  const event = { kind: "nothing picked", port, onto, sources, branch: kept } as const;
  const ours = (branch.cached || isOurTip(state.get(id), branch.local)) && !branch.checkedOut && !branch.pr;
  const move = ours ? moveBranch(branch.name, branch.local, undefined) : undefined;
  return {
    id,
    branch,
    outcome: conflict ? "conflict" : "already_in_target",
    event,
    move,
    paid: move && paidWork(state.get(id), port),
    port,
  };
}

export function effectsOfMerge({ state }: Workspace, merge: BaseMerge): Effects {
  const { id, branch, start, tip, conflicts } = merge;
  const entry = state.get(id);
  const event = { kind: "base merged", merge } as const;
  if (tip !== start) return { id, outcome: "base_merged", event, ...pushOnTop(entry, merge) };
  const cleared = entry?.status === "conflict" && !hasFailedPick(entry) && !entry.lacks ? "resolved" : "unchanged";
  // A command that was killed after its push has left the local branch behind.
  const move = branch.local && !branch.red && entry?.branch_tip === start ? moveIfOurs(entry, merge) : undefined;
  return { id, branch, outcome: conflicts.length ? "conflict" : cleared, event, move };
}

/** For the commits that answer a review or red CI. */
export function effectsOfAddedCommits({ state }: Workspace, id: string, commits: NewCommits, shas: Sha[]): Effects {
  return {
    id,
    outcome: "appended",
    event: { kind: "commits added", commits, shas },
    ...pushOnTop(state.get(id), commits),
  };
}

function pushOnTop(
  entry: UnitState | undefined,
  commits: NewCommits & Pick<BaseMerge, "agent" | "byHand">,
): Pick<Effects, "branch" | "early" | "move" | "push"> {
  const { branch, tip, agent, byHand } = commits;
  const keys = { ...tipKeys(entry, commits), ...agent, ...(byHand && { hand_edited: true }) };
  const move = branch.local && !branch.red ? moveIfOurs(entry, commits) : undefined;
  return { branch, early: keys, move, push: { ref: branchRef(branch.name), sha: tip } };
}

/** A local branch that is checked out, or that holds someone's unpushed work, stays where it is. */
function moveIfOurs(entry: UnitState | undefined, { branch, start, tip }: NewCommits): RefUpdate | undefined {
  const { name, local, remote, checkedOut, cached, behind } = branch;
  const allOurs = cached || local === branch.red || (isOurTip(entry, local) && !entry?.hand_edited);
  const expendable = local === undefined || local === start || local === remote || behind || allOurs;
  return expendable && !checkedOut ? moveBranch(name, local, tip) : undefined;
}
