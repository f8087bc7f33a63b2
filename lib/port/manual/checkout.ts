// The user's own checkout, between `resolve` and `continue`.
import { lockClone } from "../../checkout/lock.ts";
import { newFilesSinceResolve } from "../../checkout/resolving.ts";
import { type Commit, readCommit, writeCommit } from "../../git/commits.ts";
import { isAncestor } from "../../git/history.ts";
import { filesWithMarkers } from "../../git/merge/markers.ts";
import { mergeTree } from "../../git/merge/merge.ts";
import { pickOnto } from "../../git/merge/pick.ts";
import { backUp, moveBranch, type Refs, updateRefs } from "../../git/refs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import * as byHand from "../../git/worktree/resolution.ts";
import {
  operationInProgress,
  type PickOrMerge,
  readHead,
  snapshot,
  startOperation,
  switchTo,
  uncommittedFiles,
} from "../../git/worktree/worktree.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { note, warn } from "../../system/output/output.ts";
import { listSome, shellWord } from "../../system/text.ts";
import type { PortBranch } from "../../unit/branch.ts";
import { record } from "../../unit/lifecycle.ts";
import type { UnitPick } from "../../unit/work.ts";
import { mergeMessage } from "../apply/merges.ts";
import { carriedPicks } from "../sources/already-picked.ts";
import { type FixProgress, failedPick, type ManualFix, recordHandPick } from "./fix.ts";

/** The pick or merge that stops a unit, and the commit that it goes onto. */
type OpenConflict = { onto: Sha; operation: PickOrMerge; files: string[] };

export function openConflictOf(
  workspace: Workspace,
  fix: ManualFix,
  { port, baseConflict }: FixProgress,
): OpenConflict | undefined {
  const { conflict, picks, tip: onto } = port;
  if (conflict) {
    const { commit, message } = required(picks[conflict.index]);
    const operation = { kind: "cherry-pick", commit: commit.sha, tree: conflict.tree, message } as const;
    return { onto, files: conflict.files, operation };
  }
  if (!baseConflict) return undefined;
  const { tree, conflicts: files } = baseConflict;
  return {
    onto,
    files,
    operation: { kind: "merge", commit: fix.baseTip, tree, message: mergeMessage(workspace, fix) },
  };
}

/** Puts the checkout on the unit's branch, in the middle of the conflict. */
export async function enterConflict(
  workspace: Workspace,
  { port }: FixProgress,
  { onto, operation, files }: OpenConflict,
  remember: () => void,
): Promise<void> {
  const { repo, state } = workspace;
  const { unit, branch } = port;
  const home = await readHead(repo);
  if (branch.checkedOut && home.branch !== branch.name) {
    fail("checkout", `${branch.name} is checked out in another worktree`, { remedy: "Pass that one as --work-dir." });
  }
  record(state, unit.id, { kind: "fix begun", port, files });
  state.save();
  remember();
  byHand.rememberPreviousHead(repo, branch.name, home);
  await switchTo(repo, branch.name, onto);
  await startOperation(repo, operation);
  await byHand.offerMessage(repo, operation.message);
}

/**
 * Commits the resolution in the checkout, which is on the unit's branch, and moves `branch.local` along. A dry run makes
 * the commit and leaves the checkout alone. Fails with `refused` while files are still in conflict.
 */
export async function commitResolution(workspace: Workspace, fix: ManualFix): Promise<void> {
  const { repo, dryRun } = workspace;
  const { unit, branch } = fix;
  using _lock = lockClone(repo);
  await commitOpenOperation(workspace, fix);
  const left = dryRun ? [] : [...(await uncommittedFiles(repo)), ...(await newFilesSinceResolve(repo, branch.name))];
  if (left.length) {
    const remedy = `If they belong there, commit them on ${branch.name} and push it.`;
    warn(`${unit.id}: your changes to ${listSome(left)} are not part of the port. ${remedy}`);
  }
}

async function commitOpenOperation(workspace: Workspace, fix: ManualFix): Promise<void> {
  const { repo, state, dryRun } = workspace;
  const { unit, branch, picks } = fix;
  const running = await operationInProgress(repo);
  if (!running || !branch.local) return await restoreCommentLines(workspace, fix);
  const operation = await byHand.openOperation(repo);
  const picked = operation && (await readCommit(repo, operation.commit));
  // An open PR is picked from a commit that changes whenever its own base moves, so it is known by its head.
  const pick = picks.find(
    ({ commit, source, step }) =>
      commit.sha === picked?.sha || (unit.prs[step] && !unit.prs[step].mergeCommit && isPickOfHead(picked, source)),
  );
  const merging = operation?.kind === "merge" && (await isAncestor(repo, operation.commit, fix.baseTip));
  if (!operation || !(merging || (pick && operation.kind === "cherry-pick"))) {
    const what = `a ${running} that is neither this unit's pick nor a merge of its base`;
    const remedy = `Finish it with \`git ${running} --continue\` first.`;
    fail("refused", `${repo.dir} is in the middle of ${what}`, { remedy });
  }

  const head = await readCommit(repo, branch.local);
  const { tree, paths, asLeft } = await byHand.readResolution(repo, state.get(unit.id)?.conflict_files ?? []);
  const status = `\`git -C ${shellWord(repo.dir)} status\` shows what is left`;
  const marked = await filesWithMarkers(repo, head.sha, tree, [operation.commit]);
  if (marked.length)
    fail("refused", `conflict markers remain in ${listSome(marked)}`, { remedy: `Remove them; ${status}.` });
  // Where git wrote no markers, a file that is as git left it shows no decision.
  const hadMarkers = asLeft.length
    ? await markedByGit(repo, head.sha, merging ? undefined : pick, operation.commit)
    : [];
  const undecided = asLeft.filter((path) => !hadMarkers.includes(path));
  if (undecided.length) {
    fail("refused", `nothing is decided yet for ${listSome(undecided)}`, {
      remedy: `Keep each with \`git add\` or drop it with \`git rm\`; ${status}.`,
    });
  }

  const commit =
    pick && !merging
      ? { tree, parents: [head.sha], author: authorOf(pick), message: pick.message }
      : { tree, parents: [head.sha, operation.commit], message: mergeMessage(workspace, fix) };
  const empty = tree === head.tree && (!merging || (await isAncestor(repo, operation.commit, head.sha)));
  branch.local = empty ? head.sha : await writeCommit(repo, commit);
  // A `continue` that was killed may have made the commit and not ended the pick.
  const committed = carriedPicks(workspace, unit, picks, [head]);
  if (pick && empty && !committed.includes(pick)) recordHandPick(workspace, unit.id, pick, head.sha);
  if (dryRun) return;
  state.save();
  await byHand.concludeOperation(repo, operation, paths, head.sha, branch.local);
}

/** The files that get conflict markers from the pick onto `head`, or without a pick, from merging `theirs`. */
async function markedByGit(repo: Repo, head: Sha, pick: UnitPick | undefined, theirs: Sha): Promise<string[]> {
  const conflicted = pick ? (await pickOnto(repo, head, [pick])).conflict : await mergeTree(repo, head, theirs);
  return conflicted ? await filesWithMarkers(repo, head, conflicted.tree) : [];
}

/** `git cherry-pick --continue` drops a message's lines that start with "#". While it is unpushed, the commit gets them back. */
async function restoreCommentLines({ repo, state, dryRun }: Workspace, fix: ManualFix): Promise<void> {
  const { unit, branch } = fix;
  const entry = state.get(unit.id);
  const pick = entry && failedPick(entry, fix);
  if (!pick || !branch.local || dryRun || !/^#/m.test(pick.message)) return;
  const made = await readCommit(repo, branch.local);
  const words = (message: string): string => message.replace(/\s+/g, " ").trim();
  const stripped = made.author === authorOf(pick) && words(made.message) === words(pick.message.replace(/^#.*$/gm, ""));
  if (!stripped || (branch.remote && (await isAncestor(repo, made.sha, branch.remote)))) return;
  branch.local = await writeCommit(repo, { ...made, message: pick.message });
  await updateRefs(repo, [moveBranch(branch.name, made.sha, branch.local)]);
}

/**
 * Makes way for a branch that is checked out here to get the new `tip`. When the unit is `done`, the user goes back
 * to where `resolve` took them from; otherwise their files follow the branch.
 */
export async function prepareCheckoutForTip(repo: Repo, branch: PortBranch, tip: Sha, done: boolean): Promise<void> {
  if (!branch.checkedOut || (await readHead(repo)).branch !== branch.name) return;
  using _lock = lockClone(repo);
  const home = done && (await uncommittedFiles(repo)).length === 0 && byHand.previousHead(repo, branch.name);
  if (home) {
    try {
      await byHand.switchBack(repo, home);
      note(`${repo.dir} is back on ${home.replace("refs/heads/", "")}`);
      branch.checkedOut = false;
      await updateRefs(repo, [moveBranch(branch.name, branch.local, tip)]);
    } catch (error) {
      warn(`could not leave ${branch.name}: ${rethrowUnless(error, "git").message}`);
    }
  }
  if (branch.checkedOut && tip !== branch.local) await switchTo(repo, branch.name, tip);
  branch.local = tip;
}

/** A test merge has the head as its second parent, and it names the head, as the commits that stand in for one do. */
function isPickOfHead(picked: Commit | undefined, head: Sha): boolean {
  return !!picked && (picked.parents[1] === head || picked.message.includes(head));
}

function authorOf({ author, commit }: UnitPick): string {
  return author ?? commit.author;
}

/** Goes back to where the user was before `branch`, else to its base. Gives the ref that keeps any uncommitted work. */
export async function leaveBranch(
  repo: Repo,
  refs: Refs,
  { branch, base, tip }: { branch: string; base: string; tip: Sha },
): Promise<string[]> {
  const changed = await uncommittedFiles(repo);
  const backups =
    (await operationInProgress(repo)) || changed.length
      ? [await backUp(repo, branch, await snapshot(repo, [tip], changed))]
      : [];
  if (backups.length) await byHand.discardOperation(repo);
  const free = refs.local.has(base) && !refs.checkedOut.has(base);
  await byHand.switchBack(
    repo,
    byHand.previousHead(repo, branch) ?? (free ? `refs/heads/${base}` : (refs.remote.get(base) ?? tip)),
  );
  return backups;
}
