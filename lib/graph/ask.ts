// Asks the agent what the comments mean for the plan.
import { askAgent } from "../agent/call.ts";
import { delimited, fillPrompt, loadPrompt } from "../agent/prompt.ts";
import type { IssueComment } from "../github/comments.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import type { Project } from "../project/project.ts";
import { requireBase } from "../project/workspace.ts";
import { toYaml } from "../project/yaml/file.ts";
import { fail } from "../system/errors.ts";
import { oneLine, shorten } from "../system/text.ts";
import { type Answer, type PlanUnit, parseAnswer } from "./answer.ts";
import { ownWords } from "./comments.ts";

const COMMENT_LIMIT = 8000;

/** `named` are the PRs that the comments name. */
export async function askAboutPlan(
  project: Project,
  plan: PlanUnit[],
  named: PullRequest[],
  comments: IssueComment[],
): Promise<{ answer: Answer; costUsd: number }> {
  const { graph, ai_resolve } = project.config;
  const { on_hold, exclude_prs } = project.session.pr_sources;
  const units = plan.map(({ id, prs, dependsOn, fixed }) => ({
    id,
    prs: prs.map(({ url }) => url),
    depends_on: dependsOn,
    fixed: fixed || undefined,
  }));
  const titles = new Map([...plan.flatMap(({ prs }) => prs), ...named].map(({ url, title }) => [url, oneLine(title)]));
  const blocks = comments.map((comment, index) =>
    delimited(
      `COMMENT C${index + 1}`,
      `By ${comment.author}, ${comment.at}\n\n${shorten(ownWords(comment), COMMENT_LIMIT)}`,
    ),
  );
  const prompt = fillPrompt(loadPrompt(project, graph.prompt_file, "adjust_graph.md"), {
    base_branch: requireBase(project),
    current_graph_block: delimited("PLAN", toYaml({ units, on_hold, excluded_already: exclude_prs })),
    candidate_pr_list: delimited("PRS", [...titles].map((pair) => pair.join(" ")).join("\n")),
    comments_block: blocks.join("\n\n"),
  });
  const settings = { command: graph.command ?? ai_resolve.command, timeout_seconds: graph.timeout_seconds };
  const { narration, failure, costUsd } = await askAgent(project, { label: "graph", settings, prompt });
  if (failure)
    fail("agent", failure.message, { remedy: "Nothing was changed. The comments are read again next time." });
  return { answer: parseAnswer(narration), costUsd };
}
