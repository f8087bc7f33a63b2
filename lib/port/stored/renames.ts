// Keeps the entries and decisions when the base, a unit's id or the template of its branch has changed.
import { ancestorsAmong } from "../../git/history.ts";
import { branchClashes, moveBranch, OWN_REFS, type Refs, updateRefs } from "../../git/refs.ts";
import { prsAt } from "../../github/address.ts";
import { findPulls, type PullRequest } from "../../github/pulls/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { note, warn } from "../../system/output/output.ts";
import { attemptOf, portBranchName, redMarker } from "../../unit/branch.ts";
import type { Selection } from "../../unit/selection.ts";
import { isInactive } from "../../unit/status.ts";
import { fetchSources, readDecisions } from "../sources/fetch.ts";
import { decideFromEntries } from "./import.ts";

/** A base that was renamed keeps its entries and decisions. For any other, all is worked out anew. */
export async function followBaseChange(workspace: Workspace, missingBaseExitCode?: number): Promise<void> {
  const { state, base, origin, github, repo, policy } = workspace;
  const { base_branch: former, base_tip: formerTip } = state.lastRun;
  if (!former || former === base) return;

  const unmerged = [...state.entries.values()].filter(({ status }) => origin && status !== "merged");
  const ports = prsAt(unmerged.map(({ rebase_pr_url }) => rebase_pr_url));
  const pulls = [...(await findPulls(github, ports)).values()];
  const fetched = await fetchSources(workspace, [], { missingBaseExitCode });
  await readDecisions(repo, state.decisions, fetched.refs, former);
  state.home = { base: former, origin, policy };
  // Local branches too, so that they are known as ours when the project returns to that base.
  decideFromEntries(workspace, fetched, [], () => true);
  state.home = { base, origin, policy };

  const continued = formerTip
    ? (await ancestorsAmong(repo, [formerTip], fetched.baseTip)).size > 0
    : pulls.some(({ baseBranch }) => baseBranch === base);
  if (continued && !fetched.refs.remote.has(former)) {
    warn(`${former} is gone from origin and ${base} continues it, so its ports and skips now count for ${base}`);
    for (const decision of state.decisions.on(former)) state.decisions.add({ ...decision, base });
  } else {
    const open = pulls.filter((pull) => pull.state === "open" && pull.baseBranch !== base).map(({ url }) => url);
    const left = open.length
      ? `. These ports into ${former} stay open, and are no longer kept current: ${open.join(", ")}`
      : "";
    warn(`the base was ${former} and is now ${base}, so where each unit stands is worked out anew${left}`);
    for (const id of [...state.entries.keys()]) state.remove(id);
  }
  state.updateLastRun({ base_branch: base, base_tip: undefined, onto: base });
}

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
  const tips = new Map(state.decisions.tips(base).map((tip) => [tip.keys.branch_name, tip]));
  for (const [{ headBranch, url }, unit] of owners) {
    const tip = tips.get(headBranch);
    if (tip && heirs.has(url) && tip.unit !== unit) state.decisions.add({ ...tip, unit, at: undefined });
  }
}

/**
 * Renames the branches that were never pushed, as when origin refused their names, and changes `refs` and the entries to
 * match. A branch that is checked out keeps its name until it no longer is.
 */
export async function followTemplateChange(workspace: Workspace, refs: Refs, pulls: PullRequest[]): Promise<void> {
  const { state, repo, config } = workspace;
  if (!config.push) return;
  const withPr = new Set(pulls.map(({ headBranch }) => headBranch));
  for (const [id, { branch_name: old, status, rebase_pr_url, branch_tip, last_error }] of state.entries) {
    // Under the default template, another name may be the Python tool's, and is changed only if its push failed.
    if (!config.port_prs.branch_template && !last_error) continue;
    if (!old || rebase_pr_url || isInactive(status) || withPr.has(old) || refs.remote.has(old)) continue;
    const [name, tip] = [portBranchName(workspace, id), refs.local.get(old)];
    if (attemptOf(name, old) !== undefined || refs.checkedOut.has(old)) continue;
    // A command that was killed may have renamed the branch and not saved the state.
    const isRenamed = !tip && !!branch_tip && refs.local.has(name);
    const isFree = !refs.local.has(name) && !refs.remote.has(name) && !withPr.has(name) && !branchClashes(refs)(name);
    if (!isRenamed && !(tip && isFree)) continue;
    state.update(id, { branch_name: name });
    if (!tip) continue;

    const red = refs.own.get(redMarker(old));
    const markers = [
      { ref: OWN_REFS + redMarker(old), from: red, to: undefined },
      { ref: OWN_REFS + redMarker(name), from: "any", to: red },
    ];
    if (!repo.readOnly)
      await updateRefs(repo, [moveBranch(old, tip, undefined), moveBranch(name, undefined, tip), ...markers]);
    note(`${old} was never pushed, so it ${repo.readOnly ? "would be" : "is"} renamed to ${name}`);
    refs.local.delete(old);
    refs.local.set(name, tip);
    if (red) refs.own.set(redMarker(name), red);
  }
}
