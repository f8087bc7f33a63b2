import type { Workspace } from "../../project/workspace.ts";
import { certain } from "../../system/errors.ts";
import { shellWord } from "../../system/text.ts";
import { adviceFor } from "../../unit/advice.ts";
import { isInBase, isStuck } from "../../unit/entry.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Untouched, Work } from "../../unit/work.ts";
import type { View } from "../observe/observe.ts";
import type { Selection } from "../select/select.ts";
import { buildPorts } from "./picks.ts";
import { type Policy, planPorts, type Step } from "./plan.ts";

/** Sequential mode: builds the first unit that is not done with, unless it is waiting for someone. */
export async function buildNextPort(
  workspace: Workspace,
  view: View,
  { all, chosen }: Selection,
  policy: Policy,
): Promise<Work> {
  const work: Work = { ports: [], merges: [], untouched: [] };
  const wanted = new Set(chosen);
  const stepFor = (unit: Unit): Step => certain(planPorts(workspace, [unit], view, policy)[0]);
  for (const unit of all) {
    const entry = workspace.state.get(unit.id);
    const staysReverted = entry?.status === "reverted" && stepFor(unit).action === "nothing";
    if (unit.passOver || entry?.status === "skipped" || staysReverted || isInBase(entry)) {
      if (wanted.has(unit)) work.untouched.push({ id: unit.id, unit, reason: unit.passOver });
      continue;
    }
    if (!wanted.has(unit)) {
      const reported = new Set([...work.untouched.map(({ id }) => id), ...work.ports.map((port) => port.unit.id)]);
      const wait = { outcome: "waiting", reason: `${unit.id} comes first`, remedy: "releasy run" } as const;
      work.untouched.push(
        ...chosen.filter(({ id }) => !reported.has(id)).map((own) => ({ id: own.id, unit: own, ...wait })),
      );
      break;
    }
    const step = stepFor(unit);
    const hold = holdUp(workspace, step);
    if (hold) {
      work.untouched.push({ id: unit.id, unit, outcome: "waiting", ...hold });
      break;
    }
    const built = await buildPorts(workspace, view, [step]);
    work.ports.push(...built.ports);
    work.merges.push(...built.merges);
    work.untouched.push(...built.untouched);
    // A unit that the base has already gives nobody a PR to merge, so the next one goes at once.
    const [port] = built.ports;
    if (!port || port.conflict || port.tip !== view.baseTip) break;
    view.met.add(unit.id);
  }
  return work;
}

function holdUp(
  { state, config }: Workspace,
  { unit, place, action }: Step,
): Pick<Untouched, "reason" | "remedy"> | undefined {
  const entry = state.get(unit.id);
  if (!entry || (entry.publishing && action === "publish")) return undefined;
  const { why, next } = adviceFor(unit.id, entry);
  const skip = `releasy skip --branch ${shellWord(unit.id)}`;
  if (entry.status === "closed")
    return config.pr_policy.recreate_closed_prs ? undefined : { reason: why, remedy: skip };
  if (isStuck(entry)) return place.pr || action === "nothing" ? { reason: why, remedy: next } : undefined;
  if (entry.status === "superseded") return { reason: `${why}, and is not merged yet` };
  if (place.pr) return { reason: "its PR is not merged yet" };
  if (entry.status !== "needs_review" && entry.status !== "branch_created") return undefined;
  // A unit that is back from being superseded has no branch yet.
  if (!entry.branch_name) return undefined;
  return { reason: `${place.branch} is not merged yet, and has no PR that GitHub knows of`, remedy: next ?? skip };
}
