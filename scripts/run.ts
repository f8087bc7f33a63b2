#!/usr/bin/env bun
import { resolveConflicts } from "../lib/agent/resolve.ts";
import { syncBoard } from "../lib/board/sync.ts";
import { command, type Report } from "../lib/cli/command.ts";
import { dryRun, flag, type Values, workDir } from "../lib/cli/flags.ts";
import { hintPrerequisites } from "../lib/deps/hints.ts";
import { buildPorts } from "../lib/port/build.ts";
import { isStuck } from "../lib/port/entry.ts";
import { observe } from "../lib/port/observe.ts";
import { planPorts } from "../lib/port/plan.ts";
import { forecast, publish } from "../lib/port/publish.ts";
import { checkRedo, clearWayForRedo } from "../lib/port/redo.ts";
import { inOrder, type PassData, reportPass, type UnitResult } from "../lib/port/result.ts";
import { selectUnits } from "../lib/port/select.ts";
import { buildNextPort } from "../lib/port/sequence.ts";
import { labelMergedPorts } from "../lib/port/sweep.ts";
import { openProject, type Project } from "../lib/project/project.ts";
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
  redo: flag.toggle("With --only or --pr: close the unit's PR, if any, and port it again"),
  force: flag.toggle("With --redo: replace a branch that holds someone's work, keeping a backup ref"),
  dryRun,
};

const MISSING_BASE_EXIT_CODE = 2;

export default command(
  import.meta,
  { summary: "Port the selected PRs onto the base branch", flags },
  async (options) => {
    using project = openProject(options, { session: "required" });
    checkRedo(project, options);
    return await portSelected(project, options);
  },
);

type Options = Partial<Values<typeof flags>> & { resolveConflicts: boolean; dryRun: boolean };

/** The whole pass, which in sequential mode is `continue`'s too. */
export async function portSelected(
  project: Project,
  options: Options,
  { alwaysSync = false } = {},
): Promise<Report<PassData>> {
  const { config, state } = project;
  const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project, options)]);
  const { base } = workspace;
  const observed = config.sequential ? { ...selection, chosen: selection.all } : selection;
  const view = await observe(workspace, observed, MISSING_BASE_EXIT_CODE, options.redo);
  const policy = {
    retryFailed: options.retryFailed ?? config.pr_policy.retry_failed,
    retryBuilds: options.resolveConflicts && config.ai_resolve.enabled,
    redo: options.redo ? { force: !!options.force } : undefined,
  };
  const built = config.sequential
    ? await buildNextPort(workspace, view, selection, policy)
    : await buildPorts(workspace, view, planPorts(workspace, selection.chosen, view, policy), options.mergeTarget);
  const work = await hintPrerequisites(workspace, view, built, selection.all);

  const waiting = work.untouched.some(({ outcome }) => outcome === "waiting");
  if (!waiting || state.entriesChanged || work.ports.length) {
    state.updateLastRun({
      started_at: new Date().toISOString(),
      onto: options.onto ?? base,
      phase: "init",
      base_branch: base,
    });
  }
  const results: UnitResult[] = [];
  if (options.dryRun) {
    results.push(...forecast(workspace, work));
  } else {
    if (options.redo) await clearWayForRedo(workspace, view, work);
    const ignoreStalls = options.ignoreStalls || options.redo;
    for await (const batch of resolveConflicts(workspace, work, { ...options, ignoreStalls }))
      results.push(...(await publish(workspace, batch)));
    await labelMergedPorts(project);
    if (state.lastRun.phase === "init") state.updateLastRun({ phase: "ports_done" });
    await syncBoard(project, { always: alwaysSync });
  }

  const ids = selection.chosen.map(({ id }) => id);
  const inScope = options.pr ? ids : [...state.entries.keys()];
  const stuck = waiting || inScope.some((id) => isStuck(state.get(id)));
  return reportPass({ base, dry_run: options.dryRun, units: inOrder(results, ids) }, stuck);
}
