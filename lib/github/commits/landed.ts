// Tells which commits a merged PR put on its base.
import { z } from "zod";
import { required } from "../../system/errors.ts";
import { parsePrUrl, repoUrl, sameRepo } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { literal, lookUp, nodesOf } from "../client/graphql.ts";
import { pageSize } from "../client/query-size.ts";
import type { PullRequest } from "../pulls/pulls.ts";

const owner = z.object({ url: z.string(), baseRefName: z.string(), mergedAt: z.string().nullable() });
const commit = z.object({
  oid: z.string(),
  parents: nodesOf(z.object({ oid: z.string() })),
  associatedPullRequests: nodesOf(owner).nullable(),
});
const history = z.object({ history: nodesOf(commit) }).nullable();

/** Unless it is `sure`, the list may lack older commits of the PR: GitHub links commits to their PR some time after the merge. */
export type Landed = { commits: string[]; sure: boolean };

type Walk = { pull: PullRequest; landed: string[]; next?: string; unsure?: boolean };

/**
 * The commits that each merged PR put on its base's first-parent line, oldest first. A squash and a rebase both end in
 * a commit with one parent, so this follows the parents for as long as GitHub says that this PR merged them.
 * The list is empty if GitHub does not even say so of the last commit.
 */
export async function landedCommits(github: GitHub, pulls: PullRequest[]): Promise<Map<PullRequest, Landed>> {
  const walks = pulls.map((pull): Walk => {
    const { sha, parentCount } = required(pull.mergeCommit);
    const fastForwarded = sha === pull.headSha;
    const several = pull.commitCount > 1 && (parentCount === 1 || fastForwarded);
    return several ? { pull, landed: [], next: sha } : { pull, landed: [sha] };
  });
  for (const inRepo of Map.groupBy(walks, ({ pull }) => repoUrl(pull)).values()) {
    // Two commits tell a squash; only a rebase needs more.
    for (let depth = 2; inRepo.some((walk) => walk.next); depth = 100) {
      const open = inRepo.filter((walk) => walk.next);
      const fields = open.map((walk) => historyField(walk, depth));
      const answers = await lookUp(github, required(open[0]).pull, fields, history);
      for (const [index, walk] of open.entries()) follow(walk, answers[index]?.history ?? []);
    }
  }
  return new Map(
    walks.map(({ pull, landed, unsure }) => [pull, { commits: landed, sure: landed.length > 0 && !unsure }]),
  );
}

function historyField({ pull, landed, next }: Walk, depth: number): string {
  const count = Math.min(depth, pull.commitCount - landed.length);
  return `object(oid: ${literal(required(next))}) { ... on Commit { history(first: ${pageSize(count)}) { nodes {
    oid parents(first: 1) { nodes { oid } } associatedPullRequests(first: 20) { nodes { url baseRefName mergedAt } }
  } } } }`;
}

function follow(walk: Walk, commits: z.infer<typeof commit>[]): void {
  const bySha = new Map(commits.map((found) => [found.oid, found]));
  let current = bySha.get(required(walk.next));
  walk.next = undefined;
  while (current && mergedBy(current, walk.pull)) {
    walk.landed.unshift(current.oid);
    const parent = walk.landed.length < walk.pull.commitCount ? current.parents[0]?.oid : undefined;
    current = bySha.get(parent ?? "");
    walk.next = current ? undefined : parent;
  }
  walk.unsure = !!current && !current.associatedPullRequests?.some(({ mergedAt }) => mergedAt);
}

/** A commit can be listed under several PRs; it came with the first that was merged into this branch. */
function mergedBy({ associatedPullRequests }: z.infer<typeof commit>, pull: PullRequest): boolean {
  // The list has the PRs of every fork too.
  const merged = (associatedPullRequests ?? []).filter(
    (pr) => pr.mergedAt && pr.baseRefName === pull.baseBranch && sameRepo(parsePrUrl(pr.url), pull),
  );
  const earlier = merged.some((pr) => Date.parse(pr.mergedAt ?? "") < Date.parse(pull.mergedAt ?? ""));
  return !earlier && merged.some((pr) => pr.url === pull.url);
}
