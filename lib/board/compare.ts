// Decides which cards to add, edit and remove.
import { prKey } from "../github/address.ts";
import type { Field } from "../github/boards/boards.ts";
import type { Card, CardEdit, DraftText, NewCard } from "../github/boards/cards.ts";
import type { PullSummary } from "../github/pulls/pulls.ts";
import { idInBranchName } from "../unit/branch.ts";
import { draftTitle } from "./draft.ts";
import { type Fields, optionNamed, optionNameOf, sameName, statusShown, valueIn } from "./fields.ts";
import type { Home } from "./open.ts";
import { allOf, cardName, isAtHome, type OwnCards, type OwnDraft } from "./own.ts";
import { roundCost, type Wanted } from "./wanted.ts";

/** What is to be written, each with the unit it is for; a card of no unit goes by its own name. */
export type Differences = {
  add: { id: string; card: NewCard }[];
  edit: { id: string; edit: CardEdit }[];
  remove: { id: string; card: Card }[];
  /** Units whose PR goes into another branch, which makes its card another project's. */
  elsewhere: string[];
};

export type Situation = {
  home: Home;
  fields: Fields;
  own: OwnCards;
  /** The port PRs that can be put on the board, or are there, by `prKey`. */
  pulls: Map<string, PullSummary>;
  /** Ids of the cards that this sync has added. */
  added: Set<string>;
  /** Units, and cards of no unit, that are left as they are. */
  spared: Set<string>;
  /** Also remove our cards that belong to no unit. */
  prune: boolean;
};

/** Compares the board with what it should show. It reads only its arguments and changes nothing. */
export function compare(wanted: Wanted[], situation: Situation): Differences {
  const { home, own, pulls, spared, prune } = situation;
  const differences: Differences = { add: [], edit: [], remove: [], elsewhere: [] };
  const claimed = new Set<Card>();
  for (const unit of wanted) {
    const { id } = unit;
    const key = prKey(unit.prUrl ?? "");
    const pull = pulls.get(key);
    const drafts = own.drafts.get(id) ?? [];
    const pullCard = own.pulls.get(key);
    // Where two entries name one PR, the first has its card.
    if (pullCard && claimed.has(pullCard)) continue;
    const cards = pullCard ? [pullCard, ...drafts] : drafts;
    for (const card of cards) claimed.add(card);
    if (spared.has(id)) continue;
    const remove = (spare: Card[]): number => differences.remove.push(...spare.map((card) => ({ id, card })));

    const card = pull ? pullCard : drafts[0];
    if (pull && !isAtHome(home, pull)) {
      differences.elsewhere.push(id);
    } else if (pull ? pull.state === "closed" && !outlivesItsPr(unit) : isGone(unit)) {
      remove(cards);
    } else if (!card) {
      differences.add.push({ id, card: pull ? { pullId: pull.id } : textOf(unit, home) });
    } else {
      const spare = drafts.filter((draft) => draft !== card);
      const edits = card.archived ? [] : editsOf(unit, card, spare[0], situation);
      differences.edit.push(...edits.map((edit) => ({ id, edit })));
      remove(spare);
    }
  }
  for (const card of allOf(own)) {
    const obsolete = prune || card.pull?.state === "closed";
    const id = cardName(card);
    if (obsolete && !claimed.has(card) && !card.archived && !spared.has(id)) differences.remove.push({ id, card });
  }
  return differences;
}

/** Units, and cards of no unit, of which the board shows a decision or a cost that the state does not have. */
export function aheadOfState(wanted: Wanted[], own: OwnCards, fields: Fields): string[] {
  const units = new Map<Card | undefined, Wanted>();
  for (const unit of wanted.toReversed()) {
    units.set(own.pulls.get(prKey(unit.prUrl ?? "")), unit);
    for (const draft of own.drafts.get(unit.id) ?? []) units.set(draft, unit);
  }
  return allOf(own).flatMap((card) => {
    const unit = units.get(card);
    const shown = statusShown(card, fields);
    const decided = shown !== unit?.status && (shown === "skipped" || shown === "reverted" || shown === "superseded");
    const paid = roundCost(Number(valueIn(card, fields.cost) ?? 0)) > (unit?.cost ?? 0);
    return !card.archived && (decided || paid) ? (unit?.id ?? cardName(card)) : [];
  });
}

/** Whether the state alone says that a unit has no card, so that its PR need not be looked up. */
export function isGone(unit: Wanted): boolean {
  return unit.status === "closed" && !outlivesItsPr(unit);
}

/** A closed PR leaves the board, unless `project pull` could learn something from its card alone. */
function outlivesItsPr({ status, cost }: Wanted): boolean {
  return cost > 0 || status === "skipped" || status === "superseded";
}

/** `former` is the draft that the card takes over from. */
function editsOf(unit: Wanted, card: Card | OwnDraft, former: Card | undefined, situation: Situation): CardEdit[] {
  const { status, cost, dev, qa } = situation.fields;
  const edits: CardEdit[] = [];
  const select = (field: Field | undefined, name: unknown): void => {
    const option = optionNamed(field, name);
    if (field && option && !sameName(valueIn(card, field), name))
      edits.push({ card, field, value: { singleSelectOptionId: option.id } });
  };

  if ("facts" in card && card.draft) {
    const text = textOf(unit, situation.home, card.facts.label);
    const body = card.draft.body.replaceAll("\r\n", "\n").trim();
    if (text.title !== card.draft.title || text.body !== body) edits.push({ card, text });
  }
  // The cost goes last, so a card without one is still new, even if the command that added it crashed.
  const shownCost = valueIn(card, cost);
  const isNew = cost ? shownCost === undefined : situation.added.has(card.id);
  if (!valueIn(card, dev)) select(dev, valueIn(former, dev) ?? (isNew ? unit.dev : undefined));
  if (!valueIn(card, qa)) select(qa, valueIn(former, qa));
  select(status, optionNameOf(unit.status));
  if (cost && (shownCost === undefined || roundCost(Number(shownCost)) !== unit.cost))
    edits.push({ card, field: cost, value: { number: unit.cost } });
  return edits;
}

function textOf({ id, label, body }: Wanted, home: Home, shown?: string): DraftText {
  // A command that does not read the session cannot know a static feature's source branch, so that one stays.
  const kept = shown && idInBranchName(home.policy.branchTemplates, shown, home.base) ? undefined : shown;
  return { title: draftTitle(id, label ?? kept ?? id), body };
}
