#!/usr/bin/env bun
import { existsSync } from "node:fs";
import { syncBoard } from "../lib/board/sync.ts";
import { command, type Report } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { traceConflicts } from "../lib/deps/hints.ts";
import { buildSelection, observeSelection, recordEnd, recordStart, reportSelection } from "../lib/port/apply/pass.ts";
import { type ResolveOptions, resolveAndPublish } from "../lib/port/conflicts/resolve.ts";
import { checkFixes, isUnfinished } from "../lib/port/manual/continue.ts";
import { observe } from "../lib/port/observe/observe.ts";
import { labelMergedPorts } from "../lib/port/publish/merged-label.ts";
import { selectTracked, selectUnits } from "../lib/port/select/select.ts";
import { openProject, type Project } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { fail } from "../lib/system/errors.ts";
import { adviceFor } from "../lib/unit/advice.ts";
import { isStuck, requireEntry } from "../lib/unit/entry.ts";
import { inOrder, type PassData, reportPass, resultOf, type UnitResult } from "../lib/unit/result.ts";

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
  using project = openProject(options, { session: "optional" });
  const { config, state } = project;
  const named = options.branch === undefined ? undefined : unitToContinue(project, options.branch);
  const sequential = config.sequential && !named;
  if (sequential) checkSequential(project);
  else if (state.entries.size === 0) fail("state", "nothing is tracked yet", { remedy: "Start with `releasy run`." });

  const unfinished = named ? [named] : [...state.entries].flatMap(([id, entry]) => (isUnfinished(entry) ? [id] : []));
  const base = state.lastRun.base_branch ?? project.base;
  let results: UnitResult[] = [];
  let turnedDown = false;
  if (!sequential || unfinished.length) {
    const workspace = await openWorkspace(project, base);
    const selection = await selectTracked(workspace, unfinished);
    const facts = await observe(workspace, selection);
    const work = await checkFixes(workspace, facts, selection.chosen, !!named);
    work.leftAlone.push(...selection.lost.filter(({ id }) => state.get(id)));
    turnedDown = work.leftAlone.some(({ outcome, reason }) => outcome === "conflict" && reason);
    results = await resolveAndPublish(workspace, work, options);
  }
  // A fix that was just published, or that was turned down, is this call's one unit.
  const idle = !turnedDown && results.every(({ outcome }) => outcome === "unchanged" || outcome === "conflict");
  if (sequential && idle) return await portNext(project, options);

  await labelMergedPorts(project);
  await syncBoard(project, { always: !named });
  const ids = named ? [named] : [...state.entries.keys()];
  const units = inOrder([...results, ...ids.map((id) => resultOf(id, "unchanged", state.get(id)))], ids);
  const stuck = units.some(
    ({ status, outcome }) => (status && isStuck({ status })) || (named && outcome === "passed_over"),
  );
  return reportPass({ base: base ?? "", dry_run: options.dryRun, units }, stuck);
});

async function portNext(project: Project, options: ResolveOptions): Promise<Report<PassData>> {
  const [workspace, selection] = await Promise.all([openWorkspace(project), selectUnits(project)]);
  const facts = await observeSelection(workspace, selection);
  const built = await buildSelection(workspace, facts, selection, options);
  const work = await traceConflicts(workspace, facts, built, selection.all);
  recordStart(workspace, work);
  const results = await resolveAndPublish(workspace, work, options);
  recordEnd(workspace);
  await labelMergedPorts(project);
  await syncBoard(project, { always: true });
  return reportSelection(workspace, selection, results);
}

function unitToContinue({ state }: Project, name: string): string {
  const { id, entry } = requireEntry(state, name);
  if (isStuck(entry) || (isUnfinished(entry) && entry.publishing)) return id;
  const { remedy: next } = adviceFor(id, entry);
  return fail("refused", `${id} is not in conflict; its status is ${entry.status}`, {
    remedy: next && `Try \`${next}\`.`,
  });
}

function checkSequential({ config, paths }: Project): void {
  if (!config.target_branch) fail("config", `sequential mode needs target_branch in ${paths.config}`);
  if (!existsSync(paths.session)) fail("config", `sequential mode needs the session file ${paths.session}`);
}
