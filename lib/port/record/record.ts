// Observes a target, writes each unit's entry from the answer, and warns of what a maintainer should know.
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { note, warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { transition } from "../../unit/lifecycle.ts";
import { KEPT_BY } from "../../unit/port-record.ts";
import type { Selection, Target } from "../../unit/selection.ts";
import { isDerivedSkip, isFinished } from "../../unit/status.ts";
import { type Facts, observe } from "../observe/observe.ts";
import type { Progress } from "../observe/progress.ts";
import { lostAmong } from "../standing/base/claims.ts";
import { entryOf } from "./entry.ts";
import { warningsFor } from "./warnings.ts";

/** `news` are the units that this pass has found in the base, or withdrawn. */
export type Recorded = Facts & { news: Set<string> };

export async function observeAndRecord({ workspace, selection, scope }: Target): Promise<Recorded> {
  const { state, base, config } = workspace;
  const facts = await observe(workspace, selection, scope);
  const [chosen, selected] = [new Set(selection.chosen), new Set(selection.all)];
  forgetRegrouped(workspace, selection, facts.progress);
  const findings = [...facts.progress.values()].flatMap((one) => one.findings);
  const news = new Set<string>();
  let hasItsTurn = true;
  for (const [id, progress] of facts.progress) {
    const { unit } = progress;
    const before = state.get(id);
    if (before || isWorthTracking(progress, chosen.has(unit) && hasItsTurn, selected.has(unit)))
      state.put(id, entryOf(workspace, progress, selection.others === "unknown"));
    const entry = state.get(id);
    const isNews = entry?.status !== before?.status || entry?.skip_reason !== before?.skip_reason;
    if (isNews && isDerivedSkip(entry)) news.add(id);
    if (config.sequential && !progress.ended && !unit.passOver) hasItsTurn = false;

    const isShown = chosen.has(unit) ? !!entry || !unit.passOver : !!entry && !selection.narrowed;
    const warnings = isShown ? warningsFor(workspace, progress, findings, isNews, facts.leftovers.includes(unit)) : [];
    for (const text of warnings) warn(`${id}: ${text}`);
  }
  await recheckUnselected(workspace, facts);
  if (state.entries.size && !state.lastRun.base_branch) state.updateLastRun({ base_branch: base });
  return { ...facts, news };
}

/** A unit gets an entry once there is something to say of it that `run` would not find by porting it. */
function isWorthTracking(
  { unit, ended, stuck, record, branch, pulls, findings }: Progress,
  chosen: boolean,
  selected: boolean,
): boolean {
  if (!ended)
    return (
      !!branch.pr || stuck === "build" || (!unit.passOver && KEPT_BY.stuck.some((key) => record[key] !== undefined))
    );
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
async function recheckUnselected(workspace: Workspace, { baseTip, progress }: Facts): Promise<void> {
  const { state, base } = workspace;
  const landed = [...state.entries].flatMap(([id, { landed_as: commit, status }]) =>
    commit && isFinished(status) && !progress.has(id) ? { id, commit } : [],
  );
  const lost = await lostAmong(workspace, baseTip, landed);
  for (const { id, commit } of landed.filter((one) => lost.has(one.commit))) {
    const revert = lost.get(commit)?.revert;
    const skip_reason = revert
      ? `it was reverted on the base by ${revert.slice(0, 12)}`
      : `${base} no longer has ${commit.slice(0, 12)}`;
    warn(`${id}: ${skip_reason}`);
    state.put(id, transition(state.get(id), { kind: "reverted", reason: skip_reason }));
  }
}

/** Gives an entry to a unit that no pass has tried yet, for a command that is about that unit. */
export function track(workspace: Workspace, progress: Progress): void {
  const { unit, ended, findings } = progress;
  if (workspace.state.get(unit.id)) return;
  const conflicts = !ended && findings.some(({ standing }) => standing.kind === "conflict");
  workspace.state.put(unit.id, { ...entryOf(workspace, progress), ...(conflicts && { status: "conflict" }) });
}
