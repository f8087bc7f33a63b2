// Has the agent resolve the merge of the base into an open port.
import { AgentFailure, asAgentFailure } from "../../agent/failure.ts";
import { AgentJob } from "../../agent/job.ts";
import { loadPrompt } from "../../agent/prompt.ts";
import { reasonForGivingUp } from "../../agent/reply.ts";
import { readCommit, writeCommit } from "../../git/commits.ts";
import { changedFiles, mergeBase } from "../../git/history.ts";
import { mergeTree } from "../../git/merge/merge.ts";
import { netChange } from "../../git/merge/pick.ts";
import { backUp } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import type { Unit } from "../../unit/unit.ts";
import type { BaseMerge } from "../../unit/work.ts";
import { mergeMessage } from "../apply/merges.ts";
import { buildAndReport, type Finished, labelOf } from "./finish.ts";
import { conflictPrompt } from "./prompt/prompt.ts";

/** Resolves and builds the merge of the base into an open port. `unit` is absent if no session selects the port. */
export async function resolveMerge(
  project: Workspace,
  merge: BaseMerge,
  unit: Unit | undefined,
  onCost: (usd: number) => void,
): Promise<Finished | AgentFailure> {
  const { id, branch, base, baseTip, start, conflicts: files } = merge;
  const workspace = { ...project, base };
  const { repo, config, state } = workspace;
  const template = loadPrompt(workspace, config.ai_resolve.merge_prompt_file, "resolve_merge_conflict.md");
  const ancestor = required(await mergeBase(repo, start, baseTip));
  const { tree } = await mergeTree(repo, start, baseTip);
  const { pr_url: url, pr_number: number, pr_title: title, pr_body: body } = state.get(id) ?? {};
  const aiContext = unit?.prs.flatMap((pr) => pr.aiContext || []).join("\n\n");
  const pr = { ...(unit?.prs[0] ?? (url ? { url, number, title, body } : branch.pr)), aiContext };
  const prompt = await conflictPrompt(workspace, template, {
    ...{ unit, pr, files, start, branch: branch.name, portPr: branch.pr?.url },
    ...{ change: await netChange(repo, ancestor, await readCommit(repo, start), ""), onto: baseTip },
    names: { base, change: "the port" },
  });

  const message = mergeMessage(workspace, merge);
  await using job = new AgentJob(workspace, {
    label: labelOf(workspace, id),
    branch: branch.name,
    settings: config.ai_resolve,
    onCost,
  });
  try {
    const edited = await job.edit({
      start,
      prompt,
      gaveUp: (narration) => reasonForGivingUp(narration, ["UNRESOLVED", "BUILD FAILED"]),
      conflict: { files, sides: [start, baseTip], operation: { kind: "merge", commit: baseTip, tree, message } },
    });
    const resolved = (await readCommit(repo, edited)).tree;
    const finished = await buildAndReport(repo, job, {
      tip: await writeCommit(repo, { tree: resolved, parents: [start, baseTip], message }),
      files: unique([...files, ...(await changedFiles(repo, tree, resolved))]),
      sourceFiles: await changedFiles(repo, ancestor, start),
    });
    job.keep();
    if (!finished.red) return finished;
    // The branch has an open PR, so it stays where that PR is.
    const ref = await backUp(repo, id, finished.tip);
    return new AgentFailure(
      "build_failed",
      `${finished.red.message}; the merge is kept at ${ref}`,
      finished.red.deadEnd,
    );
  } catch (error) {
    return asAgentFailure(error);
  }
}
