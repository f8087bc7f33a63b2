// Reads the commit messages of merged PRs.
import { z } from "zod";
import type { GitHub } from "../client/client.ts";
import { lookUpEach, nodesOf } from "../client/graphql.ts";
import type { PullRequest } from "../pulls/pulls.ts";

const commit = z.object({ message: z.string() }).transform(({ message }) => message);
const answer = z.object({
  mergeCommit: commit.nullable(),
  commits: nodesOf(z.object({ commit }).transform((node) => node.commit)),
});

/** The messages of each PR's last 100 commits. A squash drops those, and has one of its own. */
export async function mergedMessages(github: GitHub, pulls: PullRequest[]): Promise<Map<PullRequest, string[]>> {
  const wanted = "mergeCommit { message } commits(last: 100) { nodes { commit { message } } }";
  const answers = await lookUpEach(
    github,
    pulls,
    ({ number }) => `pullRequest(number: ${number}) { ${wanted} }`,
    answer,
  );
  const messages = answers.entries().map(([pull, { mergeCommit: last, commits }]): [PullRequest, string[]] => {
    // A rebase ends in one parent too, but keeps the message of the PR's last commit.
    const squashed = last !== null && pull.mergeCommit?.parentCount === 1 && !commits.includes(last);
    return [pull, squashed ? [last] : commits];
  });
  return new Map(messages);
}
