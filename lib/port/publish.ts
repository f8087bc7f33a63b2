import { certain } from "../cli/lists.ts";
import { updateRefs } from "../git/refs.ts";
import { pushBranches } from "../git/remote.ts";
import { addLabels, ensureLabels } from "../github/labels.ts";
import type { Entry } from "../project/schema/state.ts";
import type { Workspace } from "../project/workspace.ts";
import { hasFailedPick } from "./entry.ts";
import { stopAutoMerge, warnOnFailure } from "./habits.ts";
import { missingLabels, publishPullRequests } from "./pull-request.ts";
import { type Effects, effectsOfMerge, effectsOfPort } from "./record.ts";
import { type Outcome, resultOf, type UnitResult } from "./result.ts";
import type { Merge, Untouched, Work } from "./work.ts";

/**
 * Makes built work real: the state first, then local branches, one push, and the PRs. In that order, whatever a crash
 * leaves behind is known to be ours, and the next run finishes it.
 */
export async function publish(workspace: Workspace, work: Work): Promise<UnitResult[]> {
  const { state, repo, config } = workspace;
  for (const { place, record } of [...work.ports, ...work.merges]) {
    if (place.pr && record.ai_resolved) await stopAutoMerge(workspace, place.pr);
  }
  const before = new Map(work.merges.map(({ id }) => [id, state.get(id)]));
  for (const untouched of work.untouched) recordBlock(workspace, untouched);
  const apply = (id: string, effects: Effects, tracked = true): Effects & { id: string } => {
    if (tracked) state.update(id, effects.early ?? effects.changes);
    return { ...effects, id };
  };
  const ports = work.ports.map((port) => ({ port, ...apply(port.unit.id, effectsOfPort(workspace, port)) }));
  const merges = work.merges.map((merge) => ({
    merge,
    ...apply(merge.id, effectsOfMerge(workspace, merge), !!before.get(merge.id)),
  }));
  state.save();

  await updateRefs(
    repo,
    ports.flatMap(({ move }) => move ?? []),
  );
  const refusals = await pushBranches(
    repo,
    [...ports, ...merges].flatMap(({ push }) => push ?? []),
  );
  const failures = new Map<string, string>();
  for (const { id, push } of [...ports, ...merges]) {
    const refusal = refusals.get(push?.branch ?? "");
    if (refusal !== undefined) failures.set(id, `the push of ${push?.branch} was refused: ${refusal}`);
  }
  for (const { id, early, changes } of [...ports, ...merges]) {
    if (!early || !state.get(id)) continue;
    if (!failures.has(id)) state.update(id, changes);
    else takeBack(workspace, id, early, before.get(id));
  }
  state.save();
  await updateRefs(
    repo,
    merges.flatMap(({ id, move }) => (move && !failures.has(id) ? move : [])),
  );

  const onOrigin = ports.filter(({ id, port, push }) =>
    push ? !failures.has(id) : port.tip === port.place.remote && !port.buildFailed,
  );
  const needPr = config.push ? onOrigin.filter(({ changes }) => changes.branch_tip).map(({ port }) => port) : [];
  for (const [id, failure] of await publishPullRequests(workspace, needPr)) failures.set(id, failure);
  const published = new Set(ports.map(({ id }) => id));
  await completeLabels(
    workspace,
    work.merges.filter(({ id }) => before.get(id) && !published.has(id)),
  );
  for (const [id, failure] of failures) if (state.get(id)) state.update(id, { last_error: failure });
  state.save();

  const result = (id: string, outcome: Outcome, entry: Entry): UnitResult =>
    resultOf(id, failures.has(id) ? "failed" : outcome, entry, { detail: failures.get(id) });
  return [
    ...ports.map(({ id, outcome, port }) => {
      const entry = certain(state.get(id));
      const opened = outcome === "unchanged" && !port.place.pr && config.push && entry.rebase_pr_url;
      return result(id, opened ? "published" : outcome, entry);
    }),
    ...merges.map(({ id, outcome, merge, changes }) =>
      result(
        id,
        outcome,
        state.get(id) ?? {
          ...entryAfter(workspace, id, changes),
          branch_name: merge.place.branch,
          rebase_pr_url: merge.place.pr?.url,
        },
      ),
    ),
    ...work.untouched.map((untouched) => untouchedResult(workspace, untouched)),
  ];
}

/** What `publish` would report if every push and request went through. */
export function forecast(workspace: Workspace, work: Work): UnitResult[] {
  const foresee = (id: string, { outcome, changes }: Effects): UnitResult =>
    resultOf(id, outcome === "ported" ? "clean" : outcome, entryAfter(workspace, id, changes));
  return [
    ...work.ports.map((port) => foresee(port.unit.id, effectsOfPort(workspace, port))),
    ...work.merges.map((merge) => foresee(merge.id, effectsOfMerge(workspace, merge))),
    ...work.untouched.map((untouched) => untouchedResult(workspace, untouched)),
  ];
}

function recordBlock({ state }: Workspace, { id, unit, unmet }: Untouched): void {
  const entry = state.get(id);
  if (unmet) state.update(id, { status: "blocked", blocked_by: unmet });
  // The block hid a conflict, which is now for `continue` to see to.
  else if (unit && !unit.passOver && entry?.status === "blocked" && hasFailedPick(entry)) {
    state.update(id, { status: "conflict", blocked_by: undefined });
  }
}

async function completeLabels(workspace: Workspace, merges: Merge[]): Promise<void> {
  const { github, origin } = workspace;
  const due = merges.flatMap(({ id, place: { pr } }) => {
    const labels = missingLabels(workspace, { id }, pr);
    return pr && labels.length ? [{ pr, labels }] : [];
  });
  if (!origin || due.length === 0) return;
  await warnOnFailure("add labels", async () => {
    await ensureLabels(
      github,
      origin,
      due.flatMap(({ labels }) => labels),
    );
    for (const { pr, labels } of due)
      await addLabels(
        github,
        pr,
        labels.map(({ name }) => name),
      );
  });
}

function entryAfter({ state }: Workspace, id: string, changes: Partial<Entry>): Entry {
  return { status: "needs_review", ...state.get(id), ...changes };
}

/** A merge that was not pushed has changed nothing, except for what it cost. */
function takeBack({ state }: Workspace, id: string, changes: Partial<Entry>, before: Entry | undefined): void {
  const keys = Object.keys(changes).filter((key) => key !== "ai_cost_usd") as (keyof Entry)[];
  if (before) state.update(id, Object.fromEntries(keys.map((key) => [key, before[key]])));
}

export function untouchedResult(
  { state }: Pick<Workspace, "state">,
  { id, unit, reason, remedy, error, unmet, outcome }: Untouched,
): UnitResult {
  const stored = state.get(id);
  const entry = unmet ? { ...stored, status: "blocked", blocked_by: unmet } : stored;
  const implied = error ? "failed" : unmet ? "blocked" : reason ? "passed_over" : "unchanged";
  const result = resultOf(id, outcome ?? implied, entry, { detail: reason, next: remedy });
  return unit ? { ...result, title: unit.prs[0]?.title, sources: unit.prs.map(({ url }) => url) } : result;
}
