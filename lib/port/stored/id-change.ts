// Follows a unit whose id has changed in the session.
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { note } from "../../system/output/output.ts";
import type { Selection } from "../../unit/selection.ts";

/** Moves the entry and the decisions of an open PR to the unit that has taken that PR over. */
export function takeOverRenamed(
  { state, base }: Workspace,
  owners: Map<PullRequest, string>,
  selection: Selection,
): void {
  const selected = new Set(selection.all.map(({ id }) => id));
  const heirs = new Map(
    [...owners].flatMap(([{ url, state }, id]) => (state === "open" && selected.has(id) ? [[url, id]] : [])),
  );
  for (const [id, from] of [...state.entries]) {
    const heir = heirs.get(from.rebase_pr_url ?? "");
    if (!heir || selected.has(id)) continue;
    note(`${id} is now called ${heir}, and keeps its branch and PR`);
    state.put(heir, { ...state.get(heir), ...from });
    state.remove(id);
  }
  // So that every machine gives it to the same unit, whatever that gains later.
  const tips = new Map(
    state.decisions.on(base).flatMap((one) => (one.kind === "tip" ? [[one.keys.branch_name, one]] : [])),
  );
  for (const [{ headBranch, url }, unit] of owners) {
    const tip = tips.get(headBranch);
    if (tip && heirs.has(url) && tip.unit !== unit) state.decisions.add({ ...tip, unit, at: undefined });
  }
}
