import type { Sha } from "../git/repo.ts";
import { type PrAddress, parsePrUrl, prKey } from "../github/address.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { State } from "../project/state/state.ts";
import { fail, required } from "../system/errors.ts";
import { type PortBranch, portBranchName } from "./branch.ts";

export const ALREADY_IN_TARGET = "already in target";
/** The `skip_reason` of a reverted unit that was then skipped. Its merged PR no longer means that the base has it. */
export const SKIPPED_AFTER_REVERT = "skipped after its port was backed out";

/** Spread into an update to forget that the unit was stuck. */
export const NOT_STUCK = {
  conflict_files: undefined,
  failed_step_index: undefined,
  partial_pr_count: undefined,
  failed_commit: undefined,
  stopped_tip: undefined,
  superseded_by: undefined,
  blocked_by: undefined,
  skip_reason: undefined,
  last_error: undefined,
  stall: undefined,
  likely_missing_prs: undefined,
  conflicting_base_commits: undefined,
  traced_for: undefined,
  missing_prereq_prs: undefined,
  missing_prereq_note: undefined,
  queued_prereq_units: undefined,
  prereq_recovery_exhausted: undefined,
} satisfies Partial<UnitState>;

export function sourceUrls(entry: UnitState): string[] {
  return entry.pr_urls ?? (entry.pr_url ? [entry.pr_url] : []);
}

/** Whether a pick is still to be made, as against a conflict that came from merging the base. */
export function hasFailedPick(entry: UnitState | undefined): boolean {
  return entry?.failed_step_index !== undefined || entry?.partial_pr_count !== undefined;
}

export function isStuck(entry: UnitState | undefined): boolean {
  return entry?.status === "conflict" || entry?.status === "build_failed";
}

/** Whether the base has the unit's change, so that its dependents may go. */
export function isInBase(entry: UnitState | undefined): boolean {
  if (entry?.status === "superseded") return !!entry.superseded_by && !parsePrUrl(entry.superseded_by);
  return (
    entry?.status === "merged" || (entry?.status === "skipped" && !!entry.skip_reason?.startsWith(ALREADY_IN_TARGET))
  );
}

/** Whether we wrote this commit to the unit's branch. */
export function isOurTip(entry: UnitState | undefined, sha: Sha | undefined): boolean {
  return sha !== undefined && (entry?.branch_tip === sha || !!entry?.earlier_tips?.includes(sha));
}

/** The keys that record a new tip. Of our earlier ones, only those that are still `inUse` somewhere are kept. */
export function tipKeys(entry: UnitState | undefined, tip: Sha, inUse: (Sha | undefined)[]): Partial<UnitState> {
  const earlier = new Set(inUse.filter((sha): sha is Sha => sha !== tip && isOurTip(entry, sha)));
  return { branch_tip: tip, earlier_tips: [...earlier] };
}

/** The id of the entry that `name` means: a unit id, its branch, or the URL of its port PR or of a source PR. */
export function findEntry(state: State, name: string): string | undefined {
  if (state.get(name)) return name;
  const key = parsePrUrl(name) && prKey(name);
  const { base_branch: base = "" } = state.lastRun;
  const matches = ([id, entry]: [string, UnitState]): boolean =>
    key
      ? [entry.rebase_pr_url ?? "", ...sourceUrls(entry)].some((url) => prKey(url) === key)
      : (entry.branch_name ?? portBranchName(base, id)) === name;
  return [...state.entries].find(matches)?.[0];
}

/** As `findEntry`, but it must exist. */
export function requireEntry(state: State, name: string): { id: string; entry: UnitState } {
  const id =
    findEntry(state, name) ?? fail("not_found", `${name} is not a tracked unit, nor the branch or a PR of one`);
  return { id, entry: required(state.get(id)) };
}

/** `--only` takes an id or a PR URL; another URL is a mistake, not an id that matches nothing. */
export function checkIdOrPrUrl(flag: string, name: string | undefined): void {
  if (name?.includes("://") && !parsePrUrl(name)) fail("usage", `${flag}: ${name} is not the URL of a PR`);
}

/** The PRs that a hold on `pr` is about: a port PR stands for its sources, since the session knows only those. */
export function sourcesBehind(state: State, pr: PrAddress): [PrAddress, ...PrAddress[]] {
  const port = state.entries.values().find(({ rebase_pr_url = "" }) => prKey(rebase_pr_url) === prKey(pr));
  const [first = pr, ...rest] = (port ? sourceUrls(port) : []).flatMap((url) => parsePrUrl(url) ?? []);
  return [first, ...rest];
}

/** An `onCost` that adds to a tracked unit's `ai_cost_usd` and saves it at once. */
export function chargeTo(state: State, id: string | undefined): (usd: number) => void {
  return (usd) => {
    const entry = id === undefined ? undefined : state.get(id);
    if (id === undefined || !entry) return;
    state.update(id, { ai_cost_usd: Number(((entry.ai_cost_usd ?? 0) + usd).toFixed(6)) });
    state.save();
  };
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
