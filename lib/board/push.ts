// Writes the state to the board.
import { parsePrUrl, prKey, sameRepo } from "../github/address.ts";
import { createField } from "../github/boards/boards.ts";
import { addCards, deleteCards, editCards, readCards } from "../github/boards/cards.ts";
import { findPulls, type PullSummary } from "../github/pulls/pulls.ts";
import { readBoardMemo, updateBoardMemo } from "../project/board-memo.ts";
import type { Project } from "../project/project.ts";
import { rethrowUnless } from "../system/errors.ts";
import { unique } from "../system/lists.ts";
import { warn } from "../system/output/output.ts";
import { listSome, shortHash } from "../system/text.ts";
import { aheadOfState, compare, type Differences, isGone } from "./compare.ts";
import { FIELDS, optionNamed, optionNameOf } from "./fields.ts";
import { canCreate, explainAccess, type Home, homeOf, openBoard, type Snapshot, snapshotOf } from "./open.ts";
import { ownCards } from "./own.ts";
import { restoreStatuses } from "./status-options.ts";
import { type Wanted, wantedCards } from "./wanted.ts";
import { BatchWriter, type Failure } from "./writer.ts";

/** Unit ids; a removed card of no unit goes by its URL or title. */
export type Pushed = { added: string[]; refreshed: string[]; removed: string[]; failed: Failure[] };

export const NOTHING_PUSHED: Pushed = { added: [], refreshed: [], removed: [], failed: [] };

/** Whether the last sync went through, and put on the board what this one would. */
export function isInStep(project: Project, url: string): boolean {
  return readBoardMemo(project).in_step === digestOf(url, wantedCards(project, homeOf(project)));
}

/** `prune` removes our cards of no unit. `overwrite` spares no card for knowing more than a new state. */
type Force = { prune?: boolean; overwrite?: boolean };

/** Makes this project's cards show its state: reads everything, then writes the differences. */
export async function pushToBoard(project: Project, url: string, force: Force = {}): Promise<Pushed> {
  const { state, dryRun } = project;
  const board = await openBoard(project, url);
  // A state that was lost looks like this, and the board may be all that is left of it.
  if (state.entries.size === 0) return NOTHING_PUSHED;

  const home = homeOf(project);
  const wanted = wantedCards(project, home);
  const snapshot = await snapshotOf(project, board);
  const pulls = await portPulls(project, home, wanted, snapshot);
  const cautious = readBoardMemo(project).new_state && !force.overwrite;
  const spared = new Set(cautious ? aheadOfState(wanted, ownCards(home, state, snapshot.cards), snapshot.fields) : []);
  const before = new Set(snapshot.cards.map(({ id }) => id));
  const differences = (): Differences => {
    const { fields, cards } = snapshot;
    const added = new Set(cards.flatMap(({ id }) => (before.has(id) ? [] : id)));
    const own = ownCards(home, state, cards);
    return compare(wanted, { home, fields, own, pulls, added, spared, prune: !!force.prune });
  };
  const first = differences();
  warnOfGaps(snapshot, wanted, first);
  if (spared.size) {
    warn(
      `the cards of ${listSome([...spared])} hold a status or cost that the newly created state file lacks, so they are left alone; ` +
        "`releasy project pull` recovers those, and `releasy project push` overwrites them",
    );
  }
  if (dryRun) return summarise(first, first, []);

  const writer = new BatchWriter(project.github);
  updateBoardMemo(project, { in_step: undefined, new_state: spared.size > 0 || undefined });
  const rest = await writeDifferences(project, snapshot, pulls, writer, differences).catch(explainAccess);
  // After a stumble the next command looks again, in case a request that timed out has landed since.
  const complete = !writer.hadFailure && writer.failed.length === 0 && spared.size === 0;
  if (complete) updateBoardMemo(project, { in_step: digestOf(url, wanted), statuses: undefined });
  return summarise(first, rest, writer.failed);
}

/** Adds, then edits, then removes: a card goes only when the one that takes over from it is complete. */
async function writeDifferences(
  project: Project,
  snapshot: Snapshot,
  pulls: Map<string, PullSummary>,
  writer: BatchWriter,
  differences: () => Differences,
): Promise<Differences> {
  const { github, state } = project;
  const { board, fields } = snapshot;
  await restoreStatuses(project, snapshot, writer);
  if (canCreate(board, "cost")) {
    try {
      fields.cost = await createField(github, board, FIELDS.cost.name);
    } catch (error) {
      writer.failed.push({ id: FIELDS.cost.name, error: rethrowUnless(error, "github").message });
    }
  }

  const read = Object.values(fields);
  const add = async (batch: Differences["add"]): Promise<void> => {
    const cards = batch.map(({ card }) => card);
    snapshot.cards.push(...(await addCards(github, board, read, cards)));
  };
  const attach = differences().add.filter(({ card }) => "pullId" in card);
  await writer.write("Adding PRs to the board", attach, add);
  // A PR that cannot be added gets a draft for now.
  for (const { id } of attach) if (writer.hasFailed(id)) pulls.delete(prKey(state.get(id)?.rebase_pr_url ?? ""));

  const drafts = differences().add.filter(({ card }) => "title" in card);
  await writer.write("Adding drafts to the board", drafts, async (batch, unsure) => {
    if (unsure) snapshot.cards = await readCards(github, board, read);
    const ids = new Set(batch.map(({ id }) => id));
    await add(writer.hadFailure ? differences().add.filter(({ id }) => ids.has(id)) : batch);
  });

  const rest = differences();
  await writer.write("Updating cards", rest.edit, async (batch) => {
    const edits = batch.map(({ edit }) => edit);
    await editCards(github, board, edits);
  });
  const remove = rest.remove.filter(({ id }) => !writer.hasFailed(id));
  let present: Set<string> | undefined;
  await writer.write("Removing cards", remove, async (batch, unsure) => {
    if (unsure) present = new Set((await readCards(github, board, [])).map(({ id }) => id));
    const cards = batch.map(({ card }) => card).filter(({ id }) => !present || present.has(id));
    await deleteCards(github, board, cards);
  });
  return rest;
}

/** The units' port PRs. The board tells of those that are on it; GitHub is asked for the others. */
async function portPulls(
  { github }: Project,
  { origin }: Home,
  wanted: Wanted[],
  { cards }: Snapshot,
): Promise<Map<string, PullSummary>> {
  const pulls = new Map(cards.flatMap(({ pull }) => (pull ? [[prKey(pull.url), pull] as const] : [])));
  const unknown = wanted.flatMap((unit) => {
    const address = parsePrUrl(unit.prUrl ?? "");
    return address && sameRepo(address, origin) && !pulls.has(prKey(address)) && !isGone(unit) ? address : [];
  });
  return new Map([...pulls, ...(await findPulls(github, unknown))]);
}

function warnOfGaps({ fields }: Snapshot, wanted: Wanted[], { elsewhere }: Differences): void {
  const names = unique(wanted.flatMap((unit) => (isGone(unit) ? [] : (optionNameOf(unit.status) ?? []))));
  const lacking = names.filter((name) => !optionNamed(fields.status, name));
  if (lacking.length)
    warn(`the board's Status cannot show ${listSome(lacking)}; \`releasy setup-project\` adds what it lacks`);
  if (elsewhere.length) warn(`the PRs of ${listSome(elsewhere)} go into another branch, so their cards are left alone`);
}

function summarise({ add }: Differences, { edit, remove }: Differences, failed: Failure[]): Pushed {
  const counted = new Set(failed.map(({ id }) => id));
  const once = (changes: { id: string }[]): string[] =>
    changes.flatMap(({ id }) => (counted.has(id) || !counted.add(id) ? [] : id));
  return { added: once(add), refreshed: once(edit), removed: once(remove), failed };
}

function digestOf(url: string, wanted: Wanted[]): string {
  return shortHash(JSON.stringify([url, wanted]), 64);
}
