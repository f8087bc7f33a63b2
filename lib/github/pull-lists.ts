// Lists a repo's PRs by label or by branch.
import { z } from "zod";
import { required } from "../system/errors.ts";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client.ts";
import { allPages, literal, lookUp, nodesOf, PAGE_INFO, pageOf } from "./graphql.ts";
import type { PullRequest } from "./pulls.ts";
import { PULL_REQUEST, pullRequest } from "./pulls.ts";

export type OpenHead = { url: string; branch: string };

/** While GitHub is still working it out, a PR is neither `conflicting` nor `mergesCleanly`. */
export type PastPull = PullRequest & { conflicting: boolean; mergesCleanly: boolean };

const head = z.object({ url: z.string(), headRefName: z.string(), isCrossRepository: z.boolean() });
const verdict = z
  .object({ mergeable: z.string() })
  .transform((pr) => ({ conflicting: pr.mergeable === "CONFLICTING", mergesCleanly: pr.mergeable === "MERGEABLE" }));

/** Open and merged PRs that have any of `labels`. */
export function pullsWithAnyLabel(github: GitHub, repo: RepoAddress, labels: string[]): Promise<PullRequest[]> {
  return listPulls(github, repo, `labels: ${literal(labels)}, states: [OPEN, MERGED]`, "...Pull", pullRequest);
}

/** The repo's own branches that have an open PR into `base`, without the cost of reading those PRs whole. */
export async function openHeadsInto(github: GitHub, repo: RepoAddress, base: string): Promise<OpenHead[]> {
  const filter = `baseRefName: ${literal(base)}, states: [OPEN]`;
  const heads = await listPulls(github, repo, filter, "url headRefName isCrossRepository", head);
  return heads.flatMap((pr) => (pr.isCrossRepository ? [] : { url: pr.url, branch: pr.headRefName }));
}

/** Every PR into `base` from the repo's own branches, in any state. */
export async function allPullsInto(github: GitHub, repo: RepoAddress, base: string): Promise<PastPull[]> {
  const filter = `baseRefName: ${literal(base)}`;
  const pulls = await listPulls(github, repo, filter, "...Pull mergeable", pullRequest.and(verdict));
  return pulls.filter((pull) => !pull.fromFork);
}

/** For each of the repo's own branches, its PR into `base`: the open one, else the one last updated. */
export async function pullsFromBranches(
  github: GitHub,
  repo: RepoAddress,
  base: string,
  branches: string[],
): Promise<Map<string, PullRequest>> {
  const order = "orderBy: { field: UPDATED_AT, direction: DESC }";
  const fields = branches.map(
    (branch) =>
      `pullRequests(headRefName: ${literal(branch)}, baseRefName: ${literal(base)}, first: 10, ${order}) { nodes { ...Pull } }`,
  );
  const answers = await lookUp(github, repo, fields, nodesOf(pullRequest), PULL_REQUEST);
  return new Map(
    answers.flatMap((pulls) => {
      const own = pulls.filter((pull) => !pull.fromFork);
      const best = own.find((pull) => pull.state === "open") ?? own[0];
      return best ? [[best.headBranch, best] as const] : [];
    }),
  );
}

/** The latest PRs from one of the repo's own branches into `base`, newest first. */
export async function latestPullsFrom(
  github: GitHub,
  repo: RepoAddress,
  branch: string,
  base: string,
): Promise<PullRequest[]> {
  const filter = `headRefName: ${literal(branch)}, baseRefName: ${literal(base)}`;
  const field = `pullRequests(${filter}, first: 20, orderBy: { field: CREATED_AT, direction: DESC }) { nodes { ...Pull } }`;
  const [pulls = []] = await lookUp(github, repo, [field], nodesOf(pullRequest), PULL_REQUEST);
  return pulls.filter(({ fromFork }) => !fromFork);
}

function listPulls<T>(
  github: GitHub,
  repo: RepoAddress,
  filter: string,
  fields: string,
  node: z.ZodType<T>,
): Promise<T[]> {
  // GitHub refuses a query with a fragment that it does not use.
  const fragment = fields.includes("...Pull") ? PULL_REQUEST : "";
  return allPages(async (after) => {
    const field = `pullRequests(${filter}, first: 100, after: ${literal(after)}) { nodes { ${fields} } ${PAGE_INFO} }`;
    return required((await lookUp(github, repo, [field], pageOf(node), fragment))[0]);
  });
}
