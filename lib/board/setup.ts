// `setup-project`: creates the board and its fields.
import {
  type Board,
  boardTitled,
  createBoard,
  createField,
  type Field,
  type NewOption,
  readBoardOwner,
} from "../github/boards/boards.ts";
import { readBoardMemo } from "../project/board-memo.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { warn, warnOnFailure } from "../system/output/output.ts";
import { listSome } from "../system/text.ts";
import { FIELDS, fieldsOf, optionNamed, type Role, sameName } from "./fields.ts";
import { canCreate, explainAccess, homeOf, snapshotOf } from "./open.ts";
import { allOf, ownCards } from "./own.ts";
import { restoreStatuses, setStatusOptions, statusOptions } from "./status-options.ts";
import { BatchWriter } from "./writer.ts";

/** `url` is absent only for a board that a dry run would create. */
export type Found = { url?: string; created: boolean };

export type OptionChanges = { options_added: string[]; options_dropped: string[]; options_kept: string[] };

export const NO_OPTION_CHANGES: OptionChanges = { options_added: [], options_dropped: [], options_kept: [] };

/** The configured board, else the one that an earlier call made, else a new one. */
export async function findOrCreateBoard(project: Project): Promise<Found> {
  const { config, github, dryRun } = project;
  if (config.notifications.github_project) return { url: config.notifications.github_project, created: false };
  const title = `RelEasy: ${config.project}`;
  const owner = await readBoardOwner(github, requireOrigin(project)).catch(explainAccess);
  const url = await boardTitled(github, owner, title).catch(explainAccess);
  if (url) return { url, created: false };
  return { url: dryRun ? undefined : await createBoard(github, owner, title).catch(explainAccess), created: true };
}

/** Gives Status an option for each status, and drops the others: without `force`, not those of others' cards. */
export async function reconcileStatus(project: Project, board: Board, force: boolean): Promise<OptionChanges> {
  const field = fieldsOf(board).status;
  if (!field) return NO_OPTION_CHANGES;
  const ours = statusOptions(field, []);
  const complete = ours.every(({ id }) => id) && ours.length === field.options.length;
  if (complete && !readBoardMemo(project).statuses) return NO_OPTION_CHANGES;

  let snapshot = await snapshotOf(project, board);
  const writer = new BatchWriter(project.github);
  if (!project.dryRun) await restoreStatuses(project, snapshot, writer);
  // Our own cards get their status back from the state; nobody could give the others theirs.
  const own = project.base ? allOf(ownCards(homeOf(project), project.state, snapshot.cards)) : [];
  const ownIds = new Set(own.map(({ id }) => id));
  const options = statusOptions(field, force ? [] : snapshot.cards.filter(({ id }) => !ownIds.has(id)));
  const changes = {
    options_added: namesOf(options.filter(({ name }) => !optionNamed(field, name))),
    options_dropped: namesOf(field.options.filter((option) => !options.includes(option))),
    options_kept: namesOf(options.slice(ours.length)),
  };
  if (!project.dryRun && changes.options_added.length + changes.options_dropped.length > 0) {
    snapshot = await setStatusOptions(project, snapshot, field, options);
    await restoreStatuses(project, snapshot, writer);
  }
  for (const { id, error } of writer.failed) warn(`could not give ${id} its Status back: ${error}`);
  return changes;
}

/** Creates the fields that the board lacks, and gives their names. An existing list of assignees is never edited. */
export async function createFields({ config, github, dryRun }: Project, board: Board): Promise<string[]> {
  const { assignee_dev_options, assignee_qa_options } = config.notifications;
  const wanted: [Role, NewOption[] | undefined][] = [
    ["status", statusOptions(undefined, [])],
    ["cost", undefined],
    ["dev", people(assignee_dev_options)],
    ["qa", people(assignee_qa_options)],
  ];
  const created: string[] = [];
  for (const [role, options] of wanted.filter(([role]) => canCreate(board, role))) {
    const { name } = FIELDS[role];
    if (options?.length === 0) {
      warn(`the field ${name} is not created, as notifications.assignee_${role}_options is empty`);
      continue;
    }
    const create = (): Promise<Field> => createField(github, board, name, options);
    if (dryRun || (await warnOnFailure(`create the field ${name}`, create, "rate_limit"))) created.push(name);
  }
  const known = fieldsOf(board).dev?.options ?? people(assignee_dev_options);
  const mapped = [...config.notifications.assignee_dev_login_map.values()];
  const strangers = mapped.filter((name) => name && !known.some((option) => sameName(option.name, name)));
  if (strangers.length)
    warn(`assignee_dev_login_map names ${listSome(strangers)}, which ${FIELDS.dev.name} does not offer`);
  return created;
}

function people(names: string[]): NewOption[] {
  const distinct = names.filter((name, index) => names.findIndex((other) => sameName(name, other)) === index);
  return distinct.map((name) => ({ name, color: "GRAY", description: "" }));
}

function namesOf(options: NewOption[]): string[] {
  return options.map(({ name }) => name);
}
