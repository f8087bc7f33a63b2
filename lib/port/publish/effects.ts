import { moveBranch, type RefUpdate } from "../../git/refs.ts";
import type { Push } from "../../git/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { prReference } from "../../github/address.ts";
import type { Status, UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type PortBranch, portBranchName } from "../../unit/branch.ts";
import { ALREADY_IN_TARGET, hasFailedPick, isOurTip, NOT_STUCK, tipKeys } from "../../unit/entry.ts";
import type { Outcome } from "../../unit/result.ts";
import { sourceKeys } from "../../unit/unit.ts";
import type { BaseMerge, PickedPort } from "../../unit/work.ts";

/**
 * What publishing a port or merge comes to: new keys for its entry, a move of its local branch, a push.
 * With `early`, only those keys are saved before the push, and `changes` waits until it went through.
 */
export type Effects = {
  outcome: Outcome;
  changes: Partial<UnitState>;
  early?: Partial<UnitState>;
  move?: RefUpdate;
  push?: Push;
};

/** What the agent did to an earlier build says nothing of a new one. Its cost stays. */
const NO_AGENT_WORK = {
  ai_resolved: undefined,
  ai_files: undefined,
  ai_outside_files: undefined,
  ai_build: undefined,
  ai_dropped: undefined,
  ai_changelog_entry: undefined,
  dynamic_prereq_urls: undefined,
} satisfies Partial<UnitState>;

export function effectsOfPort(workspace: Workspace, port: PickedPort): Effects {
  const { config, state } = workspace;
  const { unit, branch, kind, start, tip } = port;
  if (kind === "fresh" && tip === start) return effectsOfNoCommits(workspace, port);

  const entry = state.get(unit.id);
  const status = statusOf(workspace, port, entry);
  const built = buildKeys(workspace, port, entry);
  const tips = branchKeys(port, entry);

  const pushes = config.push && !port.buildFailed;
  const force = kind === "fresh" || (kind === "existing" && !!entry?.publishing?.force);
  const replaces = force ? branch.remote : undefined;
  const push = pushes && tip !== branch.remote ? { branch: branch.name, sha: tip, replaces } : undefined;
  // Picks that come out empty add no commit, but the unit still gets past its conflict, or on to the next.
  const advanced =
    kind === "append" && (!!port.conflict !== hasFailedPick(entry) || built.failed_commit !== entry?.failed_commit);
  const rewritesPr = pushes && (push !== undefined || advanced || entry?.publishing?.appending);

  const changes: Partial<UnitState> = {
    status,
    ...((kind !== "existing" || !entry?.branch_name) && built),
    ...(kind === "fresh" && {
      ...NO_AGENT_WORK,
      built_on: start,
      rebase_pr_url: branch.pr?.url,
      merged_label_applied: undefined,
    }),
    blocked_by: undefined,
    last_error: undefined,
    ...tips,
    publishing: rewritesPr ? { over: branch.remote, force: !!replaces } : entry?.publishing,
    ...port.record,
  };
  // Were the picks recorded before a push that fails, a PR that lacks them would pass for complete.
  const early =
    kind === "append" && push && entry ? { ...tips, publishing: { appending: true }, ...port.record } : undefined;
  // An existing branch that is only on origin needs no copy here.
  const move = kind === "existing" ? undefined : moveIfOurs(branch, entry, start, tip);
  const changed = !entry || advanced || tip !== (config.push ? branch.remote : branch.local);
  return { outcome: outcomeOf(port, status, changed), changes, early, move, push };
}

function statusOf(
  { config }: Workspace,
  { kind, branch, conflict, buildFailed }: PickedPort,
  entry: UnitState | undefined,
): Status {
  if (buildFailed) return "build_failed";
  if (kind === "existing" ? hasFailedPick(entry) : conflict) return "conflict";
  return branch.pr || !config.push ? "needs_review" : "branch_created";
}

function outcomeOf({ kind, start, tip }: PickedPort, status: Status, changed: boolean): Outcome {
  if (status === "build_failed") return "build_failed";
  if (status === "conflict") return "conflict";
  if (!changed) return "unchanged";
  if (kind === "fresh") return "ported";
  return kind === "append" && tip !== start ? "appended" : "published";
}

/** What was picked, and where that stopped. */
function buildKeys({ state, base }: Workspace, port: PickedPort, entry: UnitState | undefined): Partial<UnitState> {
  return {
    ...NOT_STUCK,
    base_commit: state.lastRun.onto ?? base,
    ...conflictKeys(port, entry),
    ...sourceKeys(port.unit),
    ...(port.kind === "fresh" && { hand_picks: undefined }),
    never_superseded: entry?.never_superseded || entry?.status === "reverted" || entry?.status === "superseded",
  };
}

/** Where the branch is, and whose its commits are. A tip that discover-deps cached counts as ours. */
export function branchKeys({ branch, kind, start, tip }: PickedPort, entry: UnitState | undefined): Partial<UnitState> {
  const known = branch.cached ? { status: "", branch_tip: branch.local } : entry;
  return {
    branch_name: branch.name,
    ...tipKeys(known, tip, [branch.local, branch.remote]),
    hand_edited: kind !== "fresh" && (entry?.hand_edited || !isOurTip(entry, start)),
  };
}

/** Every pick was empty, or the first one conflicts: there is no branch. */
function effectsOfNoCommits(workspace: Workspace, port: PickedPort): Effects {
  const { state, origin, base } = workspace;
  const { unit, branch, conflict, record } = port;
  const entry = state.get(unit.id);
  const references = unit.prs.map((pr) => prReference(pr, origin)).join(", ") || unit.feature?.source_branch;
  const changes: Partial<UnitState> = {
    status: conflict ? "conflict" : "skipped",
    ...buildKeys(workspace, port, entry),
    ...NO_AGENT_WORK,
    skip_reason: conflict ? undefined : `${ALREADY_IN_TARGET} — empty cherry-pick (${references})`,
    // A renumbered name is kept, or the next try would go back to the branch of the closed PR.
    branch_name: branch.remote || branch.name !== portBranchName(base, unit.id) ? branch.name : undefined,
    rebase_pr_url: branch.pr?.url,
    publishing: undefined,
    ...record,
  };
  const move =
    (branch.cached || isOurTip(entry, branch.local)) && !branch.checkedOut
      ? moveBranch(branch.name, branch.local, undefined)
      : undefined;
  return { outcome: conflict ? "conflict" : "already_in_target", changes, move };
}

export function effectsOfMerge({ state }: Workspace, { id, branch, from, tip, conflicts, record }: BaseMerge): Effects {
  const entry = state.get(id);
  // A pick that is still to be made outweighs whatever the merge did.
  const pending = hasFailedPick(entry);
  const verdict: Partial<UnitState> = pending
    ? { status: "conflict", blocked_by: undefined, last_error: undefined }
    : { ...NOT_STUCK, status: conflicts.length ? "conflict" : "needs_review", conflict_files: conflicts };
  const cleared = entry?.status === "conflict" && !pending ? "resolved" : "unchanged";
  if (tip === from) {
    // A command that was killed after its push has left the local branch behind.
    const leftBehind = branch.local && entry?.branch_tip === from;
    return {
      outcome: conflicts.length ? "conflict" : cleared,
      changes: { ...verdict, ...record },
      move: leftBehind ? moveIfOurs(branch, entry, from, tip) : undefined,
    };
  }
  const tips = {
    ...tipKeys(entry, tip, [branch.local, from]),
    hand_edited: entry?.hand_edited || !isOurTip(entry, from),
  };
  return {
    outcome: "base_merged",
    changes: { ...verdict, ...tips, ...record },
    early: { ...tips, ...record },
    move: branch.local ? moveIfOurs(branch, entry, from, tip) : undefined,
    push: { branch: branch.name, sha: tip },
  };
}

/** A local branch that is checked out, or that holds someone's unpushed work, stays where it is. */
function moveIfOurs(
  { name: branch, local, remote, checkedOut, cached }: PortBranch,
  entry: UnitState | undefined,
  start: Sha,
  tip: Sha,
): RefUpdate | undefined {
  const allOurs = cached || (isOurTip(entry, local) && !entry?.hand_edited);
  const expendable = local === undefined || local === start || local === remote || allOurs;
  return expendable && !checkedOut ? moveBranch(branch, local, tip) : undefined;
}

export function conflictKeys(
  { kind, conflict, picks, start, tip }: PickedPort,
  entry: UnitState | undefined,
): Partial<UnitState> {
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
