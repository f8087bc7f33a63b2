// Reads the commit messages of merged PRs.
import { z } from "zod";
import { required } from "../../system/errors.ts";
import { repoUrl } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { lookUp, nodesOf } from "../client/graphql.ts";
import type { PullRequest } from "../pulls/pulls.ts";

const commit = z.object({ message: z.string() }).transform(({ message }) => message);
const answer = z.object({
  mergeCommit: commit.nullable(),
  commits: nodesOf(z.object({ commit }).transform((node) => node.commit)),
});

/** The messages of each PR's last 100 commits. A squash drops those, and has one of its own. */
export async function mergedMessages(github: GitHub, pulls: PullRequest[]): Promise<Map<PullRequest, string[]>> {
  const wanted = "mergeCommit { message } commits(last: 100) { nodes { commit { message } } }";
  const messages = new Map<PullRequest, string[]>();
  for (const inRepo of Map.groupBy(pulls, repoUrl).values()) {
    const fields = inRepo.map(({ number }) => `pullRequest(number: ${number}) { ${wanted} }`);
    const answers = await lookUp(github, required(inRepo[0]), fields, answer);
    for (const [index, pull] of inRepo.entries()) {
      const { mergeCommit: last, commits } = required(answers[index]);
      // A rebase ends in one parent too, but keeps the message of the PR's last commit.
      const squashed = last !== null && pull.mergeCommit?.parentCount === 1 && !commits.includes(last);
      messages.set(pull, squashed ? [last] : commits);
    }
  }
  return messages;
}
