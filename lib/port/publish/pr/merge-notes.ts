// Comments on a PR when the agent has resolved a merge in it.
import { findCommit } from "../../../git/commits.ts";
import { isAncestor } from "../../../git/history.ts";
import { readRefs } from "../../../git/refs.ts";
import { fetchOrigin } from "../../../git/remote/remote.ts";
import { parsePrUrl } from "../../../github/address.ts";
import { commentOnce } from "../../../github/comments.ts";
import { addLabels, ensureLabels } from "../../../github/labels.ts";
import type { UnitState } from "../../../project/schema/state.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { warnOnFailure } from "../../../system/output/output.ts";
import type { BaseMerge } from "../../../unit/work.ts";

/**
 * Tells each PR of the merge that the agent resolved, if that merge has reached origin. A note stays in the state until
 * then, so a crash or a failed request does not leave the agent's work unannounced.
 */
export async function postMergeNotes(workspace: Workspace, merges: BaseMerge[]): Promise<void> {
  const { repo, github, state, config } = workspace;
  const untracked = merges.flatMap(({ id, branch, agent }): [string, Partial<UnitState>][] =>
    state.get(id) ? [] : [[id, { ...agent, branch_name: branch.name, rebase_pr_url: branch.pr?.url }]],
  );
  const due = [...state.entries, ...untracked].filter(([, entry]) => entry.ai_merge_note);
  if (due.length === 0) return;
  await fetchOrigin(repo);
  const refs = await readRefs(repo);
  for (const [id, { branch_name: branch = "", rebase_pr_url: prUrl = "", ai_merge_note }] of due) {
    const { tip, text } = required(ai_merge_note);
    const pull = parsePrUrl(prUrl);
    const remote = refs.remote.get(branch);
    const pushed = remote && (await findCommit(repo, tip)) && (await isAncestor(repo, tip, remote));
    const tell = async (): Promise<void> => {
      if (pull && pushed) {
        await commentOnce(github, pull, `agent-merge:${tip}`, text);
        await ensureLabels(github, pull, [{ name: config.ai_resolve.label, color: config.ai_resolve.label_color }]);
        await addLabels(github, pull, [config.ai_resolve.label]);
      }
      state.update(id, { ai_merge_note: undefined });
    };
    await warnOnFailure(`tell ${prUrl} of the agent's merge`, tell, "rate_limit");
  }
  state.save();
}
