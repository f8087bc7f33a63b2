// Reads PRs by their address.
import { z } from "zod";
import { fail, required } from "../../system/errors.ts";
import { type PrAddress, parsePrUrl, prKey, prUrl, type RepoAddress, repoKey, sameRepo } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { GitHubError } from "../client/failures.ts";
import { ACTOR, actor, lookUp, nodesOf } from "../client/graphql.ts";

export type PullRequest = PrAddress & {
  id: string;
  /** It stays the same when the repo is renamed. */
  repoId: string;
  url: string;
  title: string;
  body: string;
  author?: string;
  state: "open" | "merged" | "closed";
  draft: boolean;
  createdAt: string;
  updatedAt: string;
  mergedAt?: string;
  labels: string[];
  milestone?: number;
  baseBranch: string;
  baseSha: string;
  headBranch: string;
  headSha: string;
  fromFork: boolean;
  commitCount: number;
  /** Only once it is merged. After a rebase-merge, this is the last of its commits. */
  mergeCommit?: { sha: string; parentCount: number };
};

export const PULL_REQUEST = `
fragment Pull on PullRequest {
  id url title body state isDraft createdAt updatedAt mergedAt isCrossRepository
  repository { id }
  author ${ACTOR}
  baseRefName baseRefOid headRefName headRefOid
  labels(first: 100) { nodes { name } }
  milestone { number }
  commits(first: 1) { totalCount }
  mergeCommit { oid parents(first: 1) { totalCount } }
}`;

const sha = z.string().regex(/^[0-9a-f]{40,64}$/);
const counted = z.object({ totalCount: z.number() });

/** The little that a board tells of a PR. */
export type PullSummary = Pick<PullRequest, "id" | "url" | "state" | "baseBranch" | "headBranch" | "fromFork">;

export const summaryFields = z.object({
  id: z.string(),
  url: z.string().refine((url) => parsePrUrl(url)),
  state: z.enum(["OPEN", "MERGED", "CLOSED"]),
  baseRefName: z.string(),
  headRefName: z.string(),
  isCrossRepository: z.boolean(),
});

export function summaryOf({ id, url, ...pr }: z.infer<typeof summaryFields>): PullSummary {
  const state = pr.state.toLowerCase() as PullRequest["state"];
  return { id, url, state, baseBranch: pr.baseRefName, headBranch: pr.headRefName, fromFork: pr.isCrossRepository };
}

export const pullRequest: z.ZodType<PullRequest> = summaryFields
  .extend({
    title: z.string(),
    body: z.string().nullable(),
    isDraft: z.boolean(),
    repository: z.object({ id: z.string() }),
    createdAt: z.string(),
    updatedAt: z.string(),
    mergedAt: z.string().nullable(),
    author: actor,
    baseRefOid: sha,
    headRefOid: sha,
    labels: nodesOf(z.object({ name: z.string() })).nullable(),
    milestone: z.object({ number: z.number() }).nullable(),
    commits: counted,
    mergeCommit: z.object({ oid: sha, parents: counted }).nullable(),
  })
  .transform((pr) => ({
    ...required(parsePrUrl(pr.url)),
    ...summaryOf(pr),
    title: pr.title,
    body: pr.body ?? "",
    author: pr.author,
    draft: pr.isDraft,
    repoId: pr.repository.id,
    createdAt: pr.createdAt,
    updatedAt: pr.updatedAt,
    mergedAt: pr.mergedAt ?? undefined,
    labels: pr.labels?.map((label) => label.name) ?? [],
    milestone: pr.milestone?.number,
    baseSha: pr.baseRefOid,
    headSha: pr.headRefOid,
    commitCount: pr.commits.totalCount,
    mergeCommit:
      pr.mergedAt && pr.mergeCommit
        ? { sha: pr.mergeCommit.oid, parentCount: pr.mergeCommit.parents.totalCount }
        : undefined,
  }));

/** By the `prKey` of each address in a repo that the token may not read, why that is. */
export type Denied = Map<string, string>;

/**
 * The PRs that exist among `addresses`, by `prKey` of the address asked for. With `others`, a repo other than origin
 * that the token may not read is no failure, and is noted in `denied`.
 */
export async function findPulls(
  github: GitHub,
  addresses: PrAddress[],
  others?: { origin: RepoAddress | undefined; denied: Denied },
): Promise<Map<string, PullRequest>> {
  const found = new Map<string, PullRequest>();
  const distinct = new Map(addresses.map((address) => [prKey(address), address])).values();
  for (const inRepo of Map.groupBy(distinct, repoKey).values()) {
    const fields = inRepo.map(({ number }) => `pullRequest(number: ${number}) { ...Pull }`);
    try {
      const pulls = await lookUp(github, required(inRepo[0]), fields, pullRequest.nullable(), PULL_REQUEST);
      for (const [index, pull] of pulls.entries()) if (pull) found.set(prKey(required(inRepo[index])), pull);
    } catch (error) {
      const isDenied = error instanceof GitHubError && error.kind === "denied";
      if (!isDenied || !others || sameRepo(inRepo[0], others.origin)) throw error;
      for (const address of inRepo) others.denied.set(prKey(address), error.message);
    }
  }
  return found;
}

export function failForMissing(address: PrAddress): never {
  return fail("github", `${prUrl(address)} does not exist, or the token cannot see it`, { remedy: "Check the URL." });
}

export async function readPull(github: GitHub, address: PrAddress): Promise<PullRequest> {
  return (await findPulls(github, [address])).get(prKey(address)) ?? failForMissing(address);
}
