#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { openProject } from "../lib/project/project.ts";
import { warn } from "../lib/system/output.ts";
import { oneLine } from "../lib/system/text.ts";
import { isInBase, NOT_STUCK, requireEntry } from "../lib/unit/entry.ts";
import { reportPass, resultOf } from "../lib/unit/result.ts";

const flags = {
  branch: flag.required("<unit>", "The unit's id, branch, source PR or port PR"),
  reason: flag.text("<text>", "Why it was backed out; `status` shows it"),
  dryRun,
};

const summary = "Record that a merged port was backed out of the base";

export default command(import.meta, { summary, flags }, async (options) => {
  using project = openProject(options, { session: "unread" });
  const { state, base = "" } = project;
  const { id, entry } = requireEntry(state, options.branch);
  const already = entry.status === "reverted";
  // The state may be behind GitHub, so this is no error.
  if (!already && !isInBase(entry)) warn(`${id} was last seen as ${entry.status}, not as merged`);
  const reason = oneLine(options.reason ?? "") || (already ? entry.skip_reason : undefined);
  state.update(id, { ...NOT_STUCK, status: "reverted", skip_reason: reason, publishing: undefined });
  state.save();
  await syncBoard(project);
  const units = [resultOf(id, state.entriesChanged ? "reverted" : "unchanged", state.get(id))];
  return reportPass({ base, dry_run: options.dryRun, units }, false);
});
