// The importer of old state files. Earlier releases and the Python tool kept in entries what is now a decision or a ref.
import { OWN_REFS, type Refs, type RefUpdate, updateRefs } from "../../git/refs.ts";
import { parsePrUrl } from "../../github/address.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Decision, DecisionContent } from "../../project/schema/decision.ts";
import type { State } from "../../project/state/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { attemptOf, firstNames, redMarker } from "../../unit/branch.ts";
import { costOf, decide, keptKeys, keysOfPort, sumOfCosts } from "../../unit/decide.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { isOurTip } from "../../unit/port-record.ts";
import { isDerivedSkip, isFinished, isInactive } from "../../unit/status.ts";
import type { Fetched } from "../sources/fetch.ts";

/**
 * A skip, a revert, a cost or a tip that an entry has and the decisions lack becomes a decision, older than any other.
 * The same entry gives the same lines on every machine.
 */
export function decideFromEntries(
  { state, config, policy }: Workspace,
  { refs, baseTip }: Fetched,
  pulls: PullRequest[],
  isShared = (branch: string): boolean => refs.remote.has(branch),
): void {
  const { base, origin } = required(state.home);
  for (const [id, entry] of state.entries) {
    const { status, skip_reason: reason, branch_name: branch = "", ai_cost_usd: cost = 0 } = entry;
    if (status === "merged" && !cost && !entry.hand_picks && !entry.never_superseded) continue;
    const sources = entry.source_keys ?? keysOfPort(id, sourceUrls(entry), origin);
    const known = state.decisions.about(base, sources);
    const has = (...kinds: Decision["kind"][]): boolean => known.some(({ kind }) => kinds.includes(kind));
    const add = (content: DecisionContent, at = 0): void => decide(state, id, { ...content, at });

    if (!has("skip", "reverted", "redo", "cleared", "closed")) {
      const first = required(firstNames({ base, policy }, id).at(-1));
      const afterClosed =
        !state.lastRun.base_tip &&
        !isInactive(status) &&
        !!branch &&
        !entry.rebase_pr_url &&
        pulls.some(({ state, headBranch }) => state === "closed" && attemptOf(first, headBranch) !== undefined);
      if (afterClosed || (entry.never_superseded && reason !== SKIPPED_AFTER_REVERT)) {
        const own = parsePrUrl(entry.rebase_pr_url ?? "")?.number;
        const upto = entry.never_superseded ? (entry.built_on ?? (own ? undefined : baseTip)) : undefined;
        add({ kind: "redo", branch: branch || first, after: own ? own - 1 : (pulls.at(-1)?.number ?? 0), upto });
      }
      importRevertMark(state, id);
      if (reason === SKIPPED_AFTER_REVERT) add({ kind: "reverted" }, 1);
      if (status === "skipped" && !isDerivedSkip(entry)) add({ kind: "skip", reason }, 2);
      if (status === "superseded" && !entry.superseded_by && !entry.from_board)
        add({ kind: "skip", reason, superseded: true }, 2);
    }

    const unshared = sumOfCosts([cost, -costOf(state.decisions, base, sources)]);
    if (unshared > 0) add({ kind: "cost", usd: unshared }, known.length);
    const worthKeeping =
      entry.hand_picks || (!isFinished(status) && isShared(branch) && !entry.publishing && status !== "build_failed");
    if (entry.branch_tip && worthKeeping && !has("tip"))
      add({ kind: "tip", project: config.name, keys: keptKeys("tip", entry) });
    for (const kind of isInactive(status) ? [] : (["stuck", "handled"] as const)) {
      const keys = keptKeys(kind, entry);
      if (Object.keys(keys).length && !has(kind)) add({ kind, keys });
    }
  }
}

/** The `skip_reason` that earlier releases gave a reverted unit that was then skipped. */
const SKIPPED_AFTER_REVERT = "skipped after its port was reverted";

/** `mark-reverted` used to leave only a status. A revert that a pass has found also has `landed_as`. */
export function importRevertMark(state: State, id: string): void {
  const { status, landed_as, skip_reason: reason } = required(state.get(id));
  if (status === "reverted" && !landed_as) decide(state, id, { kind: "reverted", reason, at: 1 });
}

/** Gives each commit that an entry calls a failed build the ref that marks it as one. Changes `refs` to match. */
export async function importFailedBuilds({ state, repo }: Workspace, refs: Refs): Promise<void> {
  const markers: RefUpdate[] = [];
  for (const entry of state.entries.values()) {
    const { status, ai_build, branch_name: branch = "", branch_tip } = entry;
    const local = status === "build_failed" || ai_build === "failed" ? refs.local.get(branch) : undefined;
    if (!local || local === refs.remote.get(branch) || refs.own.has(redMarker(branch))) continue;
    const red = isOurTip(entry, local) ? local : (branch_tip ?? local);
    refs.own.set(redMarker(branch), red);
    markers.push({ ref: OWN_REFS + redMarker(branch), from: "any", to: red });
  }
  if (!repo.readOnly) await updateRefs(repo, markers);
}
