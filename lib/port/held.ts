import { type PrAddress, parsePrUrl, prKey } from "../github/address.ts";
import type { State } from "../project/state.ts";
import { sourceUrls } from "./entry.ts";

/** The PRs that a hold on `pr` is about: a port PR stands for its sources, since the session knows only those. */
export function sourcesBehind(state: State, pr: PrAddress): [PrAddress, ...PrAddress[]] {
  const port = state.entries.values().find(({ rebase_pr_url = "" }) => prKey(rebase_pr_url) === prKey(pr));
  const [first = pr, ...rest] = (port ? sourceUrls(port) : []).flatMap((url) => parsePrUrl(url) ?? []);
  return [first, ...rest];
}
