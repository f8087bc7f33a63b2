import { type Commit, writeCommits } from "../../git/commits.ts";
import { changedFiles, commitsBetween, mergeBase } from "../../git/history.ts";
import { filesWithMarkers } from "../../git/markers.ts";
import { type MergedTree, mergeTrees } from "../../git/merge.ts";
import { pickSeries } from "../../git/pick.ts";
import type { Sha } from "../../git/repo.ts";
import { prKey } from "../../github/address.ts";
import type { Entry } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { certain, fail } from "../../system/errors.ts";
import { warn } from "../../system/output.ts";
import { listSome, shellWord } from "../../system/text.ts";
import { type Place, placeOf, portBranch } from "../../unit/branch.ts";
import { hasFailedPick, isAbandoned, isOurTip, sourceUrls } from "../../unit/entry.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Port, UnitPick } from "../../unit/work.ts";
import { forkPointsOf } from "../apply/merges.ts";
import type { View } from "../observe/observe.ts";
import { carriedPicks, missingPicks } from "../sources/already-picked.ts";

/** A unit that someone may be fixing by hand, with all of its picks. `base` is its PR's, if it has one. */
export type Case = { unit: Unit; place: Place; picks: UnitPick[]; base: string; baseTip: Sha };

/** How far a unit gets with what has been done to its branch. Nothing of it is on a branch yet. */
export type Progress = {
  /** The pending picks, made onto the branch's newest tip. */
  port: Port;
  /** The pick that failed before fails again, and nothing else has changed. */
  unmoved: boolean;
  /** All picks are there, but merging the base gives this. */
  baseConflict?: MergedTree;
  /** Files of the failed pick that the commits made by hand do not change, for which they were not taken as that pick. */
  unchanged: string[];
};

export function caseOf({ state, base: usual }: Workspace, view: View, unit: Unit, picks: UnitPick[]): Case {
  const place = placeOf(view, state.get(unit.id)?.branch_name ?? portBranch(usual, unit.id), view.portPrs.get(unit.id));
  const base = place.pr?.baseBranch ?? usual;
  const baseTip = view.refs.remote.get(base) ?? fail("git", `its base ${base} is not on origin`);
  return { unit, place, picks, base, baseTip };
}

/** Whether a pick failed. Older states do not always record which, but only a port with a PR has the base merged in. */
export function hasPendingPicks({ state }: Workspace, { unit, place }: Case): boolean {
  const entry = state.get(unit.id);
  return hasFailedPick(entry) || (entry?.status === "conflict" && !place.pr);
}

/**
 * Checks the unit's branch and picks what it lacks. Commits made by hand count as the failed pick if they change all of
 * that pick's files or have its author; with `trusting`, any do. Fails with `refused` if the branch cannot be accepted.
 */
export async function carryOn(workspace: Workspace, subject: Case, trusting: boolean): Promise<Progress> {
  const { repo, state } = workspace;
  const { unit, place, baseTip } = subject;
  const start = (!isAbandoned(state.get(unit.id), place) && (await newestTip(workspace, subject))) || baseTip;
  const commits = await commitsBetween(repo, [baseTip], [start]);
  const innocent = [...subject.picks.map(({ commit }) => commit.sha), ...forkPointsOf(commits)];
  if (commits.length && forkPointsOf(commits).length === 0)
    fail("refused", `${place.branch} shares no history with ${subject.base}`);
  const marked = commits.length ? await filesWithMarkers(repo, baseTip, start, innocent) : [];
  if (marked.length) {
    fail("refused", `${place.branch} has conflict markers in ${listSome(marked)}`, {
      remedy: "Remove them and commit.",
    });
  }

  const { picks, failed, unchanged } = hasPendingPicks(workspace, subject)
    ? await pendingPicks(workspace, subject, start, commits, trusting)
    : { picks: [], failed: undefined, unchanged: [] };
  const picked = certain((await pickSeries(repo, [{ onto: start, picks }]))[0]);
  const kind = commits.length || place.remote ? "append" : "fresh";
  const port: Port = {
    unit,
    place,
    kind,
    start,
    picks,
    ...picked,
    record: { hand_picks: state.get(unit.id)?.hand_picks },
  };
  const [merged] = picked.conflict ? [] : await mergeTrees(repo, [{ ours: picked.tip, theirs: baseTip }]);
  const unmoved = !!picked.conflict && picks[picked.conflict.index] === failed;
  return { port, unmoved, baseConflict: merged?.conflicts.length ? merged : undefined, unchanged };
}

/** Remembers that this pick is done with, since the commit that did it may not say so. */
export function recordHandPick({ state }: Workspace, id: string, { source }: UnitPick, tip: Sha): void {
  const others = state.get(id)?.hand_picks?.filter((made) => made.source !== source) ?? [];
  state.update(id, { hand_picks: [...others, { source, tip }] });
}

/** The pick that the entry says failed. The group may have been edited since, and an open PR pushed to. */
export function failedPick(entry: Entry, { unit, picks }: Case, missing = picks): UnitPick | undefined {
  const url = sourceUrls(entry)[entry.failed_step_index ?? -1];
  const step = url ? unit.prs.findIndex((pr) => prKey(pr) === prKey(url)) : entry.failed_step_index;
  return (
    picks.find(({ source }) => source === entry.failed_commit) ??
    missing.find((pick) => step === undefined || pick.step === step)
  );
}

/** Holds the work on both the local branch and origin's: one of the two, or their merge. */
async function newestTip({ repo, state }: Workspace, { unit, place }: Case): Promise<Sha | undefined> {
  const { branch, local, remote } = place;
  if (!local || !remote || local === remote) return local ?? remote;
  const entry = state.get(unit.id);
  const common = await mergeBase(repo, local, remote);
  if (common === remote) return local;
  if (common === local || (isOurTip(entry, local) && !entry?.hand_edited)) return remote;
  const [merged] = common ? await mergeTrees(repo, [{ ours: local, theirs: remote }]) : [];
  if (!merged || merged.conflicts.length) {
    fail("refused", `${branch} and ${repo.remote}/${branch} each have commits that conflict with the other's`, {
      remedy: `git switch ${shellWord(branch)} && git merge ${shellWord(`${repo.remote}/${branch}`)}`,
    });
  }
  const message = `Merge ${repo.remote}/${branch} into ${branch}\n`;
  return (await writeCommits(repo, [{ tree: merged.tree, parents: [local, remote], message }]))[0];
}

async function pendingPicks(
  workspace: Workspace,
  subject: Case,
  tip: Sha,
  commits: Commit[],
  trusting: boolean,
): Promise<{ picks: UnitPick[]; failed?: UnitPick; unchanged: string[] }> {
  const { repo, state } = workspace;
  const { unit, picks: all } = subject;
  const entry = certain(state.get(unit.id));
  const missing = missingPicks(workspace, unit, all, tip, commits);
  const failed = failedPick(entry, subject, missing);
  // An earlier pick that was empty left no commit to show for it.
  const recorded = new Set(sourceUrls(entry).map(prKey));
  const wasTried = (pick: UnitPick): boolean =>
    !!failed && all.indexOf(pick) < all.indexOf(failed) && recorded.has(prKey(unit.prs[pick.step] ?? ""));
  const picks = commits.some(({ sha }) => sha === entry.stopped_tip)
    ? missing.filter((pick) => !wasTried(pick))
    : missing;
  const byHand = commitsByHand(workspace, subject, entry, commits);
  if (!failed || !picks.includes(failed) || byHand.length === 0) return { picks, failed, unchanged: [] };

  const filesOf = ({ sha, parents: [parent] }: Commit): Promise<string[]> | string[] =>
    parent ? changedFiles(repo, parent, sha) : [];
  const changed = new Set((await Promise.all(byHand.map(filesOf))).flat());
  const sameAuthor = byHand.some(({ author }) => author === failed.commit.author);
  const unchanged = sameAuthor ? [] : (await filesOf(failed.commit)).filter((path) => !changed.has(path));
  if (unchanged.length && !trusting) return { picks, failed, unchanged };
  if (unchanged.length) warn(`${unit.id}: the source changes ${listSome(unchanged)}, and the fix does not`);
  recordHandPick(workspace, unit.id, failed, certain(byHand.at(-1)).sha);
  return { picks: picks.filter((pick) => pick !== failed), unchanged: [] };
}

/** The commits, oldest first, that came after every pick on the branch. A merge of the base is no fix. */
function commitsByHand(workspace: Workspace, { unit, picks }: Case, entry: Entry, commits: Commit[]): Commit[] {
  const accounted = new Set([entry.stopped_tip, ...(entry.hand_picks ?? []).map(({ tip }) => tip)]);
  for (const commit of commits.toReversed()) {
    if (carriedPicks(workspace, unit, picks, [commit]).length) accounted.add(commit.sha);
    if (accounted.has(commit.sha)) for (const parent of commit.parents) accounted.add(parent);
  }
  return commits.filter(({ sha, parents }) => parents.length === 1 && !accounted.has(sha));
}
