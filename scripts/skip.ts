#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { openProject } from "../lib/project/project.ts";
import { requireEntry } from "../lib/unit/entry.ts";
import { record } from "../lib/unit/lifecycle.ts";
import { reportPass, resultOf } from "../lib/unit/result.ts";

const flags = { branch: flag.required("<unit>", "The unit's id, branch, source PR or port PR"), dryRun };

const summary = "Have every later pass leave a unit alone; its branch and PR stay";

export default command(import.meta, { summary, flags }, async (options) => {
  using project = await openProject(options, { session: "unread" });
  const { state, base = "" } = project;
  const { id, entry } = requireEntry(state, options.branch);
  record(state, id, { kind: "skipped" });
  state.save();
  await syncBoard(project);
  const units = [resultOf(id, entry.status === "skipped" ? "unchanged" : "skipped", state.get(id))];
  return reportPass({ base, dry_run: options.dryRun, units }, false);
});
