// Tells this project's cards from the others on a board.
import { parsePrUrl, prKey, sameRepo } from "../github/address.ts";
import type { Card } from "../github/boards/cards.ts";
import type { PullSummary } from "../github/pulls/pulls.ts";
import type { State } from "../project/state/state.ts";
import { idInBranchName } from "../unit/branch.ts";
import { type DraftFacts, readDraft } from "./draft.ts";
import type { Home } from "./open.ts";

export type OwnDraft = Card & { facts: DraftFacts };

/** This project's cards: PRs by `prKey`, drafts by unit id. No other card is ever written to. */
export type OwnCards = { pulls: Map<string, Card>; drafts: Map<string, OwnDraft[]> };

/** `ports` are the URLs of PRs that are known to be ours and may not be tracked. */
export function ownCards(home: Home, state: State, cards: Card[], ports: string[] = []): OwnCards {
  const tracked = new Set(
    [...ports, ...[...state.entries.values()].map(({ rebase_pr_url = "" }) => rebase_pr_url)].map(prKey),
  );
  // People's own branches can fit a template such as `{id}-{base}`, though hardly with a unit's id.
  const isNamed = (branch: string): boolean => {
    const id = idInBranchName(home.policy.branchTemplates, branch, home.base) ?? "";
    return (
      !!idInBranchName(home.policy.branchTemplates.slice(-1), branch, home.base) ||
      !!state.get(id) ||
      /\bpr-\d+$/.test(id)
    );
  };
  const isPort = (pull: PullSummary): boolean =>
    isAtHome(home, pull) && (tracked.has(prKey(pull.url)) || (!pull.fromFork && isNamed(pull.headBranch)));
  const drafts = cards.flatMap((card): OwnDraft | [] => {
    const facts = card.draft && readDraft(home, card.draft);
    return facts ? { ...card, facts } : [];
  });
  // Of doubles, the one that people see and have filled in comes first.
  drafts.sort((one, other) => Number(one.archived) - Number(other.archived) || other.values.size - one.values.size);
  return {
    pulls: new Map(cards.flatMap((card) => (card.pull && isPort(card.pull) ? [[prKey(card.pull.url), card]] : []))),
    drafts: Map.groupBy(drafts, ({ facts }) => facts.id),
  };
}

export function allOf({ pulls, drafts }: OwnCards): Card[] {
  return [...pulls.values(), ...[...drafts.values()].flat()];
}

export function isAtHome({ origin, base }: Home, pull: PullSummary): boolean {
  return pull.baseBranch === base && sameRepo(parsePrUrl(pull.url), origin);
}

/** How a report names a card. */
export function cardName(card: Card): string {
  return card.pull?.url ?? card.draft?.title ?? card.id;
}
