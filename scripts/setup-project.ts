#!/usr/bin/env bun
import { openBoard } from "../lib/board/open.ts";
import { NOTHING_PUSHED, pushToBoard } from "../lib/board/push.ts";
import { describePush } from "../lib/board/push-command.ts";
import { createFields, findOrCreateBoard, NO_OPTION_CHANGES, reconcileStatus } from "../lib/board/setup.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { openProject } from "../lib/project/project.ts";
import { warnOnFailure } from "../lib/system/output/output.ts";

const about = {
  summary: "Create the board, or add the fields that it lacks",
  fails: "the board cannot be found or created. Later failures are warnings",
  json: "`board`, `created`, `dry_run`, `fields_created`, `options_added`, `options_dropped`, `options_kept`, and `cards` with the lists of `project push` (or null)",
};
const flags = {
  force: flag.toggle("Also drop the Status options that others' cards are on, which leaves those cards blank"),
  dryRun,
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using project = await openProject(options, { session: "optional" });
  const { config, state, paths, dryRun: dry_run } = project;
  const { url, created } = await findOrCreateBoard(project);
  if (!url) {
    return {
      data: { board: null, created, dry_run, fields_created: [], ...NO_OPTION_CHANGES, cards: null },
      text: `Would create the project "RelEasy: ${config.project}" with its fields, and a card for each tracked unit.`,
    };
  }

  const board = await openBoard(project, url);
  // Once the board exists, no step's failure stops the others.
  const step = <T>(what: string, work: () => Promise<T>) => warnOnFailure(what, work, "rate_limit");
  const status = await step("set the Status options", () => reconcileStatus(project, board, options.force));
  const changes = { fields_created: await createFields(project, board), ...(status ?? NO_OPTION_CHANGES) };
  const cards = state.entries.size
    ? await step("sync the cards", () => pushToBoard(project, url, { prune: true }))
    : NOTHING_PUSHED;

  const listed = (heading: string, names: string[]): string | false =>
    names.length > 0 && `${heading}: ${names.join(", ")}`;
  const lines = [
    listed(dry_run ? "Fields to create" : "Fields created", changes.fields_created),
    listed(dry_run ? "Status options to add" : "Status options added", changes.options_added),
    listed(dry_run ? "Status options to drop" : "Status options dropped", changes.options_dropped),
    listed("Status options kept for others' cards (--force drops them)", changes.options_kept),
    cards && describePush(cards, dry_run),
    `${dry_run ? "Project" : "Project ready"}: ${board.url}`,
    !config.notifications.github_project &&
      `\nAdd this to ${paths.config}:\n\nnotifications:\n  github_project: ${board.url}`,
  ];
  return {
    data: { board: board.url, created, dry_run, ...changes, cards: cards ?? null },
    text: lines.filter(Boolean).join("\n"),
  };
});
