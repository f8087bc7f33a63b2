// Decides what `run` does with each unit. It reads only its arguments and changes nothing.
import { branchClashes } from "../../git/refs.ts";
import { prKey } from "../../github/address.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { listSome } from "../../system/text.ts";
import { commandsFor } from "../../unit/advice.ts";
import { portBranchOf } from "../../unit/branch.ts";
import { canFinishPublishing, isAbandoned, isOurTip, sourceUrls } from "../../unit/entry.ts";
import { hasFailedPick, isInBase, isStuck } from "../../unit/status.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import type { OpenPort } from "../../unit/work.ts";
import { type Facts, progressFor } from "../observe/observe.ts";
import type { Progress } from "../observe/progress.ts";
import { anew, isPortedAgain, redo, resumesRedo } from "./again.ts";
import { type PlanStep, rebuild, rebuildIfOutdated, refuseCheckedOut } from "./step.ts";

export function planPorts(workspace: Workspace, ids: string[], facts: Facts): PlanStep[] {
  const clashOf = branchClashes(facts.refs);
  return ids.map((id) => {
    const step = decide(workspace, progressFor(facts, id), facts);
    const clash = step.action === "port" && clashOf(step.branch.name);
    if (!clash) return step;
    const reason = `git cannot have the branch ${step.branch.name} beside ${clash}`;
    return { ...step, anew: undefined, action: "refuse", reason, remedy: `Rename or delete ${clash}.` };
  });
}

/** What `refresh` does with open ports: it rebuilds those that are outdated if it may, and merges the base into the rest. */
export function planRefresh(ports: OpenPort[], facts: Facts): PlanStep[] {
  const { state } = facts.sources.workspace;
  return ports.map(({ id, pull }): PlanStep => {
    const progress = facts.progress.get(id);
    const unit = progress?.packed.claimed ?? { ...unitOf(pull, pull), id };
    const free =
      progress && !progress.unit.passOver && progress.unmet.length === 0 && state.get(id)?.status !== "build_failed";
    return (
      (free && rebuildIfOutdated(progress)) || {
        unit,
        branch: progress?.branch ?? portBranchOf(facts, pull.headBranch, pull),
        action: "merge",
        reused: free ? reusedUnit(state.get(id), progress) : undefined,
      }
    );
  });
}

/** The table in docs/projects.md, row by row. */
function decide(workspace: Workspace, progress: Progress, facts: Facts): PlanStep {
  const { state, config, policy } = workspace;
  const { unit, branch, unmet, packed, event } = progress;
  const entry = state.get(unit.id);
  const status = entry?.status;
  const news = facts.news.has(unit.id) ? (isInBase(entry) ? "already_in_target" : "skipped") : undefined;
  const nothing: PlanStep = {
    unit,
    branch,
    action: "nothing",
    reason: unit.passOver,
    outcome: unit.passOver ? undefined : news,
  };
  if (unit.passOver) return nothing;
  if (policy.redo && !resumesRedo(workspace, progress, policy.redo.request))
    return redo(workspace, progress, facts, policy.redo.force);

  // A slow pass can report a conflict after `continue` has published the fix, which is why our own tip can be a fix too.
  const isDraft = policy.takesPushedFixes && !!branch.remote && hasFailedPick(entry);
  const isFixed = !isOurTip(entry, branch.remote) || progress.findings[0]?.standing.kind === "open";
  if (isDraft && isFixed && status === "conflict" && !policy.redo) return { unit, branch, action: "take fix" };

  const again = progress.findings.filter((finding) => !branch.pr && isPortedAgain(config, unit, finding));
  if (event.kind === "settled" && again.length === 0) return nothing;
  if (unmet.length) return event.kind === "settled" ? nothing : block(progress, facts);
  if (again.length) {
    const here = { ...anew(workspace, progress, again), branch };
    const inPlace =
      again.every(({ standing }) => standing.kind === "closed") &&
      !config.pr_policy.recreate_closed_prs &&
      event.kind === "settled";
    return inPlace
      ? rebuild(workspace, here)
      : { ...here, branch: event.kind === "settled" ? portBranchOf(facts, progress.next) : branch, action: "port" };
  }

  const [fresh, appended, claimed] = [
    { unit: packed.fresh, branch },
    { unit: packed.appended, branch },
    { unit: packed.claimed, branch },
  ];
  // A cached branch may be out of date, so it counts as none; `takePrepared` reuses its commits if it is not.
  const tip = branch.cached ? undefined : (branch.remote ?? branch.local);
  const unpublished =
    config.push && entry?.branch_tip && canFinishPublishing(entry, branch) && status !== "build_failed";
  // An outdated PR is about to be replaced by those commits. Unless the agent was paid for them, a rebuild is safer.
  const isPaidUpdate = unpublished && !!branch.pr && entry.branch_tip !== branch.remote && !!entry.ai_resolved;
  if (unpublished && (isPaidUpdate || !progress.outdated || !progress.rebuildable))
    return { unit: asRecorded(entry, progress), branch, action: "publish", tip: required(entry.branch_tip) };
  if (isStuck(status) && !policy.retryFailed && !(progress.lacks && !hasFailedPick(entry))) return nothing;
  if (!tip) return { ...fresh, action: "port" };
  if (status === "build_failed") return policy.resolves ? rebuild(workspace, fresh) : nothing;

  const appends = unit.ifExists === "append" && unit.kind !== "pr";
  const rebuilt = !(appends && !progress.overfull && progress.lacks) && rebuildIfOutdated(progress);
  if (rebuilt) return rebuilt;
  const append: PlanStep =
    branch.remote || !branch.checkedOut ? { ...appended, action: "append" } : refuseCheckedOut(appended);
  const isShort = progress.lacks || progress.gained.length > 0 || hasFailedPick(entry) || entry?.publishing?.appending;
  if (appends && !progress.overfull && (isShort || !branch.pr)) return append;
  if (branch.remote && branch.pr) {
    // Someone may have pushed on top of a port whose PR was still to be brought up to date.
    const unfinished = (progress.adopted && !progress.outdated) || (entry?.publishing && !isStuck(status));
    if (unfinished) return { ...claimed, action: "publish", tip };
    // The base may have gained what the draft's pick lacked.
    if (isDraft && progress.rebuildable) return { ...fresh, action: "port" };
    return { ...claimed, action: "merge", reused: reusedUnit(entry, progress) };
  }
  if (unit.ifExists === "recreate") return rebuild(workspace, fresh);
  if (isAbandoned(entry, branch)) return { ...fresh, action: "port" };
  // What someone has made of a conflict is for `continue` to check.
  if ((isStuck(status) || hasFailedPick(entry)) && !(branch.remote && isOurTip(entry, branch.remote))) return nothing;
  if (progress.overfull) {
    const remedy = `Start over with \`${commandsFor(unit.id, entry, workspace).redo} --force\`.`;
    return { ...fresh, action: "refuse", reason: `${branch.name} gets no PR: ${progress.outdated}`, remedy };
  }
  return progress.lacks ? append : { ...claimed, action: "publish", tip };
}

/** No later pass ports a prerequisite that is not selected and has no open port, so the wait would never end. */
function block({ unit, packed, branch, unmet }: Progress, facts: Facts): PlanStep {
  const step: PlanStep = { unit: packed.fresh, branch, action: "block", unmet };
  const unselected = unmet.filter((id) => {
    const other = facts.progress.get(id);
    return unit.dependsOn.includes(id) && !other?.wanted && !other?.branch.pr;
  });
  if (unselected.length === 0) return step;
  const reason = `waits for ${listSome(unselected)}, which the session does not select`;
  return { ...step, reason, remedy: "Select what it waits for, or take that out of its depends_on." };
}

function reusedUnit(entry: UnitState | undefined, { rebuildable, packed, gained }: Progress): Unit | undefined {
  return entry?.picked_from && rebuildable && !entry.ai_resolved && gained.length === 0 ? packed.fresh : undefined;
}

/** The unit with the sources that an interrupted command had put on its branch. */
export function asRecorded(entry: UnitState, { packed: { fresh, claimed } }: Progress): Unit {
  const recorded = new Set(sourceUrls(entry).map(prKey));
  const prs = fresh.prs.filter((pr) => recorded.has(prKey(pr)) || claimed.prs.includes(pr));
  return prs.length ? { ...fresh, prs } : fresh;
}
