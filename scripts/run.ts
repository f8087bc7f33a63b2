#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, orPlain, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { whenCalled } from "../lib/cli/scripts.ts";
import { requireCurrentPlan, syncGraph } from "../lib/graph/sync.ts";
import { applyPlan } from "../lib/port/apply/picks.ts";
import { planPorts } from "../lib/port/apply/plan.ts";
import { applyNextInSequence } from "../lib/port/apply/sequence.ts";
import { cleanFirst } from "../lib/port/causes/explain.ts";
import { withChecks } from "../lib/port/checks/checks.ts";
import { resolveConflicts } from "../lib/port/conflicts/resolve.ts";
import { observe } from "../lib/port/observe/observe.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { withGitCommands } from "../lib/port/publish/git-commands.ts";
import { recordEnd, recordStart } from "../lib/port/publish/last-run.ts";
import { labelMergedPorts } from "../lib/port/publish/pr/merged-label.ts";
import { flagOutdatedPorts } from "../lib/port/publish/pr/outdated.ts";
import { commentOnSources } from "../lib/port/publish/pr/source-comment.ts";
import { forecast, publish } from "../lib/port/publish/publish.ts";
import { makeWayForPorts } from "../lib/port/publish/redo.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { selectUnits } from "../lib/port/select/select.ts";
import { withUnreadable } from "../lib/port/select/unreadable.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { note } from "../lib/system/output/output.ts";
import { policyFrom } from "../lib/unit/policy.ts";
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

const addPrerequisites = whenCalled(async () => (await import("../lib/deps/prerequisites.ts")).addPrerequisites);

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  using project = await openProject(given, { session: "required" });
  const options = await withUrls(project, given);
  const policy = policyFrom(project.config, options);
  await requireCurrentPlan(project);
  const [workspace, selection] = await Promise.all([
    openWorkspace(project),
    selectUnits(project, options, { some: true }),
  ]);
  const facts = await observe(workspace, selection, { missingBaseExitCode: 2 });
  const units = [...selection.chosen, ...(selection.narrowed ? [] : facts.leftovers)];
  const ids = units.map(({ id }) => id);
  const picked = policy.sequential
    ? await applyNextInSequence(workspace, facts, selection, policy)
    : await applyPlan(workspace, facts, planPorts(workspace, units, facts, policy), policy);
  const work = withUnreadable(picked, selection);
  if (options.withPrerequisites) await addPrerequisites(workspace, facts, work, { selected: selection.all });
  const explained = cleanFirst(workspace, facts, work, selection.all);
  if (options.dryRun) {
    await flagOutdatedPorts(workspace, facts, ids);
    return reportRun(workspace, selection, await forecast(workspace, withChecks(workspace, facts, explained)), options);
  }

  recordStart(workspace, facts, work, options.onto);
  await makeWayForPorts(workspace, facts, work, policy);
  const resolved = resolveConflicts(workspace, explained, policy);
  const results = await publish(workspace, withChecks(workspace, facts, resolved));
  await flagOutdatedPorts(workspace, facts, ids);
  if (!project.config.push && results.some(({ outcome }) => outcome === "ported")) {
    note("The ports are on local branches; set push: true in the config to open PRs.");
  }
  await labelMergedPorts(project);
  await commentOnSources(workspace, results, facts);
  await shareDecisions(project);
  await syncBoard(project);
  await syncGraph(project);
  recordEnd(workspace);
  return reportRun(workspace, selection, await withGitCommands(facts, results), options);
});
