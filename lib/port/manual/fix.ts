// Works out how far someone's commits have brought a stuck unit.
import { type Commit, readCommit, writeCommit } from "../../git/commits.ts";
import { commitsBetween, forkPointsOf, isAncestor, mergeBase, startOn } from "../../git/history.ts";
import { filesWithMarkers, refuseMarkers } from "../../git/merge/markers.ts";
import { type MergedTree, mergeTree } from "../../git/merge/merge.ts";
import type { Sha } from "../../git/repo.ts";
import { prKey } from "../../github/address.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { listSome, shellWord } from "../../system/text.ts";
import type { PortBranch } from "../../unit/branch.ts";
import { sourceUrls } from "../../unit/entry.ts";
import { hasFailedPick, isAbandoned, isOurTip } from "../../unit/port-record.ts";
import { isStuck } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { PickedPort, UnitPick } from "../../unit/work.ts";
import { pickAndCompare } from "../apply/notes.ts";
import { type Facts, progressFor } from "../observe/observe.ts";
import { carriedPicks, missingPicks } from "../sources/already-picked.ts";
import { isMarkedConflict, markedConflictsIn } from "../sources/marked-conflict.ts";
import { marksOf } from "../sources/marks.ts";
import { filesLeftOut } from "./answers.ts";

/** A unit that someone may be fixing by hand, with all of its picks. `base` is its PR's, if it has one. */
export type ManualFix = { unit: Unit; branch: PortBranch; picks: UnitPick[]; base: string; baseTip: Sha };

/** How far a unit gets with what has been done to its branch. Nothing of it is on a branch yet. */
export type FixProgress = {
  /** The pending picks, made onto the branch's newest tip. */
  port: PickedPort;
  /** The pick that failed before fails again, and nothing else has changed. */
  unmoved: boolean;
  /** All picks are there, but merging the base gives this. */
  baseConflict?: MergedTree;
  /** Files in which the commits made by hand do not do what the failed pick does, for which they were not taken as that pick. */
  unchanged: string[];
};

export function manualFixOf(workspace: Workspace, facts: Facts, unit: Unit, picks: UnitPick[]): ManualFix {
  const { branch } = progressFor(facts, unit.id);
  const base = branch.pr?.baseBranch ?? workspace.base;
  const baseTip = facts.refs.remote.get(base) ?? fail("git", `its base ${base} is not on origin`);
  return { unit, branch, picks, base, baseTip };
}

/** Whether the branch may lack a pick. One that has no PR yet is always compared with what it is to hold. */
export function hasPendingPicks({ state }: Workspace, { unit, branch }: ManualFix): boolean {
  const entry = state.get(unit.id);
  return hasFailedPick(entry) || !!entry?.lacks || !branch.pr;
}

/**
 * Checks the unit's branch and picks what it lacks. Commits made by hand count as the failed pick if they answer its
 * conflict; with `trusting`, any do. Fails with `refused` if the branch cannot be accepted.
 */
export async function pickRemaining(workspace: Workspace, fix: ManualFix, trusting: boolean): Promise<FixProgress> {
  const { repo, state } = workspace;
  const { unit, branch, baseTip } = fix;
  const replacesMarkers = await isOnlyMarkersOnOrigin(workspace, fix);
  const tip = replacesMarkers ? branch.local : await newestTip(workspace, fix);
  const start = (!isAbandoned(state.get(unit.id), branch) && tip) || baseTip;
  const commits = await commitsBetween(repo, [baseTip], [start]);
  const innocent = [...fix.picks.map(({ commit }) => commit.sha), ...forkPointsOf(commits)];
  if (commits.length && forkPointsOf(commits).length === 0)
    fail("refused", `${branch.name} shares no history with ${fix.base}`);
  if (commits.length) refuseMarkers(branch.name, await filesWithMarkers(repo, baseTip, start, innocent));
  const builtOn = state.get(unit.id)?.built_on ? undefined : await requireStartOnBase(workspace, fix, start, commits);

  const { picks, failed, unchanged } = hasPendingPicks(workspace, fix)
    ? await pendingPicks(workspace, fix, start, commits, trusting)
    : { picks: [], failed: undefined, unchanged: [] };
  const kind = commits.length || branch.remote ? "append" : "fresh";
  const unpicked: PickedPort = { unit, branch, kind, start, tip: start, picks, byHand: true, replacesMarkers, builtOn };
  const port = await pickAndCompare(repo, unpicked, start, picks);
  const merged = port.conflict ? undefined : await mergeTree(repo, port.tip, baseTip);
  const unmoved = !!port.conflict && picks[port.conflict.index] === failed;
  return { port, unmoved, baseConflict: merged?.conflicts.length ? merged : undefined, unchanged };
}

/** Where a branch that was made by hand starts. Merging it must not bring back what was taken off the base. */
async function requireStartOnBase(
  { repo }: Workspace,
  { branch, base }: ManualFix,
  tip: Sha,
  commits: Commit[],
): Promise<Sha | undefined> {
  const start = commits.length ? await startOn(repo, base, tip) : undefined;
  if (start !== tip && commits.some(({ sha }) => sha === start))
    fail("refused", `${branch.name} has commits that were taken off ${base}`, {
      remedy: `git rebase --onto ${shellWord(`${repo.remote}/${base}`)} ${start} ${shellWord(branch.name)}`,
    });
  return forkPointsOf(commits)[0];
}

/** Whether origin's tip is our commit of the conflict markers, and the fix here is not built on it. */
async function isOnlyMarkersOnOrigin({ repo, state }: Workspace, { unit, branch }: ManualFix): Promise<boolean> {
  const { local, remote } = branch;
  if (!remote || !isOurTip(state.get(unit.id), remote) || !isMarkedConflict(await readCommit(repo, remote)))
    return false;
  return !local || !(await isAncestor(repo, remote, local));
}

/** Remembers that this pick is done with, since the commit that did it may not say so. */
export function recordHandPick({ state }: Workspace, id: string, { source }: UnitPick, tip: Sha): void {
  const others = state.get(id)?.hand_picks?.filter((made) => made.source !== source) ?? [];
  state.update(id, { hand_picks: [...others, { source, tip }] });
}

/** The pick that the entry says failed. The group may have been edited since, and an open PR pushed to. */
export function failedPick(entry: UnitState, { unit, picks }: ManualFix, missing = picks): UnitPick | undefined {
  const url = sourceUrls(entry)[entry.failed_step_index ?? -1];
  const step = url ? unit.prs.findIndex((pr) => prKey(pr) === prKey(url)) : entry.failed_step_index;
  return (
    picks.find(({ source }) => source === entry.failed_commit) ??
    missing.find((pick) => step === undefined || pick.step === step)
  );
}

/** Holds the work on both the local branch and origin's: one of the two, or their merge. */
async function newestTip({ repo, state }: Workspace, { unit, branch }: ManualFix): Promise<Sha | undefined> {
  const { name, local, remote } = branch;
  if (!local || !remote || local === remote) return local ?? remote;
  const entry = state.get(unit.id);
  const common = await mergeBase(repo, local, remote);
  if (common === remote) return local;
  if (common === local || (isOurTip(entry, local) && !entry?.hand_edited)) return remote;
  const merged = common && (await mergeTree(repo, local, remote));
  if (!merged || merged.conflicts.length) {
    fail("refused", `${name} and ${repo.remote}/${name} each have commits that conflict with the other's`, {
      remedy: `git switch ${shellWord(name)} && git merge ${shellWord(`${repo.remote}/${name}`)}`,
    });
  }
  const message = `Merge ${repo.remote}/${name} into ${name}\n`;
  return writeCommit(repo, { tree: merged.tree, parents: [local, remote], message });
}

async function pendingPicks(
  workspace: Workspace,
  fix: ManualFix,
  tip: Sha,
  commits: Commit[],
  trusting: boolean,
): Promise<{ picks: UnitPick[]; failed?: UnitPick; unchanged: string[] }> {
  const { repo, state } = workspace;
  const { unit, picks: all } = fix;
  const entry = required(state.get(unit.id));
  const missing = missingPicks(workspace, unit, all, { tip, commits }, workspace.state.get(unit.id)?.hand_picks);
  // Nobody was asked for a fix, so no commit is one.
  if (!hasFailedPick(entry) && (entry.lacks || !isStuck(entry.status))) return { picks: missing, unchanged: [] };
  const failed = failedPick(entry, fix, missing);
  // An earlier pick that was empty left no commit to show for it.
  const recorded = new Set(sourceUrls(entry).map(prKey));
  const wasTried = (pick: UnitPick): boolean =>
    !!failed && all.indexOf(pick) < all.indexOf(failed) && recorded.has(prKey(unit.prs[pick.step] ?? ""));
  const picks = commits.some(({ sha }) => sha === entry.stopped_tip)
    ? missing.filter((pick) => !wasTried(pick))
    : missing;
  const byHand = commitsByHand(workspace, fix, entry, commits);
  if (!failed || !picks.includes(failed) || byHand.length === 0) return { picks, failed, unchanged: [] };

  const marked = (await markedConflictsIn(repo, commits, tip)).get(failed.source);
  const unchanged = marked ?? (await filesLeftOut(repo, unit.prs[failed.step], failed, byHand));
  if (unchanged.length && !trusting) return { picks, failed, unchanged };
  if (unchanged.length) warn(`${unit.id}: the source changes ${listSome(unchanged)}, and the fix does not`);
  recordHandPick(workspace, unit.id, failed, required(byHand.at(-1)).sha);
  return { picks: picks.filter((pick) => pick !== failed), unchanged: [] };
}

/** The commits, oldest first, that came after every pick on the branch. A merge of the base is no fix. */
function commitsByHand(
  workspace: Workspace,
  { unit, picks }: ManualFix,
  entry: UnitState,
  commits: Commit[],
): Commit[] {
  const accounted = new Set([entry.stopped_tip, ...(entry.hand_picks ?? []).map(({ tip }) => tip)]);
  for (const commit of commits.toReversed()) {
    const isPick =
      marksOf(commit).head || isMarkedConflict(commit) || carriedPicks(workspace, unit, picks, [commit]).length > 0;
    if (isPick || (isOurTip(entry, commit.sha) && !entry.hand_edited)) accounted.add(commit.sha);
    if (accounted.has(commit.sha)) for (const parent of commit.parents) accounted.add(parent);
  }
  return commits.filter(
    ({ sha, parents }) => parents.length === 1 && !accounted.has(sha) && !entry.own_commits?.includes(sha),
  );
}
