// Reads the commits of a base that a PR starts from, without a clone.
import { z } from "zod";
import type { GitHub } from "../client/client.ts";
import { restParams } from "../client/graphql.ts";
import type { PullRequest } from "../pulls/pulls.ts";

const commit = z.object({ sha: z.string(), parents: z.array(z.object({ sha: z.string() })) });

/** The PR's merge base and its first parents, newest first, and at most `count`. A page is read only when it is reached. */
export async function* mergeBaseAndBefore(github: GitHub, pull: PullRequest, count: number): AsyncGenerator<string> {
  const range = { ...restParams(pull), base: pull.baseBranch, head: pull.headSha, per_page: 1 };
  const compared = await github.get(
    "/repos/{owner}/{repo}/compare/{base}...{head}",
    range,
    z.object({ merge_base_commit: commit }),
  );
  const known = new Map([[compared.merge_base_commit.sha, compared.merge_base_commit]]);
  for (let sha: string | undefined = compared.merge_base_commit.sha, left = count; sha && left > 0; left--) {
    yield sha;
    if (!known.has(sha)) {
      const page = await github.get(
        "/repos/{owner}/{repo}/commits",
        { ...restParams(pull), sha, per_page: 100 },
        z.array(commit),
      );
      for (const one of page) known.set(one.sha, one);
    }
    sha = known.get(sha)?.parents[0]?.sha;
  }
}
