// Makes a pass's work real: the state first, then local branches, one push, and the PRs. In that order, whatever a
// crash leaves behind is known to be ours, and the next run finishes it.
import { backUp, type RefUpdate, updateRefs } from "../../git/refs.ts";
import type { Push } from "../../git/remote/push.ts";
import { branchRef } from "../../git/remote/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { WORKFLOW_RIGHT } from "../../github/access.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { note, warn } from "../../system/output/output.ts";
import { sharedOnce } from "../../system/side-by-side.ts";
import { decideTip, keptKeys, keysOfPort, reportStuck } from "../../unit/decide.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { record, transition } from "../../unit/lifecycle.ts";
import { isOurTip } from "../../unit/port-record.ts";
import { leftAloneResult, resultOf, type UnitResult } from "../../unit/result.ts";
import type { BaseMerge, NewCommits, PickedPort, Work } from "../../unit/work.ts";
import { pushWithDecisions } from "./decisions.ts";
import { type Effects, effectsOfAddedCommits, effectsOfMerge, effectsOfPort } from "./effects.ts";
import { updateChecks } from "./pr/checks.ts";
import { mayAutoMerge, stopAutoMerge } from "./pr/extras.ts";
import { postMergeNotes } from "./pr/merge-notes.ts";
import { completeLabels, publishPullRequests } from "./pr/pull-request.ts";
import { verifyCommits } from "./verified.ts";

/** `before` is the entry as it was, if the unit was tracked. */
type Outgoing = Effects & { before?: UnitState };

/** The reason, by unit id or by ref. */
type Failures = Map<string, string>;

export async function publish(workspace: Workspace, { ports, merges, leftAlone }: Work): Promise<UnitResult[]> {
  const needsReview = (port: PickedPort): boolean => {
    const { id, event, push } = effectsOfPort(workspace, port);
    return !!push && !mayAutoMerge(workspace, port.unit, transition(workspace.state.get(id), event));
  };
  for (const { branch } of [...ports.filter(needsReview), ...merges.filter(({ agent }) => agent?.ai_resolved)])
    if (branch.pr) await stopAutoMerge(workspace, branch.pr);
  for (const { id, unit, unmet } of leftAlone)
    if (unit && unmet) record(workspace.state, id, { kind: "blocked", unit, by: unmet });
  for (const { unit, because, conflict } of ports) if (because && !conflict) note(`${unit.id} is rebuilt: ${because}`);
  const unsigned = await signWork(workspace, ports, merges);
  // A unit can have both, and then its merge starts from what its port has recorded.
  const outgoing = [
    ...ports.map((port) => recordBeforePush(workspace, effectsOfPort(workspace, port))),
    ...merges.map((merge) => recordBeforePush(workspace, effectsOfMerge(workspace, merge))),
  ];
  const rewritten = new Set(
    ports.flatMap(({ unit: { id } }) =>
      workspace.state.get(id)?.publishing || workspace.config.update_existing_prs ? id : [],
    ),
  );
  const failures = await send(workspace, outgoing, unsigned);
  await updateChecks(
    workspace,
    [...ports.map((port) => ({ ...port, id: port.unit.id })), ...merges].flatMap((one, index) =>
      rewritten.has(one.id) ? [] : { ...one, before: outgoing[index]?.before },
    ),
  );
  const results = [
    ...outgoing.map((one) => resultAfter(workspace, one, failures.get(one.id))),
    ...leftAlone.map((one) => leftAloneResult(workspace, one)),
  ];
  await postMergeNotes(workspace, merges);
  return results;
}

/** Pushes commits on top of an open PR, tracked or not. Gives the reason if that fails. */
export async function publishAddedCommits(
  workspace: Workspace,
  id: string,
  commits: NewCommits,
  shas: Sha[],
): Promise<string | undefined> {
  return (
    await send(workspace, [recordBeforePush(workspace, effectsOfAddedCommits(workspace, id, commits, shas))])
  ).get(id);
}

/** What `publish` would report if every push and request went through. */
export function forecast(workspace: Workspace, work: Work): UnitResult[] {
  const foresee = ({ id, outcome, event }: Effects, { checks }: PickedPort | BaseMerge): UnitResult => {
    const entry = { ...transition(workspace.state.get(id), event), ...(checks && { checks }) };
    const result = resultOf(id, outcome === "ported" ? "clean" : outcome, entry, workspace);
    // The PR that it lacks would be opened.
    return entry.status === "branch_created" && outcome !== "unchanged"
      ? { ...result, detail: undefined, next: undefined }
      : result;
  };
  return [
    ...work.ports.map((port) => foresee(effectsOfPort(workspace, port), port)),
    ...work.merges.map((merge) => foresee(effectsOfMerge(workspace, merge), merge)),
    ...work.leftAlone.map((one) => leftAloneResult(workspace, one)),
  ];
}

/** Gives each port and merge that is about to be pushed the tip that GitHub has signed. Gives the reason, by ref, where that failed. */
async function signWork(workspace: Workspace, ports: PickedPort[], merges: BaseMerge[]): Promise<Failures> {
  const { state, config } = workspace;
  const failures: Failures = new Map();
  if (!config.port_prs.verified_commits) return failures;
  const pushed = [
    ...ports.flatMap((work) => (effectsOfPort(workspace, work).push ? { id: work.unit.id, work } : [])),
    ...merges.flatMap((work) => (effectsOfMerge(workspace, work).push ? { id: work.id, work } : [])),
  ];
  const unverified = pushed.map(({ id, work: { branch, tip } }) => {
    const entry = state.get(id);
    const isOurs = branch.cached || (isOurTip(entry, branch.local) && !entry?.hand_edited);
    return { branch: branch.name, tip, kept: isOurs && !branch.checkedOut ? undefined : branch.local };
  });
  for (const [index, { made, failure }] of (await verifyCommits(workspace, unverified)).entries()) {
    const { id, work } = required(pushed[index]);
    if (failure) failures.set(branchRef(work.branch.name), failure);
    work.tip = made.get(work.tip) ?? work.tip;
    work.checks &&= { ...work.checks, tip: work.tip };
    const stopped_tip = made.get(state.get(id)?.stopped_tip ?? "");
    if (stopped_tip) state.update(id, { stopped_tip });
  }
  return failures;
}

/** A port starts the tracking of its unit. Commits for a PR that is not tracked leave no entry. */
function recordBeforePush({ state, config, base, origin }: Workspace, effects: Effects): Outgoing {
  const { id, event, early, push, port, wantsPr } = effects;
  const before = state.get(id);
  if (!before && !port) return effects;
  const after = transition(before, event);
  if (early) state.update(id, early);
  else record(state, id, event);
  // The decision travels with the push, so no machine sees the tip without it.
  const known = state.decisions.latest(base, keysOfPort(id, sourceUrls(after), origin), "tip");
  if (push || (wantsPr && port?.byHand && !Bun.deepEquals(known?.keys, keptKeys("tip", after)))) {
    decideTip(state, id, after, config.name);
    reportStuck(state, id, after);
  }
  return { ...effects, before };
}

/** `withheld` has, by ref, the reason for each push that must not be made. */
async function send(workspace: Workspace, outgoing: Outgoing[], withheld: Failures = new Map()): Promise<Failures> {
  const { state, repo } = workspace;
  const { ports = [], onTop = [] } = Object.groupBy(outgoing, ({ port }) => (port ? "ports" : "onTop"));
  const movesOf = (some: Outgoing[]): RefUpdate[] =>
    workspace.policy.keepsLocalBranches ? some.flatMap(({ move, marker }) => [move ?? [], marker ?? []].flat()) : [];
  for (const { id, paid } of ports)
    if (paid) warn(`${id}: the agent's earlier work is kept at ${await backUp(repo, id, paid)}`);
  state.save();

  await updateRefs(repo, movesOf(ports));
  const refused = await push(workspace, outgoing, withheld);
  state.save();
  await updateRefs(repo, movesOf(onTop.filter(({ id }) => !refused.has(id))));

  const onOrigin = ports.flatMap(({ id, port, wantsPr, push }) =>
    port && wantsPr && !(push && refused.has(id)) ? port : [],
  );
  const failures = new Map([...refused, ...(await publishPullRequests(workspace, onOrigin))]);
  const portIds = new Set(ports.map(({ id }) => id));
  const withoutPort = onTop.filter(({ id, before }) => before && !portIds.has(id));
  await completeLabels(workspace, withoutPort);
  for (const [id, last_error] of failures) state.update(id, { last_error });
  state.save();
  return failures;
}

/** Pushes all at once, and records what had to wait for that. */
async function push(workspace: Workspace, outgoing: Outgoing[], withheld: Failures): Promise<Failures> {
  const { state } = workspace;
  const pushes = outgoing.flatMap((one) => one.push ?? []).filter(({ ref }) => !withheld.has(ref));
  const run = (all: Push[][]): Promise<Failures> => pushWithDecisions(workspace, all.flat());
  const refusals: Failures = pushes.length ? await sharedOnce(pushes, { name: "push", run, last: true }) : new Map();
  const failures: Failures = new Map();
  for (const { id, branch, push, port, early, event, before } of outgoing) {
    const refusal = push && (withheld.get(push.ref) ?? refusals.get(push.ref));
    const what = port?.oneOff ? "the push" : `the push of ${branch.name}`;
    if (refusal !== undefined) failures.set(id, `${what} was refused: ${refusal}`);
    if (!early || !before) continue;
    if (!failures.has(id)) record(state, id, event);
    else reportStuck(state, id, before);
    // Commits on top of an open PR that did not reach origin have changed nothing.
    if (failures.has(id) && !port) state.put(id, before);
  }
  return failures;
}

function resultAfter(workspace: Workspace, outgoing: Outgoing, failure: string | undefined): UnitResult {
  const { state, config } = workspace;
  const { id, branch, outcome, event, port } = outgoing;
  const named = { branch_name: branch.name, rebase_pr_url: branch.pr?.url };
  const entry = state.get(id) ?? { ...transition(undefined, event), ...named };
  if (failure !== undefined)
    return resultOf(id, "failed", entry, workspace, {
      reason: failure,
      remedy: remedyFor(failure),
    });
  const gotItsPr = outcome === "unchanged" && port && !branch.pr && config.push && entry.rebase_pr_url;
  return resultOf(id, gotItsPr ? "published" : outcome, entry, workspace);
}

function remedyFor(failure: string): string | undefined {
  if (/\bworkflows?`? (permission|scope)/.test(failure)) return WORKFLOW_RIGHT;
  return /\bGH013\b/.test(failure) ? "`releasy doctor` says which setting meets origin's rules." : undefined;
}
