import { isAncestor } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { readHead } from "../../git/worktree.ts";
import type { Entry } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { certain, tolerate } from "../../system/errors.ts";
import { listSome, shellWord } from "../../system/text.ts";
import type { Place } from "../../unit/branch.ts";
import { canFinishPublishing, isOurTip, isStuck } from "../../unit/entry.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Untouched, Work } from "../../unit/work.ts";
import { asBuilt, buildPorts } from "../apply/picks.ts";
import type { Step } from "../apply/plan.ts";
import type { View } from "../observe/observe.ts";
import { picksFor } from "../sources/picks.ts";
import { commitResolution, makeWay } from "./checkout.ts";
import { type Case, carryOn, caseOf, hasPendingPicks } from "./fix.ts";

/** Whether `continue` has anything to look at. */
export function isUnfinished({ status, publishing }: Entry): boolean {
  return status === "conflict" || status === "branch_created" || (status === "needs_review" && !!publishing);
}

/** What `continue` makes of these units. For one that is `named`, any commit made by hand counts as the fix. */
export async function reconcile(workspace: Workspace, view: View, units: Unit[], named: boolean): Promise<Work> {
  const { state, repo } = workspace;
  const work: Work = { ports: [], merges: [], untouched: [] };
  const steps: Step[] = [];
  const toCheck: Unit[] = [];
  for (const unit of units) {
    const { place } = caseOf(workspace, view, unit, []);
    const course = await courseFor(workspace, view, unit, place, named);
    if (course === "check") toCheck.push(unit);
    else if ("publish" in course) steps.push({ unit, place, action: "publish", tip: course.publish });
    else work.untouched.push({ id: unit.id, ...course });
  }

  const here = toCheck.length ? (await readHead(repo)).branch : undefined;
  for (const [unit, picks] of await picksFor(workspace, view, toCheck)) {
    try {
      if (!Array.isArray(picks)) throw picks;
      const subject = caseOf(workspace, view, unit, picks);
      if (subject.place.branch === here) await commitResolution(workspace, subject);
      await takeFix(workspace, subject, named, work);
    } catch (error) {
      const { code, message: reason, remedy } = tolerate(error, "refused", "git", "locked");
      const stuck = code === "refused" && state.get(unit.id)?.status === "conflict";
      work.untouched.push({ id: unit.id, reason, remedy, outcome: stuck ? "conflict" : "failed" });
    }
  }
  const built = await buildPorts(workspace, view, steps);
  return { ...work, ports: [...work.ports, ...built.ports], untouched: [...work.untouched, ...built.untouched] };
}

/** Check what someone has made of the branch, publish this commit as it is, or leave the unit alone. */
type Course = "check" | { publish: Sha } | Omit<Untouched, "id">;

async function courseFor(
  { state, repo, config }: Workspace,
  view: View,
  unit: Unit,
  place: Place,
  named: boolean,
): Promise<Course> {
  const entry = state.get(unit.id);
  const { branch, local, remote, checkedOut } = place;
  const tip = remote ?? local;
  if (!entry || unit.passOver) return { reason: unit.passOver };
  if (entry.status === "build_failed" && named) {
    const repaired = local && (!isOurTip(entry, local) || entry.publishing?.appending);
    return repaired ? "check" : { outcome: "build_failed", remedy: `Commit a fix on ${branch} first.` };
  }
  if (!isUnfinished(entry)) return {};
  const workedOn = checkedOut || (local !== undefined && local !== entry.branch_tip);
  if (config.push && canFinishPublishing(entry, place) && !(entry.status === "conflict" && workedOn)) {
    return { publish: certain(entry.branch_tip) };
  }
  if (entry.status === "conflict") {
    const asItStopped =
      !named && !checkedOut && !entry.hand_picks && [local, remote].every((sha) => !sha || sha === entry.stopped_tip);
    return tip && !asItStopped ? "check" : { outcome: "conflict" };
  }
  if (entry.status === "needs_review")
    return remote && place.pr && !entry.publishing?.appending ? { publish: remote } : {};
  if (!config.push) return { reason: "push is off, so it gets no PR" };
  if (!tip) return { reason: `${branch} is gone`, remedy: "releasy run" };
  if (local && local !== tip) return "check";
  return (await isAncestor(repo, tip, view.baseTip))
    ? { reason: `${branch} is not ahead of the base` }
    : { publish: tip };
}

async function takeFix(workspace: Workspace, subject: Case, named: boolean, work: Work): Promise<void> {
  const { repo, state, config, dryRun } = workspace;
  const { unit, place, base, baseTip } = subject;
  const { id } = unit;
  const stuck = isStuck(state.get(id));
  // What repairs a build does not stand for a pick.
  const repair = state.get(id)?.status === "build_failed";
  const { port, unmoved, baseConflict, unchanged } = await carryOn(workspace, subject, named && !repair);
  if (repair) port.record.ai_build = "failed, then changed by hand";
  const stay = (said: Partial<Untouched>): void => void work.untouched.push({ id, outcome: "conflict", ...said });
  if (unmoved && !repair && unchanged.length) {
    const reason = `${place.branch} has new commits, but they do not change ${listSome(unchanged)}, as the failed pick does`;
    return stay({ reason, remedy: `If they are the whole fix: releasy continue --branch ${shellWord(id)}` });
  }
  if (unmoved && !repair) return stay({});
  if (baseConflict && stuck && !repair) {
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
  if (!place.pr || !place.remote || repair || hasPendingPicks(workspace, subject)) {
    // A branch that was finished keeps what the state says it holds.
    work.ports.push(stuck ? port : { ...port, kind: "existing", unit: asBuilt(workspace, unit) });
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
