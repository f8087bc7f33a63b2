// Binds the state to the base, when that is no longer the one that it was made for.
import { ancestorsAmong } from "../../git/history.ts";
import { prsAt } from "../../github/address.ts";
import { findPulls } from "../../github/pulls/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { warn } from "../../system/output/output.ts";
import { readDecisions } from "../sources/decisions.ts";
import { fetchSources } from "../sources/fetch.ts";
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
