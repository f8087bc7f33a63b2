// Sequential mode: builds the first unit that is not done with, unless it is waiting for someone.
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { shellWord } from "../../system/text.ts";
import type { Advice } from "../../unit/advice.ts";
import { adviceFor } from "../../unit/advice.ts";
import type { Policy } from "../../unit/policy.ts";
import { isInBase, isStuck } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Work } from "../../unit/work.ts";
import type { Facts } from "../observe/observe.ts";
import type { Selection } from "../select/select.ts";
import { applyPlan } from "./picks.ts";
import { type PlanStep, planPorts } from "./plan.ts";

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
    const staysReverted = entry?.status === "reverted" && stepFor(unit).action === "nothing";
    if (unit.passOver || entry?.status === "skipped" || staysReverted || isInBase(entry)) {
      if (wanted.has(unit)) work.leftAlone.push({ id: unit.id, unit, reason: unit.passOver });
      continue;
    }
    if (!wanted.has(unit)) {
      const reported = new Set([...work.leftAlone.map(({ id }) => id), ...work.ports.map((port) => port.unit.id)]);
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
    work.ports.push(...built.ports);
    work.merges.push(...built.merges);
    work.leftAlone.push(...built.leftAlone);
    // A unit that the base has already gives nobody a PR to merge, so the next one goes at once.
    const [port] = built.ports;
    if (!port || port.conflict || port.tip !== facts.baseTip) break;
    facts.met.add(unit.id);
  }
  return work;
}

function reasonToWait({ state, config }: Workspace, { unit, branch, action }: PlanStep): Advice | undefined {
  const entry = state.get(unit.id);
  if (!entry || (entry.publishing && action === "publish")) return undefined;
  const { reason, remedy } = adviceFor(unit.id, entry);
  const skip = `releasy skip --branch ${shellWord(unit.id)}`;
  if (entry.status === "closed") return config.pr_policy.recreate_closed_prs ? undefined : { reason, remedy: skip };
  if (isStuck(entry.status)) return branch.pr || action === "nothing" ? { reason, remedy } : undefined;
  if (entry.status === "superseded") return { reason: `${reason}, and is not merged yet` };
  if (branch.pr) return { reason: "its PR is not merged yet" };
  if (entry.status !== "needs_review" && entry.status !== "branch_created") return undefined;
  // A unit that is back from being superseded has no branch yet.
  if (!entry.branch_name) return undefined;
  return { reason: `${branch.name} is not merged yet, and has no PR that GitHub knows of`, remedy: remedy ?? skip };
}
