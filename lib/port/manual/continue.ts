// `continue`: turns what was fixed by hand into work to publish.
import { endResolving, readResolving } from "../../checkout/resolving.ts";
import { isAncestor } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { operationInProgress, readHead } from "../../git/worktree/worktree.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required, rethrowUnless } from "../../system/errors.ts";
import { listSome, shellWord } from "../../system/text.ts";
import { type Advice, commandsFor } from "../../unit/advice.ts";
import type { PortBranch } from "../../unit/branch.ts";
import { canFinishPublishing, isOurTip } from "../../unit/port-record.ts";
import type { UnitResult } from "../../unit/result.ts";
import { awaitsContinue, isStuck, statusName } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { joinWork, type LeftAlone, type Work } from "../../unit/work.ts";
import { applyPlan } from "../apply/picks.ts";
import { asRecorded } from "../apply/plan.ts";
import type { PlanStep } from "../apply/step.ts";
import { type Facts, progressFor } from "../observe/observe.ts";
import type { Progress } from "../observe/progress.ts";
import { picksFor } from "../sources/picks.ts";
import { commitResolution, prepareCheckoutForTip } from "./checkout.ts";
import { hasPendingPicks, type ManualFix, manualFixOf, pickRemaining } from "./fix.ts";

/** What `continue` makes of these units. For one that is `named`, any commit made by hand counts as the fix. */
export async function checkFixes(workspace: Workspace, facts: Facts, ids: string[], named: boolean): Promise<Work> {
  const { state, repo } = workspace;
  const work: Work = { ports: [], merges: [], leftAlone: [] };
  const steps: PlanStep[] = [];
  const toCheck: Unit[] = [];
  for (const id of ids.filter((one) => facts.progress.has(one))) {
    const progress = progressFor(facts, id);
    const { branch, packed } = progress;
    const action = await actionFor(workspace, facts, progress, named);
    const entry = required(state.get(id));
    // A branch that is finished keeps what it was made for; the rest of a group joins one that is not.
    if (action === "check")
      toCheck.push(
        isStuck(entry.status) || entry.publishing?.appending
          ? packed.appended
          : { ...packed.appended, prs: packed.claimed.prs },
      );
    else if ("publish" in action)
      steps.push({ unit: asRecorded(progress), branch, action: "publish", tip: action.publish });
    else work.leftAlone.push({ id, ...action });
  }

  const here = toCheck.length ? (await readHead(repo)).branch : undefined;
  for (const [unit, picks] of await picksFor(workspace, facts, toCheck)) {
    try {
      if (!Array.isArray(picks)) throw picks;
      const fix = manualFixOf(workspace, facts, unit, picks);
      if (fix.branch.name === here) await commitResolution(workspace, fix);
      await takeFix(workspace, fix, named, work);
    } catch (error) {
      const { code, message: reason, remedy } = rethrowUnless(error, "refused", "git", "locked");
      const stuck = code === "refused" && state.get(unit.id)?.status === "conflict";
      work.leftAlone.push({ id: unit.id, reason, remedy, outcome: stuck ? "conflict" : "failed" });
    }
  }
  return joinWork(work, await applyPlan(workspace, facts, steps));
}

/** Check what someone has made of the branch, publish this commit as it is, or leave the unit alone. */
type FixAction = "check" | { publish: Sha } | Omit<LeftAlone, "id">;

async function actionFor(workspace: Workspace, facts: Facts, progress: Progress, named: boolean): Promise<FixAction> {
  const { state, repo, config } = workspace;
  const { unit, branch } = progress;
  const entry = state.get(unit.id);
  const { name, local, remote, checkedOut } = branch;
  const tip = remote ?? local;
  if (!entry || unit.passOver) return { reason: unit.passOver };
  const objection = awaitsContinue(entry) || named ? reasonNotToFix(facts, progress, named) : undefined;
  if (objection) return objection;
  if (entry.status === "build_failed" && named) {
    const repaired = local && ((!isOurTip(entry, local) && local !== branch.red) || entry.publishing?.appending);
    return repaired ? "check" : { outcome: "build_failed", remedy: `Commit a fix on ${name} first.` };
  }
  if (!awaitsContinue(entry)) return entry.status === "needs_review" ? await unpushedWork(workspace, branch) : {};
  const workedOn = checkedOut || (local !== undefined && local !== entry.branch_tip);
  if (config.push && canFinishPublishing(entry, branch) && !(entry.status === "conflict" && workedOn)) {
    return { publish: required(entry.branch_tip) };
  }
  if (entry.status === "conflict") {
    const asItStopped =
      !named &&
      !checkedOut &&
      !entry.hand_picks &&
      !entry.lacks &&
      [local, remote].every((sha) => !sha || sha === entry.stopped_tip);
    return tip && !asItStopped ? "check" : { outcome: "conflict" };
  }
  if (entry.status === "needs_review")
    return remote && branch.pr && !entry.publishing?.appending ? { publish: remote } : {};
  if (!config.push) return { reason: "push is off, so it gets no PR" };
  if (!tip)
    return entry.branch_tip ? { reason: `${name} is gone`, remedy: commandsFor(unit.id, entry, workspace).pass } : {};
  if ((local && local !== tip) || progress.lacking.length) return "check";
  return (await isAncestor(repo, tip, facts.baseTip))
    ? { reason: `${name} is not ahead of the base` }
    : { publish: tip };
}

/** Someone who has committed to an open port and runs `continue` would otherwise think that its PR has that. */
async function unpushedWork({ repo }: Workspace, { name, local, remote, checkedOut }: PortBranch): Promise<Advice> {
  if (!local || !remote || (await isAncestor(repo, local, remote))) return {};
  if (!checkedOut && !(await isAncestor(repo, remote, local))) return {};
  return {
    reason: `it is not in conflict, so your commits on ${name} were not pushed`,
    remedy: `git push ${shellWord(repo.remote)} ${shellWord(name)}`,
  };
}

/** Why nothing is to be picked or published for the unit. One that is `named` need not be selected, unless it is excluded. */
export function reasonNotToFix(
  { sources: { workspace }, selection }: Facts,
  { unit, wanted, overfull, outdated }: Progress,
  named: boolean,
): Omit<LeftAlone, "id"> | undefined {
  const { policy, config, state } = workspace;
  const excluded = unit.prs.find((pr) => policy.excludes(pr));
  if (!wanted && (excluded || !named)) {
    const reason = excluded ? `${excluded.url} is in exclude_prs` : "the session no longer selects it";
    return { reason, remedy: `Select it again, or run \`releasy skip --branch ${shellWord(unit.id)}\`.` };
  }
  // Its author can still change it, and the session no longer vouches for it.
  const unreviewed =
    !config.pr_policy.port_open_forks &&
    unit.prs.some((pr) => pr.fromFork && !pr.mergeCommit && !(selection.others !== "unknown" && pr.named));
  if (unreviewed || !(unit.prs.length || unit.feature)) {
    const reason = `the session no longer selects it, ${unreviewed ? "and it has an open PR from a fork" : "so its sources are unknown"}`;
    return { outcome: "failed", reason, remedy: "Put it back in the session, or drop it with `releasy skip`." };
  }
  return overfull ? { reason: outdated, remedy: commandsFor(unit.id, state.get(unit.id), workspace).redo } : undefined;
}

async function takeFix(workspace: Workspace, fix: ManualFix, named: boolean, work: Work): Promise<void> {
  const { repo, state, config, dryRun } = workspace;
  const { unit, branch, base, baseTip } = fix;
  const { id } = unit;
  const commands = commandsFor(id, state.get(id), workspace);
  const stuck = isStuck(state.get(id)?.status);
  // What repairs a build does not stand for a pick.
  const repair = state.get(id)?.status === "build_failed";
  const { port, unmoved, baseConflict, unchanged } = await pickRemaining(workspace, fix, named && !repair);
  if (repair) port.agent = { ai_build: "failed, then changed by hand" };
  const stay = (said: Partial<LeftAlone>): void => void work.leftAlone.push({ id, outcome: "conflict", ...said });
  if (unmoved && !repair && unchanged.length) {
    const reason = `${branch.name} has new commits, but they do not change ${listSome(unchanged)} as the failed pick does`;
    return stay({ reason, remedy: `If they are the whole fix: ${commands.continue}` });
  }
  if (unmoved && !repair) return stay({});
  if (baseConflict && stuck && !repair) {
    const reason = `merging ${base} conflicts in ${listSome(baseConflict.conflicts)}`;
    return stay({ reason, remedy: commands.resolve });
  }

  if (!dryRun) await prepareCheckoutForTip(repo, branch, port.tip, !port.conflict);
  if (!dryRun && !config.push && branch.checkedOut && branch.local !== port.tip) {
    const reason = `${branch.name} is checked out in another worktree`;
    return stay({ reason, remedy: "Pass that one as --work-dir." });
  }
  if (!branch.pr || !branch.remote || repair || hasPendingPicks(workspace, fix)) {
    work.ports.push(stuck || port.tip !== port.start || port.conflict ? port : { ...port, kind: "existing" });
    return;
  }
  work.merges.push({ id, branch, base, baseTip, start: branch.remote, tip: port.tip, conflicts: [], byHand: true });
}

/**
 * Once the conflict that `resolve` began is over, the clone need not remember it. If it has ended without this clone's
 * fix, the record stays for `resolve --abort`, and the answer says so.
 */
export async function forgetResolved({
  workspace,
  facts,
  work,
  results,
}: {
  workspace: Workspace;
  facts: Facts;
  work: Work;
  results: UnitResult[];
}): Promise<string | undefined> {
  const { repo, state, base, dryRun } = workspace;
  const begun = readResolving(repo);
  const result = results.find(({ id }) => id === begun?.id && base === begun.base);
  const entry = result && state.get(result.id);
  if (!begun || !result || dryRun || result.outcome === "failed" || isStuck(entry?.status)) return undefined;

  const { id, branch, onto } = begun;
  const [local, published] = [facts.refs.local.get(branch), facts.refs.remote.get(branch) ?? entry?.branch_tip];
  const isTaken =
    result.outcome === "skipped" ||
    work.ports.some(({ unit, byHand }) => unit.id === id && byHand) ||
    work.merges.some((one) => one.id === id);
  const isUnderWay = !!(await operationInProgress(repo)) && (await readHead(repo)).branch === branch;
  const hasCommits = !!local && local !== onto && !(published && (await isAncestor(repo, local, published)));
  if (!isTaken && (isUnderWay || hasCommits)) {
    const status = entry ? statusName(entry) : result.outcome;
    return `Your fix on ${branch} was not used, as the conflict has ended meanwhile and the status is ${status}. \`releasy resolve --abort\` leaves the branch and keeps a backup.`;
  }
  endResolving(repo, branch);
  return undefined;
}
