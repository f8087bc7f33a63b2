// One task for the agent from start to end, for commands that add commits to a PR.
import { type Commit, writeCommit } from "../git/commits.ts";
import { commitsBetween } from "../git/history.ts";
import { backUp } from "../git/refs.ts";
import type { Repo, Sha } from "../git/repo.ts";
import { defuse } from "../github/markdown.ts";
import type { Workspace } from "../project/workspace.ts";
import { mask } from "../system/secrets.ts";
import { AgentFailure, asAgentFailure } from "./failure.ts";
import { AgentJob, type AgentJobSpec, type Assignment } from "./job.ts";

export type Task = AgentJobSpec & Omit<Assignment, "conflict">;

/** `narration` is what the agent said of the task itself, not of fixing the build. */
export type TaskResult = { narration: string; costUsd: number; transcript?: string } & (
  | { failure?: never; commits: Commit[]; build: "passed" | "not built" }
  | { failure: AgentFailure }
);

/**
 * Borrows the checkout at `start`, lets the agent work, checks and builds what it committed, and gives the checkout
 * back. No branch moves: the caller pushes `commits`, of which there are none if nothing had to change.
 */
export async function runTask(workspace: Workspace, task: Task): Promise<TaskResult> {
  const { repo } = workspace;
  await using job = new AgentJob(workspace, task);
  const account = (): Pick<TaskResult, "narration" | "costUsd" | "transcript"> => {
    const { narration = "", transcript } = job.replies[0] ?? {};
    return { narration, transcript, costUsd: job.costUsd };
  };
  try {
    const edited = await job.edit(task);
    if (edited === task.start) return { ...account(), commits: [], build: "not built" };
    const built = await job.build(edited);
    job.keep();
    if (built.red) {
      const cause = `${built.red.message}; the commits are kept at ${await backUp(repo, task.label, built.tip)}`;
      throw new AgentFailure("build_failed", cause, built.red.deadEnd);
    }
    return { ...account(), commits: await adoptCommits(repo, task.start, built.tip), build: built.build };
  } catch (error) {
    return { ...account(), failure: asAgentFailure(error) };
  }
}

/** Writes the agent's commits anew as ours: signed if git is set to, with messages that mention and close nothing. */
export async function adoptCommits(repo: Repo, start: Sha, tip: Sha): Promise<Commit[]> {
  const adopted: Commit[] = [];
  for (const { tree, author, message } of await commitsBetween(repo, [start], [tip])) {
    const commit = { tree, author, parents: [adopted.at(-1)?.sha ?? start], message: defuse(mask(message)) };
    adopted.push({ ...commit, sha: await writeCommit(repo, commit) });
  }
  return adopted;
}
