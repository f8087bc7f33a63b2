#!/usr/bin/env bun
import { existsSync } from "node:fs";
import { syncBoard } from "../lib/board/sync.ts";
import { command, type Report } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { traceConflicts } from "../lib/deps/hints.ts";
import { applyNextInSequence } from "../lib/port/apply/sequence.ts";
import { resolveConflicts } from "../lib/port/conflicts/resolve.ts";
import { checkFixes } from "../lib/port/manual/continue.ts";
import { observe } from "../lib/port/observe/observe.ts";
import { observeForUpkeep } from "../lib/port/observe/open-ports.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { recordEnd, recordStart } from "../lib/port/publish/last-run.ts";
import { labelMergedPorts } from "../lib/port/publish/merged-label.ts";
import { flagOutdatedPorts } from "../lib/port/publish/outdated.ts";
import { forecast, publish } from "../lib/port/publish/publish.ts";
import { makeWayForPorts } from "../lib/port/publish/redo.ts";
import { selectUnits } from "../lib/port/select/select.ts";
import { openProject, type Project } from "../lib/project/project.ts";
import type { State } from "../lib/project/state/state.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { fail } from "../lib/system/errors.ts";
import { adviceFor } from "../lib/unit/advice.ts";
import { requireEntry } from "../lib/unit/entry.ts";
import { type Policy, policyFrom } from "../lib/unit/policy.ts";
import { inOrder, type PassData, reportPass, reportRun, resultOf } from "../lib/unit/result.ts";
import { awaitsContinue, isStuck, statusName } from "../lib/unit/status.ts";

const flags = {
  branch: flag.text("<unit>", "Only the unit with this id, branch or PR; any commit made by hand counts as its fix"),
  workDir,
  resolveConflicts: flag.eitherOr(
    true,
    "Let the agent resolve conflicts in the picks that follow a fix, if ai_resolve.enabled is set",
  ),
  ignoreStalls: flag.toggle("Send units to the agent even though it failed on the same input before"),
  dryRun,
};

const summary = "Publish what was fixed by hand, and open missing PRs; in sequential mode, port the next PR";

export default command(import.meta, { summary, flags }, async (options) => {
  using project = await openProject(options, { session: "optional" });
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
    ? forecast(workspace, work)
    : await publish(workspace, resolveConflicts(workspace, work, policy));

  // A fix that was just published, or that was turned down, is this call's one unit.
  const idle =
    !turnedDown &&
    results.every(({ outcome }) => outcome === "unchanged" || outcome === "conflict" || outcome === "passed_over");
  if (sequential && idle) return await portNext(project, policy);

  await labelMergedPorts(project);
  await shareDecisions(project);
  await syncBoard(project, { always: !named });
  const ids = named ? [named] : [...state.entries.keys()];
  const units = inOrder([...results, ...ids.map((id) => resultOf(id, "unchanged", state.get(id)))], ids);
  const stuck = units.some(
    ({ id, status, outcome }) =>
      (isStuck(status) && (named || facts.progress.get(id)?.wanted)) || (named && outcome === "passed_over"),
  );
  return reportPass({ base: workspace.base, dry_run: options.dryRun, units }, stuck);
});

async function portNext(project: Project, policy: Policy): Promise<Report<PassData>> {
  const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project)]);
  const facts = await observe(workspace, selection);
  const picked = await applyNextInSequence(workspace, facts, selection, policy);
  const work = await traceConflicts(workspace, facts, picked, selection);
  if (project.dryRun) return reportRun(workspace, selection, forecast(workspace, work));

  recordStart(workspace, facts, work);
  await makeWayForPorts(workspace, facts, work, policy);
  const results = await publish(workspace, resolveConflicts(workspace, work, policy));
  await flagOutdatedPorts(workspace, facts, [...facts.progress.keys()]);
  recordEnd(workspace);
  await labelMergedPorts(project);
  await shareDecisions(project);
  await syncBoard(project, { always: true });
  return reportRun(workspace, selection, results);
}

/** `before` are the entries as the command found them: a conflict that has ended since is no mistake of the user's. */
function unitToContinue({ state }: Project, name: string, before: State["entries"]): string {
  const { id, entry } = requireEntry(state, name);
  if (isStuck(entry.status) || isStuck(before.get(id)?.status) || (awaitsContinue(entry) && entry.publishing))
    return id;
  const { remedy: next } = adviceFor(id, entry);
  return fail("refused", `${id} is not in conflict; its status is ${statusName(entry)}`, {
    remedy: next && `Try \`${next}\`.`,
  });
}

function checkSequential({ config, paths }: Project): void {
  if (!config.target_branch) fail("config", `sequential mode needs target_branch in ${paths.config}`);
  if (!existsSync(paths.session)) fail("config", `sequential mode needs the session file ${paths.session}`);
}
