import { z } from "zod";
import { required } from "../system/errors.ts";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client.ts";
import { allPages, literal, lookUp, PAGE_INFO, pageOf } from "./graphql.ts";
import { PULL_REQUEST, type PullRequest, pullRequest } from "./pulls.ts";

/** While GitHub is still working it out, a PR is neither `conflicting` nor `mergesCleanly`. */
export type PastPull = PullRequest & { conflicting: boolean; mergesCleanly: boolean };

const verdict = z
  .object({ mergeable: z.string() })
  .transform((pr) => ({ conflicting: pr.mergeable === "CONFLICTING", mergesCleanly: pr.mergeable === "MERGEABLE" }));

/** Every PR into `base` from the repo's own branches, in any state. */
export async function allPullsInto(github: GitHub, repo: RepoAddress, base: string): Promise<PastPull[]> {
  const pulls = await allPages(async (after) => {
    const field = `pullRequests(baseRefName: ${literal(base)}, first: 100, after: ${literal(after)}) { nodes { ...Pull mergeable } ${PAGE_INFO} }`;
    return required((await lookUp(github, repo, [field], pageOf(pullRequest.and(verdict)), PULL_REQUEST))[0]);
  });
  return pulls.filter((pull) => !pull.fromFork);
}
