// What the decisions and the state say of the branches that were written for a source.
import type { Sha } from "../../../git/repo.ts";
import type { DecisionOf } from "../../../project/state/decisions.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { hasFailedPick, isOurTip, type PortRecord } from "../../../unit/port-record.ts";
import { savedOf } from "../../../unit/saved.ts";
import type { Source } from "../source.ts";
import type { Port } from "./ports.ts";

/** The record of each tip that was pushed, oldest first, and last the one that this clone has saved. */
export function recordsOf({ state, base }: Pick<Workspace, "state" | "base">, { keys, unit }: Source): PortRecord[] {
  const pushed = state.decisions.tips(base, keys).map((tip) => tip.keys);
  const saved = savedOf(state, unit.id);
  return saved ? [...pushed, saved.record] : pushed;
}

/** Whether a commit that names no source must not be taken for one: a pick has failed, or we wrote every commit. */
export function isStrict(workspace: Workspace, source: Source, { pr, tip }: Pick<Port, "pr" | "tip">): boolean {
  const { state, base } = workspace;
  // The records may be of a later port than one that is merged.
  if (pr?.state === "merged") return !!pr.stopped;
  const written = recordsOf(workspace, source).some((known) => isOurTip(known, tip) && !known.hand_edited);
  return written || !!pr?.stopped || hasFailedPick(state.decisions.latest(base, source.keys, "stuck")?.keys);
}

/** The base's commit that the decisions or the state say one of our branches started from. */
export function builtOn(workspace: Workspace, { branch, tip, claims, unit }: Port): Sha | undefined {
  const tips = tipsOf(
    workspace,
    claims.flatMap(({ keys }) => keys),
    branch,
  ).map(({ keys }) => keys);
  const saved = savedOf(workspace.state, unit ?? "")?.record;
  const known = [...(saved?.branch_name === branch ? [saved] : []), ...tips];
  return (known.findLast(({ branch_tip }) => branch_tip === tip) ?? known.at(-1))?.built_on;
}

/** The decisions about tips of this branch, oldest first. */
export function tipsOf({ state, base }: Workspace, sources: string[], branch: string): DecisionOf<"tip">[] {
  return state.decisions.tips(base, sources).filter(({ keys }) => keys.branch_name === branch);
}
