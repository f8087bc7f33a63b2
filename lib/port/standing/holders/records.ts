// What the decisions and the state say of the branches that were written for a source.
import type { Workspace } from "../../../project/workspace.ts";
import type { Remembered } from "../../../unit/decide.ts";
import { isOurTip } from "../../../unit/entry.ts";
import { hasFailedPick } from "../../../unit/status.ts";
import type { Source } from "../source.ts";
import type { Port } from "./ports.ts";

/** The keys of each tip that was pushed, oldest first, and last those of the unit's entry. */
export function recordsOf({ state, base }: Pick<Workspace, "state" | "base">, { keys, unit }: Source): Remembered[] {
  const pushed = state.decisions.about(base, keys).flatMap((one) => (one.kind === "tip" ? one.keys : []));
  const entry = state.get(unit.id);
  return entry?.branch_tip ? [...pushed, entry] : pushed;
}

/** Whether a commit that names no source must not be taken for one: a pick has failed, or we wrote every commit. */
export function isStrict(workspace: Workspace, source: Source, { pr, tip }: Port): boolean {
  const { state, base } = workspace;
  const written = recordsOf(workspace, source).some((known) => isOurTip(known, tip) && !known.hand_edited);
  return written || !!pr?.stopped || hasFailedPick(state.decisions.latest(base, source.keys, "stuck")?.keys);
}
