#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { openProject } from "../lib/project/project.ts";
import { NOT_STUCK, requireEntry, SKIPPED_AFTER_REVERT } from "../lib/unit/entry.ts";
import { reportPass, resultOf } from "../lib/unit/result.ts";

const flags = { branch: flag.required("<unit>", "The unit's id, branch, source PR or port PR"), dryRun };

const summary = "Have every later pass leave a unit alone; its branch and PR stay";

export default command(import.meta, { summary, flags }, async (options) => {
  using project = openProject(options, { session: "unread" });
  const { state, base = "" } = project;
  const { id, entry } = requireEntry(state, options.branch);
  const already = entry.status === "skipped";
  const reverted = entry.status === "reverted" && { skip_reason: SKIPPED_AFTER_REVERT, never_superseded: true };
  if (!already) state.update(id, { ...NOT_STUCK, status: "skipped", publishing: undefined, ...reverted });
  state.save();
  await syncBoard(project);
  const units = [resultOf(id, already ? "unchanged" : "skipped", state.get(id))];
  return reportPass({ base, dry_run: options.dryRun, units }, false);
});
