#!/usr/bin/env bun
import { existsSync } from "node:fs";
import { syncBoard } from "../lib/board/sync.ts";
import { command, type Report } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { syncGraph } from "../lib/graph/sync.ts";
import { applyNextInSequence } from "../lib/port/apply/sequence.ts";
import { cleanFirst } from "../lib/port/causes/explain.ts";
import { withChecks } from "../lib/port/checks/checks.ts";
import { resolveConflicts } from "../lib/port/conflicts/resolve.ts";
import { checkFixes, forgetResolved, unitToContinue } from "../lib/port/manual/continue.ts";
import { observe } from "../lib/port/observe/observe.ts";
import { observeForUpkeep } from "../lib/port/observe/open-ports.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { recordEnd, recordStart } from "../lib/port/publish/last-run.ts";
import { labelMergedPorts } from "../lib/port/publish/pr/merged-label.ts";
import { flagOutdatedPorts } from "../lib/port/publish/pr/outdated.ts";
import { commentOnSources } from "../lib/port/publish/pr/source-comment.ts";
import { forecast, publish } from "../lib/port/publish/publish.ts";
import { makeWayForPorts } from "../lib/port/publish/redo.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { selectUnits } from "../lib/port/select/select.ts";
import { openProject, type Project } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { continuePort } from "../lib/standalone/manual/by-hand.ts";
import { continueCherryPick } from "../lib/standalone/manual/cherry-pick.ts";
import { locate, unitFlags } from "../lib/standalone/manual/locate.ts";
import { fail } from "../lib/system/errors.ts";
import { warn } from "../lib/system/output/output.ts";
import { type Policy, policyFrom } from "../lib/unit/policy.ts";
import { reportPass, reportRun } from "../lib/unit/report.ts";
import { inOrder, type PassData, resultOf } from "../lib/unit/result.ts";
import { awaitsContinue, isStuck } from "../lib/unit/status.ts";

const flags = {
  ...unitFlags,
  origin,
  workDir,
  resolveConflicts: flag.eitherOr(
    true,
    "Let the agent resolve conflicts in the picks that follow a fix, if ai_resolve.enabled is set",
  ),
  ignoreStalls: flag.toggle("Send units to the agent even though it failed on the same input before"),
  dryRun,
};

const about = {
  summary: "Push a conflict that you have fixed, and open its PR",
  details: "In a project it also opens the PRs that are missing, and in sequential mode it ports the next PR.",
  examples: {
    continue: "Finish what `releasy resolve` began",
    "continue 12 1.0": "Open the PR for a fix that was pushed with plain git",
  },
  fails: "a port is still in conflict or does not build, a push or PR fails, or nothing is tracked",
  json: "As for `run`, or without a project as for `port`",
};

export default command(import.meta, { ...about, flags }, async (given) => {
  const located = await locate(given, { resumes: true });
  if (located.kind === "port") return continuePort(located);
  if (located.kind === "cherry-pick") return continueCherryPick(located);

  using project = await openProject(located.options, { session: "optional" });
  const options = await withUrls(project, located.options);
  const { state } = project;
  const policy = policyFrom(project.config, options);
  const before = new Map(state.entries);
  const sequential = policy.sequential && options.branch === undefined;
  if (sequential) checkSequential(project);
  const observed =
    project.base && (project.hasSession || state.entries.size)
      ? await observeForUpkeep(project, options.branch !== undefined)
      : undefined;
  const named = options.branch === undefined ? undefined : unitToContinue(project, options.branch, before);
  if (!observed || (!sequential && state.entries.size === 0))
    fail("state", "nothing is tracked yet", { remedy: "Start with `releasy run`." });

  const { workspace, facts } = observed;
  const unfinished = named ? [named] : [...state.entries].flatMap(([id, entry]) => (awaitsContinue(entry) ? [id] : []));
  const work = await checkFixes(workspace, facts, unfinished, policy, !!named);
  const turnedDown = work.leftAlone.some(({ outcome, reason }) => outcome === "conflict" && reason);
  const results = options.dryRun
    ? await forecast(workspace, withChecks(workspace, facts, [work]))
    : await publish(workspace, withChecks(workspace, facts, resolveConflicts(workspace, [work], policy)));

  const unused = await forgetResolved(workspace, facts, work, results);
  if (unused) warn(unused);
  // A fix that was just published, or that was turned down, is this call's one unit.
  const idle =
    !turnedDown &&
    results.every(({ outcome }) => outcome === "unchanged" || outcome === "conflict" || outcome === "passed_over");
  if (sequential && idle) return await portNext(project, policy);

  await labelMergedPorts(project);
  await commentOnSources(workspace, results, facts);
  await shareDecisions(project);
  await syncBoard(project, { always: !named });
  await syncGraph(project);
  const ids = named ? [named] : [...state.entries.keys()];
  const units = inOrder([...results, ...ids.map((id) => resultOf(id, "unchanged", state.get(id)))], ids);
  const stuck = units.some(
    ({ id, status, outcome }) =>
      (isStuck(status) && (named || facts.progress.get(id)?.wanted)) || (named && outcome === "passed_over"),
  );
  return reportPass({ base: workspace.base, dry_run: options.dryRun, units }, stuck || (!!named && !!unused));
});

async function portNext(project: Project, policy: Policy): Promise<Report<PassData>> {
  const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project)]);
  const facts = await observe(workspace, selection);
  const work = await applyNextInSequence(workspace, facts, selection, policy);
  const explained = cleanFirst(workspace, facts, work, selection.all);
  if (project.dryRun)
    return reportRun(workspace, selection, await forecast(workspace, withChecks(workspace, facts, explained)));

  recordStart(workspace, facts, work);
  await makeWayForPorts(workspace, facts, work, policy);
  const results = await publish(
    workspace,
    withChecks(workspace, facts, resolveConflicts(workspace, explained, policy)),
  );
  await flagOutdatedPorts(workspace, facts, [...facts.progress.keys()]);
  recordEnd(workspace);
  await labelMergedPorts(project);
  await commentOnSources(workspace, results, facts);
  await shareDecisions(project);
  await syncBoard(project, { always: true });
  await syncGraph(project);
  return reportRun(workspace, selection, results);
}

function checkSequential({ config, paths }: Project): void {
  if (!config.target_branch) fail("config", `sequential mode needs target_branch in ${paths.config}`);
  if (!existsSync(paths.session)) fail("config", `sequential mode needs the session file ${paths.session}`);
}
