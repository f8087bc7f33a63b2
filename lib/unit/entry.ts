// Finds a unit's entry in the state, and reads what it says of its sources and its branch.
import type { Sha } from "../git/repo.ts";
import { type PrAddress, parsePrUrl, prKey } from "../github/address.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { State } from "../project/state/state.ts";
import { fail, required } from "../system/errors.ts";
import { type PortBranch, portBranchName } from "./branch.ts";
import { hasFailedPick } from "./status.ts";

export function sourceUrls(entry: Partial<UnitState> | undefined): string[] {
  return entry?.pr_urls ?? (entry?.pr_url ? [entry.pr_url] : []);
}

/** Whether we wrote this commit to the unit's branch. */
export function isOurTip(entry: Partial<UnitState> | undefined, sha: Sha | undefined): boolean {
  return sha !== undefined && (entry?.branch_tip === sha || !!entry?.earlier_tips?.includes(sha));
}

/** The id of the entry that `name` means: a unit id, its branch, or the URL of its port PR or of a source PR. */
export function findEntry(state: State, name: string): string | undefined {
  if (state.get(name)) return name;
  const key = parsePrUrl(name) && prKey(name);
  const to = state.home && { ...state.home, base: state.lastRun.base_branch ?? "" };
  const matches = ([id, entry]: [string, UnitState]): boolean =>
    key
      ? [entry.rebase_pr_url ?? "", ...sourceUrls(entry)].some((url) => prKey(url) === key)
      : (entry.branch_name ?? (to && portBranchName(to, id))) === name;
  return [...state.entries].find(matches)?.[0];
}

/** As `findEntry`, but it must exist. */
export function requireEntry(state: State, name: string): { id: string; entry: UnitState } {
  const id =
    findEntry(state, name) ?? fail("not_found", `${name} is not a tracked unit, nor the branch or a PR of one`);
  return { id, entry: required(state.get(id)) };
}

/** The PRs that a hold on `pr` is about: a port PR stands for its sources, since the session knows only those. */
export function sourcesBehind(state: State, pr: PrAddress): [PrAddress, ...PrAddress[]] {
  const port = state.entries.values().find(({ rebase_pr_url = "" }) => prKey(rebase_pr_url) === prKey(pr));
  const [first = pr, ...rest] = sourceUrls(port).flatMap((url) => parsePrUrl(url) ?? []);
  return [first, ...rest];
}

/** The branch is all that is left of a `resolve` that was given up: we made it, and it has no commit. */
export function isAbandoned(entry: UnitState | undefined, { local, remote, checkedOut }: PortBranch): boolean {
  return hasFailedPick(entry) && !remote && !checkedOut && isOurTip(entry, local) && local === entry?.built_on;
}

/** An earlier command built the branch and stopped before its PR was up to date, and nobody has pushed since. */
export function canFinishPublishing({ publishing, branch_tip }: UnitState, { local, remote }: PortBranch): boolean {
  if (!publishing || publishing.appending) return false;
  return remote === branch_tip || (local === branch_tip && remote === publishing.over);
}
