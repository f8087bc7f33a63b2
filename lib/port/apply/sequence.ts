// Sequential mode: plans only the first unit that is not done with, unless it is waiting for someone.
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { type Advice, commandsForUnit } from "../../unit/advice.ts";
import type { Selection } from "../../unit/selection.ts";
import type { Unit } from "../../unit/unit.ts";
import { progressFor } from "../observe/observe.ts";
import type { Progress } from "../observe/progress.ts";
import type { Recorded } from "../record/record.ts";
import type { Finding } from "../standing/standing.ts";
import { planPorts } from "./plan.ts";
import type { PlanStep } from "./step.ts";

export function planNextInSequence(workspace: Workspace, facts: Recorded, { all, chosen }: Selection): PlanStep[] {
  const plan: PlanStep[] = [];
  const waiting = (unit: Unit, advice: Advice): PlanStep => {
    return { unit, branch: progressFor(facts, unit.id).branch, action: "nothing", outcome: "waiting", ...advice };
  };
  for (const unit of all) {
    const step = required(planPorts(workspace, [unit.id], facts)[0]);
    const progress = progressFor(facts, unit.id);
    const isDone = progress.ended && step.action === "nothing" && isPassed(progress.ended);
    if (unit.passOver || isDone) {
      if (chosen.includes(unit)) plan.push(step);
      continue;
    }
    if (!chosen.includes(unit)) {
      const later = chosen.filter(({ id }) => !plan.some((one) => one.unit.id === id));
      return [
        ...plan,
        ...later.map((own) => waiting(own, { reason: `${unit.id} comes first`, remedy: "releasy run" })),
      ];
    }
    const advice = reasonToWait(workspace, progress, step);
    return [...plan, advice ? waiting(unit, advice) : step];
  }
  return plan;
}

/** The Python tool's `superseded` may stand for a PR that is still open. */
function isPassed({ standing, skip }: Finding): boolean {
  return standing.kind === "skipped" ? !skip?.superseded : standing.kind !== "open" && standing.kind !== "closed";
}

/** An advice without a reason leaves the words to the report, which takes them from the unit's status. */
function reasonToWait(
  workspace: Workspace,
  progress: Progress,
  { unit, branch, action }: PlanStep,
): Advice | undefined {
  const { ended, stuck, record, outdated, isSaved } = progress;
  const { skip, publish } = commandsForUnit(unit, workspace);
  const standing = ended?.standing;
  if (standing?.kind === "closed") return workspace.config.pr_policy.recreate_closed_prs ? undefined : { remedy: skip };
  if (standing?.kind === "open")
    return { reason: `${standing.holding.port.pr?.url} ports the same change, and is not merged yet` };
  if (ended) return action === "nothing" ? {} : undefined;
  if ((record.publishing && action === "publish") || (outdated && action === "port")) return undefined;
  if (stuck) return branch.pr || action === "nothing" ? {} : undefined;
  if (branch.pr) return { reason: "its PR is not merged yet" };
  if (!isSaved || action === "block" || (!branch.local && !branch.remote && !record.branch_tip)) return undefined;
  const remedy = workspace.config.push ? publish : skip;
  return { reason: `${branch.name} is not merged yet, and has no PR that GitHub knows of`, remedy };
}
