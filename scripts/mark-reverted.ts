#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, orPlain } from "../lib/cli/flags.ts";
import { syncGraph } from "../lib/graph/sync.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { openProject } from "../lib/project/project.ts";
import { warn } from "../lib/system/output/output.ts";
import { oneLine } from "../lib/system/text.ts";
import { decide } from "../lib/unit/decide.ts";
import { requireEntry } from "../lib/unit/entry.ts";
import { record } from "../lib/unit/lifecycle.ts";
import { reportPass } from "../lib/unit/report.ts";
import { resultOf } from "../lib/unit/result.ts";
import { isInBase, statusName } from "../lib/unit/status.ts";

const flags = {
  branch: orPlain("unit", flag.required("<unit>", "The unit's id, branch, source PR or port PR")),
  reason: flag.text("<text>", "Why it was backed out; `status` shows it"),
  dryRun,
};

const about = {
  summary: "Record that a merged port was backed out of the base",
  json: "As for `run`",
};

export default command(import.meta, { ...about, flags }, async (given) => {
  using project = await openProject(given, { session: "unread" });
  const options = await withUrls(project, given);
  const { state, base = "" } = project;
  const { id, entry } = requireEntry(state, options.branch);
  // The state may be behind GitHub, so this is no error.
  if (entry.status !== "reverted" && !isInBase(entry))
    warn(`${id} was last seen as ${statusName(entry)}, not as merged`);
  const { skip_reason: reason } = record(state, id, { kind: "reverted", reason: oneLine(options.reason ?? "") });
  if (state.entriesChanged) decide(state, id, { kind: "reverted", reason, upto: entry.landed_as });
  state.save();
  await shareDecisions(project);
  await syncBoard(project);
  await syncGraph(project);
  const units = [resultOf(id, state.entriesChanged ? "reverted" : "unchanged", state.get(id))];
  return reportPass({ base, dry_run: options.dryRun, units }, false);
});
