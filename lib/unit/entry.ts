// Finds a unit's entry in the state, and reads what it says of its sources and its branch.
import { type PrAddress, parsePrUrl, prKey, prsAt } from "../github/address.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { State } from "../project/state/state.ts";
import { fail, required } from "../system/errors.ts";
import { portBranchName } from "./branch.ts";

export function sourceUrls(entry: Partial<UnitState> | undefined): string[] {
  return entry?.pr_urls ?? (entry?.pr_url ? [entry.pr_url] : []);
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

/** The id of the entry whose port PR this is. */
export function entryWithPort(state: State, pr: PrAddress): string | undefined {
  return [...state.entries].find(([, { rebase_pr_url = "" }]) => prKey(rebase_pr_url) === prKey(pr))?.[0];
}

/** The ids of the entries that have a source with this number, in any repo. */
export function entriesWithNumber(state: State, number: number): string[] {
  return [...state.entries].flatMap(([id, one]) => ((one.pr_numbers ?? [one.pr_number]).includes(number) ? id : []));
}

/** The PRs that a hold on `pr` is about: a port PR stands for its sources, since the session knows only those. */
export function sourcesBehind(state: State, pr: PrAddress): [PrAddress, ...PrAddress[]] {
  const [first = pr, ...rest] = prsAt(sourceUrls(state.get(entryWithPort(state, pr) ?? "")));
  return [first, ...rest];
}
