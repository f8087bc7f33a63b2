// Builds a resolution, with the agent's fixes if it needs any, and sums up all that the agent did.
import type { AgentFailure } from "../../agent/failure.ts";
import type { AgentJob } from "../../agent/job.ts";
import { notesIn } from "../../agent/reply.ts";
import { adoptCommits } from "../../agent/task.ts";
import { changedFiles } from "../../git/history.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import type { AgentWork } from "../../unit/keys.ts";

/** `agent` tells the reviewer what the agent did. With `red`, the tip must not be pushed. */
export type Finished = { tip: Sha; agent: AgentWork; red?: AgentFailure };

type Resolved = {
  tip: Sha;
  files: string[];
  /** The files that the ported change itself touches. */
  sourceFiles: string[];
};

export async function buildAndReport(repo: Repo, job: AgentJob, resolved: Resolved): Promise<Finished> {
  const built = await job.build(resolved.tip);
  const tip = (await adoptCommits(repo, resolved.tip, built.tip)).at(-1)?.sha ?? resolved.tip;
  const files = unique([...resolved.files, ...(await changedFiles(repo, resolved.tip, tip))]).sort();
  const agent = {
    ai_resolved: true,
    ai_files: files,
    ai_outside_files: [...new Set(files).difference(new Set(resolved.sourceFiles))],
    ai_build: built.build,
    ai_caveats: unique(job.replies.flatMap(({ narration }) => notesIn(narration, "Caveat"))),
  };
  return { tip, agent, red: built.red };
}

/** Names the agent's work in progress lines, transcripts, backups and the accounts. */
export function labelOf({ policy, base }: Workspace, id: string): string {
  return policy.commandsFor({ id, base }).label;
}
