#!/usr/bin/env bun
import { resolveConflicts } from "../lib/agent/resolve.ts";
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { hintPrerequisites } from "../lib/deps/hints.ts";
import { buildPorts } from "../lib/port/build.ts";
import { isStuck } from "../lib/port/entry.ts";
import { observe } from "../lib/port/observe.ts";
import { planPorts } from "../lib/port/plan.ts";
import { forecast, publish } from "../lib/port/publish.ts";
import { inOrder, reportPass, type UnitResult } from "../lib/port/result.ts";
import { selectUnits } from "../lib/port/select.ts";
import { labelMergedPorts } from "../lib/port/sweep.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";

const flags = {
  onto: flag.text("<ver>", "Version label that names the base when target_branch is unset; never read as a git ref"),
  workDir,
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled is set"),
  retryFailed: flag.either("Try units that are in conflict again (default: pr_policy.retry_failed)"),
  mergeTarget: flag.eitherOr(false, "Merge the base into open ports even when it does not conflict"),
  only: flag.text("<url-or-id>", "Only the unit with this id or PR; exit 2 if there is none"),
  pr: flag.text("<url>", "Only the unit with this PR; exit 0 if the session does not select it"),
  ignoreStalls: flag.toggle("Send units to the agent even though it failed on the same input before"),
  dryRun,
};

const MISSING_BASE_EXIT_CODE = 2;

export default command(
  import.meta,
  { summary: "Port the selected PRs onto the base branch", flags },
  async (options) => {
    using project = openProject(options, { session: "required" });
    const { config, state } = project;
    const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project, options)]);
    const { base } = workspace;
    state.updateLastRun({
      started_at: new Date().toISOString(),
      onto: options.onto ?? base,
      phase: "init",
      base_branch: base,
    });

    const view = await observe(workspace, selection, MISSING_BASE_EXIT_CODE);
    const plan = planPorts(workspace, selection.chosen, view, {
      retryFailed: options.retryFailed ?? config.pr_policy.retry_failed,
      retryBuilds: options.resolveConflicts && config.ai_resolve.enabled,
    });
    const built = await buildPorts(workspace, view, plan, options.mergeTarget);
    const work = await hintPrerequisites(workspace, view, built);

    const results: UnitResult[] = [];
    if (options.dryRun) {
      results.push(...forecast(workspace, work));
    } else {
      for await (const batch of resolveConflicts(workspace, work, options))
        results.push(...(await publish(workspace, batch)));
      await labelMergedPorts(project);
      state.updateLastRun({ phase: "ports_done" });
      await syncBoard(project);
    }

    const ids = selection.chosen.map(({ id }) => id);
    const stuck = (options.pr ? ids : [...state.entries.keys()]).some((id) => isStuck(state.get(id)));
    return reportPass({ base, dry_run: options.dryRun, units: inOrder(results, ids) }, stuck);
  },
);
