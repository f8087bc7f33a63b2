import { findCommit } from "../../git/commits.ts";
import { isAncestor } from "../../git/history.ts";
import { readRefs } from "../../git/refs.ts";
import { fetchOrigin } from "../../git/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { parsePrUrl } from "../../github/address.ts";
import { commentOnce } from "../../github/comments.ts";
import { addLabels, ensureLabels } from "../../github/labels.ts";
import type { Workspace } from "../../project/workspace.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output.ts";

export type MergeNote = { id: string; branch?: string; prUrl?: string; tip: Sha; text: string };

/**
 * Tells each PR of the merge that the agent resolved, if that merge has reached origin. A note stays in the state until
 * then, so a crash or a failed request does not leave the agent's work unannounced.
 */
export async function postMergeNotes(workspace: Workspace, notes: MergeNote[]): Promise<void> {
  const { repo, github, state, config } = workspace;
  await fetchOrigin(repo);
  const refs = await readRefs(repo);
  for (const { id, branch = "", prUrl = "", tip, text } of notes) {
    const pull = parsePrUrl(prUrl);
    const remote = refs.remote.get(branch);
    const pushed = remote && (await findCommit(repo, tip)) && (await isAncestor(repo, tip, remote));
    try {
      if (pull && pushed) {
        await commentOnce(github, pull, `agent-merge:${tip}`, text);
        await ensureLabels(github, pull, [{ name: config.ai_resolve.label, color: config.ai_resolve.label_color }]);
        await addLabels(github, pull, [config.ai_resolve.label]);
      }
      if (state.get(id)) state.update(id, { ai_merge_note: undefined });
    } catch (error) {
      warn(`could not tell ${prUrl} of the agent's merge: ${rethrowUnless(error, "github", "rate_limit").message}`);
    }
  }
  state.save();
}
