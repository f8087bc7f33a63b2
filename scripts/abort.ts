#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun } from "../lib/cli/flags.ts";
import { openProject } from "../lib/project/project.ts";
import { plural } from "../lib/system/text.ts";

const summary = "Save the state as it is; branches, PRs and your checkout stay";

export default command(import.meta, { summary, flags: { dryRun } }, async (options) => {
  using project = await openProject(options, { session: "unread" });
  const { state } = project;
  state.save({ force: true });
  await syncBoard(project);
  const tracked = state.entries.size;
  return {
    data: { dry_run: options.dryRun, state_file: state.path, tracked },
    text: `The state ${options.dryRun ? "would be" : "is"} saved, with ${plural(tracked, "unit")}. Nothing is undone: \`releasy clear\` drops a unit.`,
  };
});
