// Replaces the options of the Status field without losing the cards' values.
import { type Field, type NewOption, replaceOptions } from "../github/boards/boards.ts";
import { type Card, editCards } from "../github/boards/cards.ts";
import { readBoardMemo, updateBoardMemo } from "../project/board-memo.ts";
import type { Project } from "../project/project.ts";
import { optionNamed, STATUS_OPTIONS, sameName, valueIn } from "./fields.ts";
import { type Snapshot, snapshotOf } from "./open.ts";
import { cardName } from "./own.ts";
import type { BatchWriter } from "./writer.ts";

/** An option for each status, then the others that any of the `spared` cards is on. Those that exist stay as they are. */
export function statusOptions(field: Field | undefined, spared: Card[]): NewOption[] {
  const ours = Object.values(STATUS_OPTIONS).map((one) => optionNamed(field, one.name) ?? { ...one, description: "" });
  const inUse = (field?.options ?? []).filter(
    (option) => !ours.includes(option) && spared.some((card) => sameName(valueIn(card, field), option.name)),
  );
  return [...ours, ...inUse];
}

/** Where GitHub would wipe the cards' values, they are saved to disk first, for `restoreStatuses`. */
export async function setStatusOptions(
  project: Project,
  { board, cards }: Snapshot,
  field: Field,
  options: NewOption[],
): Promise<Snapshot> {
  const values = cards.flatMap((card) => (valueIn(card, field) ? [[card.id, valueIn(card, field)]] : []));
  const { statuses } = readBoardMemo(project);
  const held = board.can.keepOptionIds ? statuses : { ...statuses, ...Object.fromEntries(values) };
  updateBoardMemo(project, { statuses: held, in_step: undefined });
  const replaced = await replaceOptions(project.github, board, field, options);
  return snapshotOf(project, { ...board, fields: board.fields.map((one) => (one === field ? replaced : one)) });
}

/** Gives each card that is still blank the Status it had before the options were replaced, whoever's card it is. */
export async function restoreStatuses(
  project: Project,
  { board, fields, cards }: Snapshot,
  writer: BatchWriter,
): Promise<void> {
  const { statuses } = readBoardMemo(project);
  const field = fields.status;
  if (!statuses || !field) return;
  const blank = cards.flatMap((card) => {
    const option = !card.archived && !valueIn(card, field) && optionNamed(field, statuses[card.id]);
    return option ? { id: cardName(card), card, option } : [];
  });
  await writer.write("Restoring statuses", blank, async (batch) => {
    const edits = batch.map(({ card, option }) => ({ card, field, value: { singleSelectOptionId: option.id } }));
    await editCards(project.github, board, edits);
    for (const { card, option } of batch) card.values.set(field.id, option.name);
  });
  if (blank.every(({ card }) => valueIn(card, field))) updateBoardMemo(project, { statuses: undefined });
}
