#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, origin, workDir } from "../lib/cli/flags.ts";
import { syncGraph } from "../lib/graph/sync.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { commentOnSources } from "../lib/port/publish/pr/source-comment.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { openProject } from "../lib/project/project.ts";
import { skipPort } from "../lib/standalone/manual/by-hand.ts";
import { skipCherryPick } from "../lib/standalone/manual/cherry-pick.ts";
import { locate, unitFlags } from "../lib/standalone/manual/locate.ts";
import { required } from "../lib/system/errors.ts";
import { decide } from "../lib/unit/decide.ts";
import { requireEntry } from "../lib/unit/entry.ts";
import { record } from "../lib/unit/lifecycle.ts";
import { reportPass } from "../lib/unit/report.ts";
import { resultOf } from "../lib/unit/result.ts";
import { isDerivedSkip } from "../lib/unit/status.ts";

const flags = { ...unitFlags, branch: { ...unitFlags.branch, required: true }, origin, workDir, dryRun };

const about = {
  summary: "Give up a port for good; its branch and PR stay",
  examples: {
    "skip 12 1.0": "Record that 1.0 is not to get PR 12",
  },
  fails: "there is no such port, or without a project, if origin refuses the record of the skip",
  json: "As for `continue`",
};

export default command(import.meta, { ...about, flags }, async (given) => {
  const located = await locate(given);
  if (located.kind === "port") return skipPort(located);
  if (located.kind === "cherry-pick") return skipCherryPick(located);

  using project = await openProject(located.options, { session: "unread" });
  const options = await withUrls(project, located.options);
  const { state, base = "" } = project;
  const { id, entry } = requireEntry(state, required(options.branch));
  const isSkipped = entry.status === "skipped" && !isDerivedSkip(entry);
  // An earlier release kept `mark-reverted` only as this status, which is about to go.
  if (entry.status === "reverted" && !entry.landed_as)
    decide(state, id, { kind: "reverted", reason: entry.skip_reason, at: 1 });
  record(state, id, { kind: "skipped" });
  if (!isSkipped) decide(state, id, { kind: "skip" });
  state.save();
  await shareDecisions(project);
  await syncBoard(project);
  await syncGraph(project);
  const units = [resultOf(id, isSkipped ? "unchanged" : "skipped", state.get(id))];
  await commentOnSources(project, units);
  return reportPass({ base, dry_run: options.dryRun, units }, false);
});
