// Has the agent write a group's changelog entry.
import { askAgent } from "../../agent/call.ts";
import { delimited, fillPrompt, loadPrompt } from "../../agent/prompt.ts";
import { slug } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { oneLine, shorten } from "../../system/text.ts";
import type { Unit } from "../../unit/unit.ts";

const ENTRY_LIMIT = 2000;

/** One changelog entry for a whole group; nothing, with a warning, if the agent gives none. */
export async function writeChangelogEntry(
  workspace: Workspace,
  { id, prs }: Unit,
  onCost: (usd: number) => void,
): Promise<string | undefined> {
  const settings = workspace.config.ai_changelog;
  const blocks = prs.map(({ title, author = "unknown", url, body }, index) =>
    delimited(
      `PR #${index + 1}`,
      `Title: ${oneLine(title)}\nAuthor: ${author}\nURL: ${url}\n\n${shorten(body, settings.max_pr_body_chars)}`,
    ),
  );
  const prompt = fillPrompt(loadPrompt(workspace, settings.prompt_file, "synthesize_changelog.md"), {
    n_prs: prs.length,
    base_branch: workspace.base,
    source_repo: unique(prs.map(slug)).join(", "),
    pr_blocks: blocks.join("\n\n"),
  });
  const { answer, failure } = await askAgent(workspace, { label: `${id} changelog`, settings, prompt, onCost });
  if (answer && !failure) return shorten(oneLine(answer), ENTRY_LIMIT);
  warn(`${id}: keeping the first changelog entry of its PRs, as ${failure?.message ?? "the agent wrote none"}`);
  return undefined;
}
