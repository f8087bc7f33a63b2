// What the decisions say of a unit, as keys of its entry. It reads only its arguments and changes nothing.
import type { Sha } from "../../git/repo.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { PortBranch } from "../../unit/branch.ts";
import { KEPT_BY, keptKeys, type Remembered } from "../../unit/decide.ts";
import { canFinishPublishing, isOurTip } from "../../unit/entry.ts";
import { isInactive } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { tipsOf } from "../standing/holders/records.ts";
import { keysOf } from "../standing/standing.ts";
import { costOf } from "../stored/import.ts";
import type { Sorted } from "./assess.ts";
import type { Place } from "./place.ts";

/** In `always` and `keys`, a key that is undefined no longer holds. */
export type Recalled = {
  /** The entry is about the unit's present port, and not about an earlier one. */
  samePort: boolean;
  /** What holds whatever becomes of that port. */
  always: Remembered;
  /** What the entry lacks of that port. */
  keys: Remembered;
  /** All that is known of it. */
  known: Partial<UnitState>;
  /** The last reported conflict is over. */
  resolved: boolean;
};

export function recall(
  workspace: Workspace,
  { id }: Unit,
  { findings, claimed, members }: Sorted,
  { branch, port, pulls }: Place,
): Recalled {
  const entry = workspace.state.get(id);
  const sources = keysOf([...findings, ...claimed]);
  const hasEnded = pulls.some((pull) => pull.url === entry?.rebase_pr_url && pull !== branch.pr);
  const samePort =
    !!entry && !isInactive(entry.status) && (entry.branch_name ?? branch.name) === branch.name && !hasEnded;
  // A unit that was set aside and is back keeps what is known of its branch.
  const isBack = !samePort && entry?.branch_name === branch.name && !!port;
  const { keys: stuck, resolved } = recallStuck(workspace, samePort ? entry : undefined, keysOf(members));
  const keys = {
    ...(isBack && { ...keptKeys("tip", entry), earlier_tips: entry.earlier_tips }),
    ...recallTip(workspace, samePort || isBack ? entry : undefined, branch, sources),
    ...stuck,
  };
  return {
    samePort,
    always: recallAlways(workspace, sources),
    keys,
    known: { ...(samePort && entry), ...keys },
    resolved,
  };
}

function recallAlways({ state, base }: Workspace, sources: string[]): Remembered {
  const handled = state.decisions.latest(base, sources, "handled");
  const cost = costOf(state.decisions, base, sources);
  return { ...(handled && only("handled", handled.keys)), ...(cost > 0 && { ai_cost_usd: cost }) };
}

/** Whose the branch's commits are. `entry` is absent if it is about another port. */
function recallTip(
  workspace: Workspace,
  entry: UnitState | undefined,
  branch: PortBranch,
  sources: string[],
): Remembered {
  const tips = tipsOf(workspace, sources, branch.name).map(({ keys }) => keys);
  const { local, remote } = branch;
  const pushed = (sha: Sha | undefined): Remembered | undefined =>
    tips.findLast(({ branch_tip }) => branch_tip === sha);
  const last = pushed(remote ?? local) ?? (remote ? tips.at(-1) : undefined);
  if (!last || last.branch_tip === entry?.branch_tip) return {};
  const unpushed =
    entry?.branch_tip && local === entry.branch_tip && (!pushed(local) || canFinishPublishing(entry, branch));
  // This machine's work comes first, unless another has replaced what it was built for.
  if (unpushed && (isOurTip(entry, remote) || !pushed(remote))) return {};

  const ours = local && local !== last.branch_tip && (pushed(local) ?? (isOurTip(entry, local) ? entry : undefined));
  const earlier_tips = ours && !ours.hand_edited ? [local] : undefined;
  return { ...only("tip", last), earlier_tips, publishing: undefined, last_error: undefined };
}

/** The reported conflict of the port that is to hold `sources`. */
function recallStuck(
  { state, base }: Workspace,
  entry: UnitState | undefined,
  sources: string[],
): Pick<Recalled, "keys" | "resolved"> {
  const stuck = state.decisions.latest(base, sources, "stuck", "cleared", "redo");
  if (stuck?.kind !== "stuck") return { keys: {}, resolved: false };
  const resolved = Object.keys(stuck.keys).length === 0;
  const applies = resolved || stuck.sources.every((key) => sources.includes(key));
  const isNew = applies && !Bun.deepEquals(stuck.keys, keptKeys("stuck", entry));
  return { keys: isNew ? only("stuck", stuck.keys) : {}, resolved };
}

/** All keys that this kind keeps, so that those which `keys` lacks are cleared. A decision can set no other. */
function only(kind: keyof typeof KEPT_BY, keys: Remembered): Remembered {
  return Object.fromEntries(KEPT_BY[kind].map((key) => [key, keys[key as keyof Remembered]]));
}
