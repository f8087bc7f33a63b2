import { tolerate } from "../cli/errors.ts";
import { certain } from "../cli/lists.ts";
import { listSome, shellWord } from "../cli/text.ts";
import { isAncestor } from "../git/history.ts";
import { readHead } from "../git/worktree.ts";
import type { Entry } from "../project/schema/state.ts";
import type { Workspace } from "../project/workspace.ts";
import { asBuilt, buildPorts } from "./build.ts";
import { commitResolution, makeWay } from "./checkout.ts";
import { type Case, carryOn, caseOf, hasPendingPicks } from "./fix.ts";
import type { View } from "./observe.ts";
import { picksFor } from "./picks.ts";
import { canFinishPublishing, type Step } from "./plan.ts";
import type { Unit } from "./unit.ts";
import type { Untouched, Work } from "./work.ts";

/** Whether `continue` has anything to look at. */
export function isUnfinished({ status, publishing }: Entry): boolean {
  return status === "conflict" || status === "branch_created" || (status === "needs_review" && !!publishing);
}

/** What `continue` makes of these units. With `trusting`, any commit made by hand counts as the pick that failed. */
export async function reconcile(workspace: Workspace, view: View, units: Unit[], trusting: boolean): Promise<Work> {
  const { state, repo, config } = workspace;
  const work: Work = { ports: [], merges: [], untouched: [] };
  const steps: Step[] = [];
  const toCheck: Unit[] = [];
  for (const unit of units) {
    const { id } = unit;
    const entry = state.get(id);
    if (!entry || !isUnfinished(entry) || unit.passOver) {
      work.untouched.push({ id, reason: unit.passOver });
      continue;
    }
    const { place } = caseOf(workspace, view, unit, []);
    const tip = place.remote ?? place.local;
    const resumable = config.push && canFinishPublishing(entry, place);
    if (
      entry.status === "conflict" &&
      (!resumable || (place.local && place.local !== entry.branch_tip) || place.checkedOut)
    ) {
      if (tip) toCheck.push(unit);
      else work.untouched.push({ id, outcome: "conflict" });
    } else if (resumable) steps.push({ unit, place, action: "publish", tip: certain(entry.branch_tip) });
    else if (entry.status === "needs_review") work.untouched.push({ id });
    else if (!config.push) work.untouched.push({ id, reason: "push is off, so it gets no PR" });
    else if (!tip) work.untouched.push({ id, reason: `${place.branch} is gone`, remedy: "releasy run" });
    else if (await isAncestor(repo, tip, view.baseTip))
      work.untouched.push({ id, reason: `${place.branch} is not ahead of the base` });
    else if (place.local && place.local !== tip) toCheck.push(unit);
    else steps.push({ unit, place, action: "publish", tip });
  }

  const here = toCheck.length ? (await readHead(repo)).branch : undefined;
  for (const [unit, picks] of await picksFor(workspace, view, toCheck)) {
    try {
      if (!Array.isArray(picks)) throw picks;
      const subject = caseOf(workspace, view, unit, picks);
      if (subject.place.branch === here) await commitResolution(workspace, subject);
      await takeFix(workspace, subject, trusting, work);
    } catch (error) {
      const { code, message: reason, remedy } = tolerate(error, "refused", "git", "locked");
      const stuck = code === "refused" && state.get(unit.id)?.status === "conflict";
      work.untouched.push({ id: unit.id, reason, remedy, outcome: stuck ? "conflict" : "failed" });
    }
  }
  const built = await buildPorts(workspace, view, steps);
  return { ...work, ports: [...work.ports, ...built.ports], untouched: [...work.untouched, ...built.untouched] };
}

async function takeFix(workspace: Workspace, subject: Case, trusting: boolean, work: Work): Promise<void> {
  const { repo, state, config, dryRun } = workspace;
  const { unit, place, base, baseTip } = subject;
  const { id } = unit;
  const inConflict = state.get(id)?.status === "conflict";
  const { port, unmoved, baseConflict, unchanged } = await carryOn(workspace, subject, trusting);
  const stay = (said: Partial<Untouched>): void => void work.untouched.push({ id, outcome: "conflict", ...said });
  if (unmoved && unchanged.length) {
    const reason = `${place.branch} has new commits, but they do not change ${listSome(unchanged)}, as the failed pick does`;
    return stay({ reason, remedy: `If they are the whole fix: releasy continue --branch ${shellWord(id)}` });
  }
  if (unmoved) return stay({});
  if (baseConflict && inConflict) {
    return stay({
      reason: `merging ${base} conflicts in ${listSome(baseConflict.conflicts)}`,
      remedy: `releasy resolve --branch ${shellWord(id)}`,
    });
  }

  if (!dryRun) await makeWay(repo, place, port.tip, !port.conflict);
  if (!dryRun && !config.push && place.checkedOut && place.local !== port.tip) {
    return stay({
      reason: `${place.branch} is checked out in another worktree`,
      remedy: "Pass that one as --work-dir.",
    });
  }
  if (!place.pr || !place.remote || hasPendingPicks(workspace, subject)) {
    // A branch that was finished keeps what the state says it holds.
    work.ports.push(inConflict ? port : { ...port, kind: "existing", unit: asBuilt(workspace, unit) });
    return;
  }
  const record = { hand_edited: true };
  work.merges.push({
    id,
    place,
    base,
    baseTip,
    from: place.remote,
    tip: port.tip,
    current: false,
    conflicts: [],
    record,
  });
}
