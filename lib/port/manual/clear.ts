// `clear`: forgets units and deletes their local branches.
import { lockClone } from "../../checkout/lock.ts";
import { endResolving } from "../../checkout/resolving.ts";
import { isAncestor } from "../../git/history.ts";
import { backUp, moveBranch, type Refs, readRefs, updateRefs } from "../../git/refs.ts";
import type { Sha } from "../../git/repo.ts";
import { operationInProgress, readHead } from "../../git/worktree/worktree.ts";
import type { Context, Workspace } from "../../project/workspace.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { shellWord } from "../../system/text.ts";
import { portBranchName, portBranchOf } from "../../unit/branch.ts";
import { decide } from "../../unit/decide.ts";
import { requireEntry } from "../../unit/entry.ts";
import { isOurTip } from "../../unit/port-record.ts";
import { resultOf, type UnitResult } from "../../unit/result.ts";
import { leaveBranch } from "./checkout.ts";

/** The unit that `name` means; without a name, all that are stuck with no PR. */
export function unitsToClear({ state }: Context, name: string | undefined): string[] {
  if (name === undefined) {
    return [...state.entries].flatMap(([id, { status, rebase_pr_url }]) =>
      (status === "conflict" || status === "branch_created") && !rebase_pr_url ? [id] : [],
    );
  }
  const { id, entry } = requireEntry(state, name);
  if (!entry.rebase_pr_url) return [id];
  const unit = shellWord(id);
  return fail("refused", `${id} has a PR, ${entry.rebase_pr_url}`, {
    remedy: `\`releasy skip --branch ${unit}\` sets it aside, and \`releasy run --only ${unit} --redo\` ports it again.`,
  });
}

/** Deletes each unit's local branch, then its entry. Origin is left alone. */
export async function clearUnits(workspace: Workspace, ids: string[], force: boolean): Promise<UnitResult[]> {
  const { state, repo } = workspace;
  const refs = await readRefs(repo);
  const results: UnitResult[] = [];
  for (const id of ids) {
    const entry = required(state.get(id));
    try {
      const remarks = await deleteBranch(workspace, refs, id, force);
      decide(state, id, { kind: "cleared" });
      state.remove(id);
      const cleared = {
        status: undefined,
        conflict_files: [],
        detail: remarks.join("; ") || undefined,
        next: undefined,
      };
      results.push({ ...resultOf(id, "cleared", entry, workspace), ...cleared });
    } catch (error) {
      const { message, remedy } = rethrowUnless(error, "refused", "git", "checkout", "locked");
      results.push(resultOf(id, "failed", entry, workspace, { reason: message, remedy }));
    }
  }
  state.save();
  return results;
}

/** Gives what the user should know of it. */
async function deleteBranch(workspace: Workspace, refs: Refs, id: string, force: boolean): Promise<string[]> {
  const { repo, state, base, dryRun } = workspace;
  const entry = required(state.get(id));
  const branch = entry.branch_name ?? portBranchName(workspace, id);
  const { local, remote, checkedOut } = portBranchOf({ refs }, branch);
  const remarks = remote ? [`${branch} stays on origin, where the next run finds it`] : [];
  if (!local) return remarks;

  const isElsewhere = async (tip: Sha | undefined): Promise<boolean> => !!tip && (await isAncestor(repo, local, tip));
  const expendable =
    (isOurTip(entry, local) && !entry.hand_edited) ||
    (await isElsewhere(remote)) ||
    (await isElsewhere(refs.remote.get(base)));
  if (!expendable && !force) {
    fail("refused", `${branch} has unpushed commits that RelEasy has no record of writing`, {
      remedy: `releasy clear ${shellWord(id)} --force`,
    });
  }
  if (checkedOut && (await readHead(repo)).branch !== branch) {
    fail("checkout", `${branch} is being rebased, or is checked out in another worktree`, {
      remedy: "Switch that checkout to another branch.",
    });
  }
  if (dryRun) return remarks;
  if (checkedOut) {
    using _lock = lockClone(repo);
    const operation = await operationInProgress(repo);
    const what = operation ? `the files of the unfinished ${operation}` : "your uncommitted changes";
    for (const saved of await leaveBranch(repo, refs, { branch, base, tip: local }))
      remarks.push(`${what} are saved as ${saved}`);
  }
  endResolving(repo, branch);
  if (!expendable) remarks.push(`its commits are saved as ${await backUp(repo, branch, local)}`);
  await updateRefs(repo, [moveBranch(branch, local, undefined)]);
  return remarks;
}
