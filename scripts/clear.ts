#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { confirm } from "../lib/cli/confirm.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { clearUnits, unitsToClear } from "../lib/port/manual/clear.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { withUrls } from "../lib/session/names.ts";
import { fail } from "../lib/system/errors.ts";
import { listSome, plural } from "../lib/system/text.ts";
import { reportPass } from "../lib/unit/report.ts";

const flags = {
  unit: flag.optionalArgument(
    "unit",
    "Id, branch, or source PR by number or URL (default: every conflict and branch_created unit with no PR)",
  ),
  workDir,
  yes: flag.toggle("Do not ask before clearing several units", { short: "y" }),
  force: flag.toggle("Delete a branch that holds someone's work, keeping a backup ref"),
  dryRun,
};

const about = {
  summary: "Forget a port that has no PR, and delete its local branch",
  details: "The next run starts it anew.",
  fails: "the unit has a PR, you decline, or its branch holds someone's work",
  json: "As for `run`",
};

export default command(import.meta, { ...about, flags }, async (given) => {
  using project = await openProject(given, { session: "unread" });
  const options = await withUrls(project, given);
  const ids = unitsToClear(project, options.unit);
  const base = project.state.lastRun.base_branch ?? project.base;
  const asks = ids.length > 0 && options.unit === undefined && !options.yes && !options.dryRun;
  if (asks && !(await confirm(`Clear ${plural(ids.length, "unit")} (${listSome(ids, 20)})?`))) {
    fail("refused", "nothing was cleared", { remedy: "Answer y, or pass --yes." });
  }
  const units = ids.length ? await clearUnits(await openWorkspace(project, base), ids, options.force) : [];
  await shareDecisions(project);
  await syncBoard(project);
  return reportPass({ base: base ?? "", dry_run: options.dryRun, units }, false);
});
