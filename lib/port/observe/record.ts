// Writes what was observed into the state.
import type { Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { note, warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { keptKeys } from "../../unit/decide.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { record, transition } from "../../unit/lifecycle.ts";
import type { Selection } from "../../unit/selection.ts";
import { isDerivedSkip, isFinished } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { lostAmong } from "../standing/base/claims.ts";
import type { Owners } from "../standing/holders/owners.ts";
import { keysOf } from "../standing/standing.ts";
import type { Progress } from "./progress.ts";
import { warningsFor } from "./warnings.ts";

/** Moves the entry and the decisions of an open PR to the unit that has taken that PR over. */
export function takeOverRenamed({ state, base }: Workspace, owners: Owners, selection: Selection): void {
  const selected = new Set(selection.all.map(({ id }) => id));
  const heirs = new Map(
    [...owners].flatMap(([{ url, state }, id]) => (state === "open" && selected.has(id) ? [[url, id]] : [])),
  );
  for (const [id, from] of [...state.entries]) {
    const heir = heirs.get(from.rebase_pr_url ?? "");
    if (!heir || selected.has(id)) continue;
    note(`${id} is now called ${heir}, and keeps its branch and PR`);
    record(state, heir, { kind: "renamed", from });
    state.remove(id);
  }
  // So that every machine gives it to the same unit, whatever that gains later.
  const tips = new Map(
    state.decisions.on(base).flatMap((one) => (one.kind === "tip" ? [[one.keys.branch_name, one]] : [])),
  );
  for (const [{ headBranch, url }, unit] of owners) {
    const tip = tips.get(headBranch);
    if (tip && heirs.has(url) && tip.unit !== unit) state.decisions.add({ ...tip, unit, at: undefined });
  }
}

/** Several projects can port onto one base. `wasEmpty` says that the state could not have told. */
export function isThisProjects(
  { state, base, config }: Workspace,
  { unit, wanted, findings }: Progress,
  wasEmpty: boolean,
): boolean {
  if (state.get(unit.id)) return true;
  const tip = state.decisions.latest(base, keysOf(findings), "tip");
  return tip ? tip.project === config.name : wasEmpty || wanted;
}

/** Gives the units that have just been found to be in the base, or withdrawn. */
export function recordProgress(
  workspace: Workspace,
  selection: Selection,
  all: Map<string, Progress>,
  leftovers: Unit[],
): Set<string> {
  const { state } = workspace;
  const [chosen, selected] = [new Set(selection.chosen), new Set(selection.all)];
  forgetRegrouped(workspace, selection, all);
  const findings = [...all.values()].flatMap((one) => one.findings);
  const news = new Set<string>();
  let hasItsTurn = true;
  for (const progress of all.values()) {
    const { unit, event } = progress;
    const before = state.get(unit.id);
    const isTracked = !!before || isWorthTracking(progress, chosen.has(unit) && hasItsTurn, selected.has(unit));
    const entry = isTracked ? record(state, unit.id, event) : undefined;
    const isNews = entry?.status !== before?.status || entry?.skip_reason !== before?.skip_reason;
    if (isNews && isDerivedSkip(entry)) news.add(unit.id);
    if (workspace.config.sequential && event.kind === "pending" && !unit.passOver) hasItsTurn = false;

    const isShown = chosen.has(unit) ? !!entry || !unit.passOver : !!entry && !selection.narrowed;
    const warnings = isShown ? warningsFor(workspace, progress, findings, isNews, leftovers.includes(unit)) : [];
    for (const text of warnings) warn(`${unit.id}: ${text}`);
  }
  return news;
}

/** A unit gets an entry once there is something to say of it that `run` would not find by porting it. */
function isWorthTracking(
  { unit, event, branch, pulls, findings }: Progress,
  chosen: boolean,
  selected: boolean,
): boolean {
  if (event.kind === "pending") {
    return !!branch.pr || event.red || (!unit.passOver && Object.keys(keptKeys("stuck", event.keys)).length > 0);
  }
  const skipped = selected && findings.some(({ standing }) => standing.kind === "skipped");
  return pulls.length > 0 || (!unit.passOver && (chosen || skipped));
}

/** An entry that has no open PR has nothing to add once other units have all of its sources. */
function forgetRegrouped({ state }: Workspace, selection: Selection, all: Map<string, Progress>): void {
  const ids = new Set(selection.all.map(({ id }) => id));
  const holders = new Map(selection.all.flatMap(({ id, prs }) => prs.map(({ url }) => [url, id])));
  for (const id of unique([...state.entries.keys(), ...all.keys()]).filter((one) => !ids.has(one))) {
    const progress = all.get(id);
    const heirs = (progress?.unit.prs.map(({ url }) => url) ?? sourceUrls(state.get(id))).map((url) =>
      holders.get(url),
    );
    if (heirs.length === 0 || heirs.includes(undefined)) continue;
    const { pr } = progress?.branch ?? {};
    const now = listSome(
      unique(
        heirs.map((heir) => (all.get(required(heir))?.unit.kind === "group" ? `the group ${heir}` : required(heir))),
      ),
    );
    if (pr && !selection.narrowed)
      note(`${id} is now part of ${now}, and is tracked until ${pr.url} is merged or closed`);
    if (pr) continue;
    if (state.get(id)) warn(`${id} is now part of ${now}, so it is no longer tracked; its branch and PR stay`);
    state.remove(id);
    all.delete(id);
  }
}

/** A finished unit that the session no longer selects is not looked up again, but the base may have lost it. */
export async function recheckUnselected(
  workspace: Workspace,
  baseTip: Sha,
  observed: Map<string, Progress>,
): Promise<void> {
  const { state, base } = workspace;
  const landed = [...state.entries].flatMap(([id, { landed_as: commit, status }]) =>
    commit && isFinished(status) && !observed.has(id) ? { id, commit } : [],
  );
  const lost = await lostAmong(workspace, baseTip, landed);
  for (const { id, commit } of landed.filter((one) => lost.has(one.commit))) {
    const revert = lost.get(commit)?.revert;
    const skip_reason = revert
      ? `it was reverted on the base by ${revert.slice(0, 12)}`
      : `${base} no longer has ${commit.slice(0, 12)}`;
    warn(`${id}: ${skip_reason}`);
    record(state, id, { kind: "settled", status: "reverted", keys: { skip_reason, landed_as: commit } });
  }
}

/** Gives an entry to a unit that no pass has tried yet, for a command that is about that unit. */
export function track({ state }: Workspace, { unit, event, findings }: Progress): void {
  if (state.get(unit.id)) return;
  const { status, ...entry } = transition(undefined, event);
  const conflicts = event.kind === "pending" && findings.some(({ standing }) => standing.kind === "conflict");
  state.put(unit.id, { ...entry, status: conflicts ? "conflict" : status });
}
