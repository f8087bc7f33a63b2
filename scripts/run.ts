#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, orPlain, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { requireCurrentPlan } from "../lib/graph/sync.ts";
import { observeTargets, onlyPass, pickPorts } from "../lib/pass/pass.ts";
import { forecastPorts, publishPorts } from "../lib/pass/publish.ts";
import { openProject } from "../lib/project/project.ts";
import { withUrls } from "../lib/session/names.ts";
import { note } from "../lib/system/output/output.ts";
import { recordEnd, recordStart, sessionTarget, tellProject } from "../lib/targets/project.ts";
import { reportRun } from "../lib/unit/report.ts";

const flags = {
  onto: flag.text("<ver>", "Version label that names the base when target_branch is unset; never read as a git ref"),
  workDir,
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled is set"),
  retryFailed: flag.either("Try units that are in conflict again (default: pr_policy.retry_failed)"),
  mergeTarget: flag.eitherOr(false, "Merge the base into open ports even when it does not conflict"),
  only: orPlain("unit", flag.idOrPrUrl("Only the unit with this id or PR; exit 2 if there is none")),
  pr: flag.prUrl("Only the unit with this PR; exit 0 if the session does not select it"),
  ignoreStalls: flag.toggle("Send units to the agent even though it failed on the same input before"),
  withPrerequisites: flag.toggle("With --only or --pr: if it conflicts, put its proven prerequisites in front"),
  redo: flag.toggle("With --only or --pr: close the unit's PR, if any, and port it again"),
  force: flag.toggle("With --redo: replace a branch that holds someone's work, keeping a backup ref"),
  request: flag.text("<name>", "With --redo: a name for this request, so that repeating it starts nothing anew"),
  dryRun,
};

const rules: Rules<typeof flags> = [
  { flag: "force", needs: ["redo"] },
  { flag: "request", needs: ["redo"] },
  { flag: "redo", needs: ["only", "pr"] },
  { flag: "withPrerequisites", needs: ["only", "pr"] },
  { flag: "only", excludes: ["pr"] },
];

const about = {
  summary: "Port the selected PRs onto the project's base branch",
  examples: {
    "run --dry-run": "Show what would be ported",
    run: "Port all that the session file selects",
    "run 12": "Port only PR 12",
  },
  fails:
    "a unit fails, or any unit that the session selects is in conflict or does not build. A dry run does not count the conflicts that it only foresees. It exits 2 if origin lacks the base",
  json: "`base`, `dry_run` and `units`",
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  using project = await openProject(given, { session: "required" });
  const options = await withUrls(project, given);
  await requireCurrentPlan(project);
  const targets = [await sessionTarget(project, options)];

  const passes = await observeTargets(targets);
  await pickPorts(passes);
  if (options.dryRun) await forecastPorts(passes);
  else {
    recordStart(onlyPass(passes), options.onto);
    await publishPorts(passes);
    recordEnd(onlyPass(passes));
    await tellProject(project, passes);
  }

  if (!project.config.push && onlyPass(passes).results.some(({ outcome }) => outcome === "ported"))
    note("The ports are on local branches; set push: true in the config to open PRs.");
  return reportRun(onlyPass(passes), options);
});
