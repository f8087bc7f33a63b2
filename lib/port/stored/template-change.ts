// Renames the branches that were never pushed after `port_prs.branch_template` has changed, as when origin refused their names.
import { branchClashes, moveBranch, OWN_REFS, type Refs, updateRefs } from "../../git/refs.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { note } from "../../system/output/output.ts";
import { attemptOf, portBranchName, redMarker } from "../../unit/branch.ts";
import { isInactive } from "../../unit/status.ts";

/** Changes `refs` and the entries to match. A branch that is checked out keeps its name until it no longer is. */
export async function followTemplateChange(workspace: Workspace, refs: Refs, pulls: PullRequest[]): Promise<void> {
  const { state, repo, config } = workspace;
  if (!config.push) return;
  const withPr = new Set(pulls.map(({ headBranch }) => headBranch));
  for (const [id, { branch_name: old, status, rebase_pr_url, branch_tip, last_error }] of state.entries) {
    // Under the default template, another name may be the Python tool's, and is changed only if its push failed.
    if (!config.port_prs.branch_template && !last_error) continue;
    if (!old || rebase_pr_url || isInactive(status) || withPr.has(old) || refs.remote.has(old)) continue;
    const [name, tip] = [portBranchName(workspace, id), refs.local.get(old)];
    if (attemptOf(name, old) !== undefined || refs.checkedOut.has(old)) continue;
    // A command that was killed may have renamed the branch and not saved the state.
    const isRenamed = !tip && !!branch_tip && refs.local.has(name);
    const isFree = !refs.local.has(name) && !refs.remote.has(name) && !withPr.has(name) && !branchClashes(refs)(name);
    if (!isRenamed && !(tip && isFree)) continue;
    state.update(id, { branch_name: name });
    if (!tip) continue;

    const red = refs.own.get(redMarker(old));
    const markers = [
      { ref: OWN_REFS + redMarker(old), from: red, to: undefined },
      { ref: OWN_REFS + redMarker(name), from: "any", to: red },
    ];
    if (!repo.readOnly)
      await updateRefs(repo, [moveBranch(old, tip, undefined), moveBranch(name, undefined, tip), ...markers]);
    note(`${old} was never pushed, so it ${repo.readOnly ? "would be" : "is"} renamed to ${name}`);
    refs.local.delete(old);
    refs.local.set(name, tip);
    if (red) refs.own.set(redMarker(name), red);
  }
}
