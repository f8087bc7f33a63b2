// Decides what `run` does with each unit. It reads only its arguments and changes nothing.
import { branchClashes } from "../../git/refs.ts";
import { prKey } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { listSome } from "../../system/text.ts";
import { commandsForUnit } from "../../unit/advice.ts";
import { portBranchOf } from "../../unit/branch.ts";
import { canFinishPublishing, hasFailedPick, isAbandoned, isOurTip } from "../../unit/port-record.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import type { OpenPort } from "../../unit/work.ts";
import { type Facts, progressFor } from "../observe/observe.ts";
import type { Progress } from "../observe/progress.ts";
import type { Recorded } from "../record/record.ts";
import { anew, isPortedAgain, redo, refuseMarkers, resumesRedo } from "./again.ts";
import { type PlanStep, rebuild, rebuildIfOutdated, refuseCheckedOut } from "./step.ts";

export function planPorts(workspace: Workspace, ids: string[], facts: Recorded): PlanStep[] {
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
  return ports.map(({ id, pull }): PlanStep => {
    const progress = facts.progress.get(id);
    const unit = progress?.packed.claimed ?? { ...unitOf(pull, pull), id };
    const free = progress && !progress.unit.passOver && progress.unmet.length === 0 && progress.stuck !== "build";
    return (
      (free && rebuildIfOutdated(progress)) || {
        unit,
        branch: progress?.branch ?? portBranchOf(facts, pull.headBranch, pull),
        action: "merge",
        reused: free ? reusedUnit(progress) : undefined,
      }
    );
  });
}

/** The table in docs/projects.md, row by row. */
function decide(workspace: Workspace, progress: Progress, facts: Recorded): PlanStep {
  const { config, policy } = workspace;
  const { unit, branch, unmet, packed, ended, record, stuck } = progress;
  const lacks = progress.lacking.length > 0;
  const news = facts.news.has(unit.id)
    ? ended?.standing.kind === "landed"
      ? "already_in_target"
      : "skipped"
    : undefined;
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
  const isDraft = policy.takesPushedFixes && !!branch.remote && stuck === "pick";
  const isFixed = !isOurTip(record, branch.remote) || progress.findings[0]?.standing.kind === "open";
  if (isDraft && isFixed && !policy.redo) return { unit, branch, action: "take fix" };

  const again = progress.findings.filter((finding) => !branch.pr && isPortedAgain(workspace, unit, finding));
  if (ended?.standing.kind === "partial" && policy.portsRest && again.length === 0)
    return refuseMarkers(workspace, progress);
  if (ended && again.length === 0) return nothing;
  if (unmet.length) return ended ? nothing : block(progress, facts);
  if (again.length) {
    const here = { ...anew(workspace, progress, again), branch };
    // The rest of someone else's port is the unit's first.
    const isUsed =
      progress.pulls.length > 0 ||
      !!(branch.remote ?? branch.local) ||
      again.some(({ standing }) => standing.kind === "reverted");
    const inPlace =
      again.every(({ standing }) => standing.kind === "closed") && !config.pr_policy.recreate_closed_prs && ended;
    return inPlace
      ? rebuild(workspace, record, here)
      : { ...here, branch: ended && isUsed ? portBranchOf(facts, progress.next) : branch, action: "port" };
  }

  const [fresh, appended, claimed] = [
    { unit: packed.fresh, branch },
    { unit: packed.appended, branch },
    { unit: packed.claimed, branch },
  ];
  // A cached branch may be out of date, so it counts as none; `takePrepared` reuses its commits if it is not.
  const tip = branch.cached ? undefined : (branch.remote ?? branch.local);
  const unpublished = config.push && record.branch_tip && canFinishPublishing(record, branch) && stuck !== "build";
  // An outdated PR is about to be replaced by those commits. Unless the agent was paid for them, a rebuild is safer.
  const isPaidUpdate = unpublished && !!branch.pr && record.branch_tip !== branch.remote && !!record.ai_resolved;
  if (unpublished && (isPaidUpdate || !progress.outdated || !progress.rebuildable))
    return { unit: asRecorded(progress), branch, action: "publish", tip: required(record.branch_tip) };
  if (stuck && !policy.retryFailed && !(lacks && !hasFailedPick(record))) return nothing;
  if (!tip) return { ...fresh, action: "port" };
  if (stuck === "build") return policy.resolves ? rebuild(workspace, record, fresh) : nothing;

  const appends = unit.ifExists === "append" && unit.kind !== "pr";
  const rebuilt = !(appends && !progress.overfull && lacks) && rebuildIfOutdated(progress);
  if (rebuilt) return rebuilt;
  const append: PlanStep =
    branch.remote || !branch.checkedOut ? { ...appended, action: "append" } : refuseCheckedOut(appended);
  const isShort = lacks || progress.gained.length > 0 || hasFailedPick(record) || record.publishing?.appending;
  if (appends && !progress.overfull && (isShort || !branch.pr)) return append;
  if (branch.remote && branch.pr) {
    // Someone may have pushed on top of a port whose PR was still to be brought up to date.
    const unfinished = (progress.adopted && !progress.outdated) || (record.publishing && !stuck);
    if (unfinished) return { ...claimed, action: "publish", tip };
    // The base may have gained what the draft's pick lacked.
    if (isDraft && progress.rebuildable) return { ...fresh, action: "port" };
    return { ...claimed, action: "merge", reused: reusedUnit(progress) };
  }
  if (unit.ifExists === "recreate") return rebuild(workspace, record, fresh);
  if (isAbandoned(record, branch)) return { ...fresh, action: "port" };
  // What someone has made of a conflict is for `continue` to check.
  if (stuck && !(branch.remote && isOurTip(record, branch.remote))) return nothing;
  if (progress.overfull) {
    const remedy = `Start over with \`${commandsForUnit(unit, workspace).redo} --force\`.`;
    return { ...fresh, action: "refuse", reason: `${branch.name} gets no PR: ${progress.outdated}`, remedy };
  }
  return lacks ? append : { ...claimed, action: "publish", tip };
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

function reusedUnit({ record, rebuildable, packed, gained }: Progress): Unit | undefined {
  return record.picked_from && rebuildable && !record.ai_resolved && gained.length === 0 ? packed.fresh : undefined;
}

/** The unit with the sources that an interrupted command had put on its branch. */
export function asRecorded({ madeFor = [], packed: { fresh, claimed } }: Progress): Unit {
  const recorded = new Set(madeFor.map(prKey));
  const prs = fresh.prs.filter((pr) => recorded.has(prKey(pr)) || claimed.prs.includes(pr));
  return prs.length ? { ...fresh, prs } : fresh;
}
