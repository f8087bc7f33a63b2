import { type RefUpdate, updateRefs } from "../../git/refs.ts";
import { pushBranches } from "../../git/remote.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { hasFailedPick } from "../../unit/entry.ts";
import { type Outcome, resultOf, type UnitResult } from "../../unit/result.ts";
import type { BaseMerge, LeftAlone, PickedPort, Work } from "../../unit/work.ts";
import { type Effects, effectsOfMerge, effectsOfPort } from "./effects.ts";
import { stopAutoMerge } from "./pr-extras.ts";
import { completeLabels, publishPullRequests } from "./pull-request.ts";

/** A port or merge on its way out. `before` is a merge's entry as it was, if it is tracked. */
type Outgoing = Effects & { id: string; before?: UnitState };
type OutgoingPort = Outgoing & { port: PickedPort };
type OutgoingMerge = Outgoing & { merge: BaseMerge };

/** The reason, by unit id. */
type Failures = Map<string, string>;

/**
 * Makes built work real: the state first, then local branches, one push, and the PRs. In that order, whatever a crash
 * leaves behind is known to be ours, and the next run finishes it.
 */
export async function publish(workspace: Workspace, work: Work): Promise<UnitResult[]> {
  const { state, repo } = workspace;
  for (const { branch, record } of [...work.ports, ...work.merges]) {
    if (branch.pr && record.ai_resolved) await stopAutoMerge(workspace, branch.pr);
  }
  const { ports, merges } = recordWork(workspace, work);
  state.save();

  await updateRefs(repo, movesOf(ports));
  const refused = await push(workspace, [...ports, ...merges]);
  state.save();
  await updateRefs(repo, movesOf(merges.filter(({ id }) => !refused.has(id))));

  const onOrigin = ports.filter((one) => isOnOrigin(workspace, one, refused)).map(({ port }) => port);
  const failures = new Map([...refused, ...(await publishPullRequests(workspace, onOrigin))]);
  const portIds = new Set(ports.map(({ id }) => id));
  const onlyMerged = merges.filter(({ id, before }) => before && !portIds.has(id)).map(({ merge }) => merge);
  await completeLabels(workspace, onlyMerged);
  for (const [id, failure] of failures) {
    if (state.get(id)) state.update(id, { last_error: failure });
  }
  state.save();

  return [
    ...ports.map((port) => portResult(workspace, port, failures)),
    ...merges.map((merge) => mergeResult(workspace, merge, failures)),
    ...work.leftAlone.map((leftAlone) => leftAloneResult(workspace, leftAlone)),
  ];
}

/** What `publish` would report if every push and request went through. */
export function forecast(workspace: Workspace, work: Work): UnitResult[] {
  const foresee = (id: string, { outcome, changes }: Effects): UnitResult =>
    resultOf(id, outcome === "ported" ? "clean" : outcome, entryAfter(workspace, id, changes));
  return [
    ...work.ports.map((port) => foresee(port.unit.id, effectsOfPort(workspace, port))),
    ...work.merges.map((merge) => foresee(merge.id, effectsOfMerge(workspace, merge))),
    ...work.leftAlone.map((leftAlone) => leftAloneResult(workspace, leftAlone)),
  ];
}

/** Puts into the state all that must be there before the push. */
function recordWork(workspace: Workspace, work: Work): { ports: OutgoingPort[]; merges: OutgoingMerge[] } {
  const { state } = workspace;
  const entries = new Map(work.merges.map(({ id }) => [id, state.get(id)]));
  for (const leftAlone of work.leftAlone) recordBlock(workspace, leftAlone);
  const ports = work.ports.map((port) => {
    const effects = effectsOfPort(workspace, port);
    state.update(port.unit.id, effects.early ?? effects.changes);
    return { ...effects, id: port.unit.id, port };
  });
  const merges = work.merges.map((merge) => {
    const effects = effectsOfMerge(workspace, merge);
    const before = entries.get(merge.id);
    if (before) state.update(merge.id, effects.early ?? effects.changes);
    return { ...effects, id: merge.id, merge, before };
  });
  return { ports, merges };
}

function recordBlock({ state }: Workspace, { id, unit, unmet }: LeftAlone): void {
  const entry = state.get(id);
  if (unmet) state.update(id, { status: "blocked", blocked_by: unmet });
  // The block hid a conflict, which is now for `continue` to see to.
  else if (unit && !unit.passOver && entry?.status === "blocked" && hasFailedPick(entry)) {
    state.update(id, { status: "conflict", blocked_by: undefined });
  }
}

function movesOf(outgoing: Outgoing[]): RefUpdate[] {
  return outgoing.flatMap(({ move }) => move ?? []);
}

/** Pushes all at once, and records what had to wait for that. */
async function push(workspace: Workspace, outgoing: Outgoing[]): Promise<Failures> {
  const { state, repo } = workspace;
  const pushes = outgoing.flatMap((one) => one.push ?? []);
  const refusals = await pushBranches(repo, pushes);
  const failures: Failures = new Map();
  for (const { id, push } of outgoing) {
    if (!push || !refusals.has(push.branch)) continue;
    failures.set(id, `the push of ${push.branch} was refused: ${refusals.get(push.branch)}`);
  }
  for (const { id, early, changes, before } of outgoing) {
    if (!early || !state.get(id)) continue;
    if (!failures.has(id)) state.update(id, changes);
    else if (before) state.update(id, takenBack(early, before));
  }
  return failures;
}

/** A merge that was not pushed has changed nothing, except for what it cost. */
function takenBack(changes: Partial<UnitState>, before: UnitState): Partial<UnitState> {
  const keys = Object.keys(changes).filter((key) => key !== "ai_cost_usd") as (keyof UnitState)[];
  return Object.fromEntries(keys.map((key) => [key, before[key]]));
}

function isOnOrigin({ config }: Workspace, { id, port, push, changes }: OutgoingPort, refused: Failures): boolean {
  if (!config.push || !changes.branch_tip) return false;
  return push ? !refused.has(id) : port.tip === port.branch.remote && !port.buildFailed;
}

function portResult({ state, config }: Workspace, { id, outcome, port }: OutgoingPort, failures: Failures): UnitResult {
  const entry = required(state.get(id));
  const gotItsPr = outcome === "unchanged" && !port.branch.pr && config.push && entry.rebase_pr_url;
  return resultOrFailure(id, gotItsPr ? "published" : outcome, entry, failures);
}

function mergeResult(
  workspace: Workspace,
  { id, outcome, merge, changes }: OutgoingMerge,
  failures: Failures,
): UnitResult {
  const { name: branch, pr } = merge.branch;
  const untracked = entryAfter(workspace, id, { ...changes, branch_name: branch, rebase_pr_url: pr?.url });
  return resultOrFailure(id, outcome, workspace.state.get(id) ?? untracked, failures);
}

function resultOrFailure(id: string, outcome: Outcome, entry: UnitState, failures: Failures): UnitResult {
  return resultOf(id, failures.has(id) ? "failed" : outcome, entry, { detail: failures.get(id) });
}

function entryAfter({ state }: Workspace, id: string, changes: Partial<UnitState>): UnitState {
  return { status: "needs_review", ...state.get(id), ...changes };
}

export function leftAloneResult({ state }: Pick<Workspace, "state">, leftAlone: LeftAlone): UnitResult {
  const { id, unit, reason, remedy, unmet } = leftAlone;
  const stored = state.get(id);
  const entry = unmet ? { ...stored, status: "blocked", blocked_by: unmet } : stored;
  const result = resultOf(id, outcomeOf(leftAlone), entry, { detail: reason, next: remedy });
  return unit ? { ...result, title: unit.prs[0]?.title, sources: unit.prs.map(({ url }) => url) } : result;
}

function outcomeOf({ outcome, error, unmet, reason }: LeftAlone): Outcome {
  if (outcome) return outcome;
  if (error) return "failed";
  if (unmet) return "blocked";
  return reason ? "passed_over" : "unchanged";
}
