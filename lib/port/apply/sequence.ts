// Sequential mode: builds the first unit that is not done with, unless it is waiting for someone.
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { shellWord } from "../../system/text.ts";
import { type Advice, adviceFor } from "../../unit/advice.ts";
import { transition } from "../../unit/lifecycle.ts";
import type { Policy } from "../../unit/policy.ts";
import { isInBase, isStuck } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Work } from "../../unit/work.ts";
import { type Facts, progressFor } from "../observe/observe.ts";
import type { Selection } from "../select/select.ts";
import { applyPlan } from "./picks.ts";
import { planPorts } from "./plan.ts";
import type { PlanStep } from "./step.ts";

export async function applyNextInSequence(
  workspace: Workspace,
  facts: Facts,
  { all, chosen }: Selection,
  policy: Policy,
): Promise<Work> {
  const work: Work = { ports: [], merges: [], leftAlone: [] };
  const wanted = new Set(chosen);
  const stepFor = (unit: Unit): PlanStep => required(planPorts(workspace, [unit], facts, policy)[0]);
  for (const unit of all) {
    const entry = workspace.state.get(unit.id);
    const { event } = progressFor(facts, unit.id);
    const done = event.kind === "settled" && stepFor(unit).action === "nothing" && isPassed(transition(entry, event));
    if (unit.passOver || done) {
      if (wanted.has(unit))
        work.leftAlone.push(...(await applyPlan(workspace, facts, [stepFor(unit)], policy)).leftAlone);
      continue;
    }
    if (!wanted.has(unit)) {
      const reported = new Set(work.leftAlone.map(({ id }) => id));
      const wait = { outcome: "waiting", reason: `${unit.id} comes first`, remedy: "releasy run" } as const;
      for (const own of chosen) if (!reported.has(own.id)) work.leftAlone.push({ id: own.id, unit: own, ...wait });
      break;
    }
    const step = stepFor(unit);
    const hold = reasonToWait(workspace, step);
    if (hold) {
      work.leftAlone.push({ id: unit.id, unit, outcome: "waiting", ...hold });
      break;
    }
    const built = await applyPlan(workspace, facts, [step], policy);
    return { ...built, leftAlone: [...work.leftAlone, ...built.leftAlone] };
  }
  return work;
}

function isPassed(entry: UnitState): boolean {
  return entry.status === "skipped" || entry.status === "reverted" || isInBase(entry);
}

function reasonToWait({ state, config }: Workspace, { unit, branch, action }: PlanStep): Advice | undefined {
  const entry = state.get(unit.id);
  if (!entry || (entry.publishing && action === "publish") || (entry.outdated && action === "port")) return undefined;
  const { reason, remedy } = adviceFor(unit.id, entry);
  const skip = `releasy skip --branch ${shellWord(unit.id)}`;
  if (entry.status === "closed") return config.pr_policy.recreate_closed_prs ? undefined : { reason, remedy: skip };
  if (isStuck(entry.status)) return branch.pr || action === "nothing" ? { reason, remedy } : undefined;
  if (entry.status === "superseded") return { reason: `${reason}, and is not merged yet` };
  if (branch.pr) return { reason: "its PR is not merged yet" };
  if (entry.status !== "needs_review" && entry.status !== "branch_created") return undefined;
  if (!branch.local && !branch.remote && action === "port" && !entry.branch_tip) return undefined;
  return { reason: `${branch.name} is not merged yet, and has no PR that GitHub knows of`, remedy: remedy ?? skip };
}
