// The checks that the agent's commits must pass.
import type { BorrowedCheckout } from "../checkout/borrow.ts";
import { filesEverAdded, movedSubmodules, patchBetween } from "../git/diff/diffs.ts";
import { commitsBetween, isAncestor } from "../git/history.ts";
import { filesWithMarkers } from "../git/merge/markers.ts";
import type { Repo, Sha } from "../git/repo.ts";
import {
  hiddenChanges,
  operationInProgress,
  type PickOrMerge,
  readHead,
  uncommittedFiles,
} from "../git/worktree/worktree.ts";
import { holdsSecret } from "../system/secrets.ts";
import { listSome } from "../system/text.ts";
import { AgentFailure, type AgentFailureKind } from "./failure.ts";

/** A conflict to resolve. `sides` are the two commits that it is between; without `operation`, `start` holds it. */
export type ConflictToResolve = { files: string[]; sides: [ours: Sha, theirs: Sha]; operation?: PickOrMerge };

/** Gives the tip that the agent left if it passes every check, and throws an `AgentFailure` if not. */
export async function verify(
  clone: Repo,
  checkout: BorrowedCheckout,
  start: Sha,
  conflict?: ConflictToResolve,
): Promise<Sha> {
  // Replacement refs would show us other commits than a push sends.
  const repo = { ...clone, env: { ...clone.env, GIT_NO_REPLACE_OBJECTS: "1" } };
  const refuse = (kind: AgentFailureKind, deed: string): never => {
    throw new AgentFailure(kind, `the agent ${deed}`);
  };
  const refuseAny = (kind: AgentFailureKind, deed: string, names: string[]): void => {
    if (names.length) refuse(kind, `${deed} ${listSome(names)}`);
  };

  const head = await readHead(repo);
  const undone = await checkout.undoSideEffects();
  refuseAny("unsafe", "changed", undone.files);
  const open = await operationInProgress(repo);
  if (open) refuse("unfinished", `left a ${open} in progress`);
  if (head.branch !== checkout.branch) refuse("rewritten", `switched branch, to ${head.branch ?? "a detached HEAD"}`);
  refuseAny("rewritten", "changed another branch:", undone.branches);
  const tip = head.sha ?? refuse("rewritten", "deleted its branch");
  if (!(await isAncestor(repo, start, tip))) refuse("rewritten", "rewrote history (an amend, reset or rebase)");
  const changed = await Promise.all([uncommittedFiles(repo), hiddenChanges(repo)]);
  refuseAny("unfinished", "left uncommitted changes in", changed.flat());
  if (tip === start) return conflict ? refuse("unfinished", "made no commit") : tip;

  const merged = conflict?.operation?.kind === "merge" ? conflict.operation.commit : undefined;
  if (merged && !(await isAncestor(repo, merged, tip))) refuse("unfinished", "did not conclude the merge");
  const commits = await commitsBetween(repo, [start], [tip], { firstParent: true });
  if (commits.some(({ parents }) => parents.slice(1).some((parent) => parent !== merged))) {
    refuse("rewritten", "merged in other history");
  }

  const given = conflict?.operation?.tree ?? start;
  const [ours = start, ...theirs] = conflict?.sides ?? [];
  const [added, submodules, marked] = await Promise.all([
    filesEverAdded(repo, start, tip),
    movedSubmodules(repo, given, tip),
    filesWithMarkers(repo, ours, tip, theirs),
  ]);
  const taken = added.filter((path) => checkout.wasUntracked(path) || path.startsWith(".releasy/"));
  refuseAny("unsafe", "committed files that were untracked:", taken);
  // `git add -A` takes the pointer from a submodule's stale checkout.
  refuseAny("unsafe", "moved the submodule", [...new Set(submodules).difference(new Set(conflict?.files))]);
  refuseAny("unfinished", "left conflict markers in", marked);
  for (const [index, { sha }] of commits.entries()) {
    const lines = (await patchBetween(repo, commits[index - 1]?.sha ?? given, sha)).split("\n");
    if (lines.some((line) => line.startsWith("+") && holdsSecret(line))) refuse("unsafe", "committed a secret of ours");
  }
  return tip;
}
