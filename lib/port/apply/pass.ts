import type { Report } from "../../cli/command.ts";
import type { Workspace } from "../../project/workspace.ts";
import { isStuck } from "../../unit/entry.ts";
import { inOrder, type PassData, reportPass, type UnitResult } from "../../unit/result.ts";
import type { Work } from "../../unit/work.ts";
import { type Facts, observe } from "../observe/observe.ts";
import type { Selection } from "../select/select.ts";
import { applyPlan } from "./picks.ts";
import { type Policy, planPorts } from "./plan.ts";
import { applyNextInSequence } from "./sequence.ts";

// The steps of a pass over the session's units: `run`'s, and in sequential mode `continue`'s too.

type PassOptions = {
  resolveConflicts: boolean;
  retryFailed?: boolean;
  mergeTarget?: boolean;
  redo?: boolean;
  force?: boolean;
};

const MISSING_BASE_EXIT_CODE = 2;

/** In sequential mode, the units that come before the chosen ones matter too. */
export function observeSelection(workspace: Workspace, selection: Selection, redo = false): Promise<Facts> {
  const chosen = workspace.config.sequential ? selection.all : selection.chosen;
  return observe(workspace, { ...selection, chosen }, MISSING_BASE_EXIT_CODE, redo);
}

/** Decides what each chosen unit needs, and makes that in the object store. */
export function buildSelection(
  workspace: Workspace,
  facts: Facts,
  selection: Selection,
  options: PassOptions,
): Promise<Work> {
  const { config } = workspace;
  const policy: Policy = {
    retryFailed: options.retryFailed ?? config.pr_policy.retry_failed,
    retryBuilds: options.resolveConflicts && config.ai_resolve.enabled,
    redo: options.redo ? { force: !!options.force } : undefined,
  };
  if (config.sequential) return applyNextInSequence(workspace, facts, selection, policy);
  return applyPlan(workspace, facts, planPorts(workspace, selection.chosen, facts, policy), options.mergeTarget);
}

/** A pass that only waits for a merge leaves the state file as it is. */
export function recordStart({ state, base }: Workspace, work: Work, onto = base): void {
  const waiting = work.leftAlone.some(({ outcome }) => outcome === "waiting");
  if (waiting && !state.entriesChanged && work.ports.length === 0) return;
  state.updateLastRun({ started_at: new Date().toISOString(), onto, phase: "init", base_branch: base });
}

export function recordEnd({ state }: Workspace): void {
  if (state.lastRun.phase === "init") state.updateLastRun({ phase: "ports_done" });
}

/** Any stuck unit makes the exit code 1, or with `chosenOnly` any of those that were chosen. */
export function reportSelection(
  { state, base, dryRun }: Workspace,
  { chosen }: Selection,
  results: UnitResult[],
  { chosenOnly = false } = {},
): Report<PassData> {
  const ids = chosen.map(({ id }) => id);
  const inScope = chosenOnly ? ids : [...state.entries.keys()];
  const stuck = results.some(({ outcome }) => outcome === "waiting") || inScope.some((id) => isStuck(state.get(id)));
  return reportPass({ base, dry_run: dryRun, units: inOrder(results, ids) }, stuck);
}
