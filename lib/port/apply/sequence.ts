// Sequential mode: plans only the first unit that is not done with, unless it is waiting for someone.
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { type Advice, adviceFor, commandsFor } from "../../unit/advice.ts";
import { transition } from "../../unit/lifecycle.ts";
import type { Selection } from "../../unit/selection.ts";
import { isInBase, isStuck } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { type Facts, progressFor } from "../observe/observe.ts";
import { planPorts } from "./plan.ts";
import type { PlanStep } from "./step.ts";

export function planNextInSequence(workspace: Workspace, facts: Facts, { all, chosen }: Selection): PlanStep[] {
  const plan: PlanStep[] = [];
  const waiting = (unit: Unit, advice: Advice): PlanStep => {
    return { unit, branch: progressFor(facts, unit.id).branch, action: "nothing", outcome: "waiting", ...advice };
  };
  for (const unit of all) {
    const step = required(planPorts(workspace, [unit.id], facts)[0]);
    const { event } = progressFor(facts, unit.id);
    const isDone =
      event.kind === "settled" &&
      step.action === "nothing" &&
      isPassed(transition(workspace.state.get(unit.id), event));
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
    const advice = reasonToWait(workspace, step);
    return [...plan, advice ? waiting(unit, advice) : step];
  }
  return plan;
}

function isPassed(entry: UnitState): boolean {
  return entry.status === "skipped" || entry.status === "reverted" || isInBase(entry);
}

function reasonToWait(workspace: Workspace, { unit, branch, action }: PlanStep): Advice | undefined {
  const { state, config } = workspace;
  const entry = state.get(unit.id);
  if (!entry || (entry.publishing && action === "publish") || (entry.outdated && action === "port")) return undefined;
  const { reason, remedy } = adviceFor(unit.id, entry, workspace);
  const { skip } = commandsFor(unit.id, entry, workspace);
  if (entry.status === "closed") return config.pr_policy.recreate_closed_prs ? undefined : { reason, remedy: skip };
  if (isStuck(entry.status)) return branch.pr || action === "nothing" ? { reason, remedy } : undefined;
  if (entry.status === "superseded") return { reason: `${reason}, and is not merged yet` };
  if (branch.pr) return { reason: "its PR is not merged yet" };
  if (entry.status !== "needs_review" && entry.status !== "branch_created") return undefined;
  if (!branch.local && !branch.remote && action === "port" && !entry.branch_tip) return undefined;
  return { reason: `${branch.name} is not merged yet, and has no PR that GitHub knows of`, remedy: remedy ?? skip };
}
