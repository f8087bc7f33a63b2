// Decides what `run` does with each unit. It reads only its arguments and changes nothing.
import { branchClashes } from "../../git/refs.ts";
import type { Sha } from "../../git/repo.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { shellWord } from "../../system/text.ts";
import { branchNameOf, isCached, type PortBranch, portBranchName, portBranchOf } from "../../unit/branch.ts";
import { canFinishPublishing, isAbandoned, isOurTip } from "../../unit/entry.ts";
import type { Policy } from "../../unit/policy.ts";
import { hasFailedPick, isFinished, isStuck } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Facts } from "../observe/observe.ts";

export type PlanStep = { unit: Unit; branch: PortBranch } & (
  | { action: "nothing" | "refuse"; reason?: string; remedy?: string }
  | { action: "block"; unmet: string[] }
  /** Pick the unit onto the base, or pick what the branch lacks onto its tip. */
  | { action: "port" | "append" }
  /** Push the branch as it is and see that it has a PR; with `merge`, keep that PR current too. */
  | { action: "publish"; tip: Sha; merge?: boolean }
  | { action: "merge" }
);

export function planPorts(workspace: Workspace, units: Unit[], facts: Facts, policy: Policy): PlanStep[] {
  const clashOf = branchClashes(facts.refs);
  return units.map((unit) => {
    const step = decide(workspace, unit, facts, policy);
    const clash = step.action === "port" && clashOf(step.branch.name);
    if (!clash) return step;
    const reason = `git cannot have the branch ${step.branch.name} beside ${clash}`;
    return { ...step, action: "refuse", reason, remedy: `Rename or delete ${clash}.` };
  });
}

/** The first of `<branch>-1`, `-2`, … that is free here and on origin, and comes after the one in use. */
function nextBranch({ refs, reserved }: Pick<Facts, "refs" | "reserved">, first: string, current = first): string {
  const used = current.startsWith(`${first}-`) ? Number(current.slice(first.length + 1)) || 0 : 0;
  for (let number = used + 1; ; number++) {
    const branch = `${first}-${number}`;
    if (!refs.local.has(branch) && !refs.remote.has(branch) && !reserved.has(branch)) return branch;
  }
}

/** The table in docs/concepts.md, row by row. */
function decide({ state, base, config }: Workspace, unit: Unit, facts: Facts, policy: Policy): PlanStep {
  const entry = state.get(unit.id);
  const status = entry?.status;
  const branch = portBranchOf(facts, branchNameOf({ state, base }, unit.id), facts.portPrs.get(unit.id));
  branch.cached = !entry?.branch_name && isCached(facts.refs, branch.name);
  const here = { unit, branch };
  const nothing: PlanStep = { ...here, action: "nothing", reason: unit.passOver };
  const renumbered = (): PlanStep => ({
    unit,
    branch: portBranchOf(facts, nextBranch(facts, portBranchName(base, unit.id), branch.name)),
    action: "port",
  });
  const appends = unit.ifExists === "append" && unit.kind !== "pr";
  // A cached branch may be out of date, so it counts as none; `takeFromCache` reuses its commits if it is not.
  const tip = branch.cached ? undefined : (branch.remote ?? branch.local);
  const unmet = unit.dependsOn.filter((id) => !facts.met.has(id));

  if (policy.redo && !unit.passOver) {
    if (status === "merged") {
      const remedy = `If it was backed out, run \`releasy mark-reverted --branch ${shellWord(unit.id)}\` first.`;
      return { ...here, action: "refuse", reason: "its port is merged, so it cannot be redone", remedy };
    }
    if (unmet.length) return { ...here, action: "refuse", reason: `it waits for ${unmet.join(", ")} to be merged` };
    if (branch.pr && !config.push)
      return { ...here, action: "refuse", reason: "its PR cannot be closed with push: false" };
    return entry?.rebase_pr_url || status === "reverted" ? renumbered() : rebuild(here, entry, policy.redo.force);
  }
  if (unit.passOver || isFinished(status)) return nothing;
  if (status === "reverted" && !config.pr_policy.recreate_reverted_prs) return nothing;
  if (unmet.length) return status === "reverted" ? nothing : { ...here, action: "block", unmet };
  if (status === "reverted") return renumbered();
  if (config.push && entry?.branch_tip && canFinishPublishing(entry, branch)) {
    return { ...here, action: "publish", tip: entry.branch_tip };
  }
  if (isStuck(status) && !policy.retryFailed) return nothing;
  if (status === "closed") {
    if (config.pr_policy.recreate_closed_prs) return renumbered();
    return unit.ifExists === "recreate" ? rebuild(here, entry) : nothing;
  }
  if (!tip) return { ...here, action: "port" };
  if (status === "build_failed") return policy.resolves ? rebuild(here, entry) : nothing;
  if (appends) {
    return branch.remote || !branch.checkedOut ? { ...here, action: "append" } : refuseCheckedOut(here);
  }
  if (branch.remote && branch.pr) {
    // Someone may have pushed on top of a port whose PR was still to be brought up to date.
    const unfinished = facts.adopted.has(unit.id) || (entry?.publishing && !isStuck(status));
    return unfinished ? { ...here, action: "publish", tip, merge: true } : { ...here, action: "merge" };
  }
  if (unit.ifExists === "recreate") return rebuild(here, entry);
  if (isAbandoned(entry, branch)) return { ...here, action: "port" };
  // What someone has made of a conflict is for `continue` to check.
  const unchecked = (isStuck(status) || hasFailedPick(entry)) && !(branch.remote && isOurTip(entry, branch.remote));
  return unchecked ? nothing : { ...here, action: "publish", tip };
}

function rebuild(here: { unit: Unit; branch: PortBranch }, entry: UnitState | undefined, force = false): PlanStep {
  const { name: branch, local, remote, checkedOut } = here.branch;
  const tips = (here.branch.cached ? [] : [local, remote]).filter((tip) => tip !== undefined);
  if (!force && tips.length && (entry?.hand_edited || tips.some((tip) => !isOurTip(entry, tip)))) {
    // The Python tool records no tips.
    const whose = entry?.branch_name && !entry.branch_tip ? "has no record of writing" : "did not write";
    const reason = `${branch} has commits that RelEasy ${whose}, so it is not rebuilt`;
    const remedy = `Keep them with if_exists: skip, or start over with \`releasy run --only ${shellWord(here.unit.id)} --redo --force\`.`;
    return { ...here, action: "refuse", reason, remedy };
  }
  return checkedOut ? refuseCheckedOut(here) : { ...here, action: "port" };
}

function refuseCheckedOut(here: { unit: Unit; branch: PortBranch }): PlanStep {
  const reason = `${here.branch.name} is checked out, so it cannot be moved`;
  return { ...here, action: "refuse", reason, remedy: "Switch that checkout to another branch." };
}
