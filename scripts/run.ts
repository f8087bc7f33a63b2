#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { traceConflicts } from "../lib/deps/hints.ts";
import { buildSelection, observeSelection, recordEnd, recordStart, reportSelection } from "../lib/port/apply/pass.ts";
import { resolveAndPublish } from "../lib/port/conflicts/resolve.ts";
import { labelMergedPorts } from "../lib/port/publish/merged-label.ts";
import { checkRedo, closeReplacedPrs } from "../lib/port/publish/redo.ts";
import { selectUnits } from "../lib/port/select/select.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { note } from "../lib/system/output.ts";

const flags = {
  onto: flag.text("<ver>", "Version label that names the base when target_branch is unset; never read as a git ref"),
  workDir,
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled is set"),
  retryFailed: flag.either("Try units that are in conflict again (default: pr_policy.retry_failed)"),
  mergeTarget: flag.eitherOr(false, "Merge the base into open ports even when it does not conflict"),
  only: flag.text("<url-or-id>", "Only the unit with this id or PR; exit 2 if there is none"),
  pr: flag.text("<url>", "Only the unit with this PR; exit 0 if the session does not select it"),
  ignoreStalls: flag.toggle("Send units to the agent even though it failed on the same input before"),
  redo: flag.toggle("With --only or --pr: close the unit's PR, if any, and port it again"),
  force: flag.toggle("With --redo: replace a branch that holds someone's work, keeping a backup ref"),
  dryRun,
};

const summary = "Port the selected PRs onto the base branch";

export default command(import.meta, { summary, flags }, async (options) => {
  using project = openProject(options, { session: "required" });
  checkRedo(project, options);
  const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project, options)]);
  const facts = await observeSelection(workspace, selection, options.redo);
  const built = await buildSelection(workspace, facts, selection, options);
  const work = await traceConflicts(workspace, facts, built, selection.all);

  recordStart(workspace, work, options.onto);
  if (options.redo && !options.dryRun) await closeReplacedPrs(workspace, facts, work);
  const ignoreStalls = options.ignoreStalls || options.redo;
  const results = await resolveAndPublish(workspace, work, { ...options, ignoreStalls });
  recordEnd(workspace);
  if (!project.config.push && results.some(({ outcome }) => outcome === "ported")) {
    note("The ports are on local branches; set push: true in the config to open PRs.");
  }

  await labelMergedPorts(project);
  await syncBoard(project);
  return reportSelection(workspace, selection, results, { chosenOnly: !!options.pr });
});
