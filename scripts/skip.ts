#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { openProject } from "../lib/project/project.ts";
import { decide } from "../lib/unit/decide.ts";
import { requireEntry } from "../lib/unit/entry.ts";
import { record } from "../lib/unit/lifecycle.ts";
import { reportPass, resultOf } from "../lib/unit/result.ts";
import { isDerivedSkip } from "../lib/unit/status.ts";

const flags = { branch: flag.required("<unit>", "The unit's id, branch, source PR or port PR"), dryRun };

const summary = "Have every later pass leave a unit alone; its branch and PR stay";

export default command(import.meta, { summary, flags }, async (options) => {
  using project = await openProject(options, { session: "unread" });
  const { state, base = "" } = project;
  const { id, entry } = requireEntry(state, options.branch);
  const isSkipped = entry.status === "skipped" && !isDerivedSkip(entry);
  // An earlier release kept `mark-reverted` only as this status, which is about to go.
  if (entry.status === "reverted" && !entry.landed_as)
    decide(state, id, { kind: "reverted", reason: entry.skip_reason, at: 1 });
  record(state, id, { kind: "skipped" });
  if (!isSkipped) decide(state, id, { kind: "skip" });
  state.save();
  await shareDecisions(project);
  await syncBoard(project);
  const units = [resultOf(id, isSkipped ? "unchanged" : "skipped", state.get(id))];
  return reportPass({ base, dry_run: options.dryRun, units }, false);
});
