// Tells which PR merged a commit.
import { z } from "zod";
import { type PrAddress, parsePrUrl, type RepoAddress, sameRepo } from "./address.ts";
import type { GitHub } from "./client.ts";
import { literal, lookUp, nodesOf } from "./graphql.ts";

const listed = z.object({
  url: z.string(),
  mergedAt: z.string().nullable(),
  mergeCommit: z.object({ oid: z.string() }).nullable(),
});
const commit = z.object({ associatedPullRequests: nodesOf(listed).nullable() }).nullable();

/**
 * For each commit, the PR that brought it into the repo, if any. Of several that list it, that is the one that ends
 * in it, else the first that was merged.
 */
export async function pullsThatMerged(
  github: GitHub,
  repo: RepoAddress,
  commits: string[],
): Promise<(PrAddress | undefined)[]> {
  const pulls = "associatedPullRequests(first: 20) { nodes { url mergedAt mergeCommit { oid } } }";
  const fields = commits.map((sha) => `object(oid: ${literal(sha)}) { ... on Commit { ${pulls} } }`);
  return (await lookUp(github, repo, fields, commit)).map((answer, index) => {
    const merged = (answer?.associatedPullRequests ?? [])
      .filter(({ url, mergedAt }) => mergedAt && sameRepo(parsePrUrl(url), repo))
      .sort((one, other) => Date.parse(one.mergedAt ?? "") - Date.parse(other.mergedAt ?? ""));
    const best = merged.find(({ mergeCommit }) => mergeCommit?.oid === commits[index]) ?? merged[0];
    return best && parsePrUrl(best.url);
  });
}

/** The whole SHA of the repo's commit that starts with these digits. */
export async function fullSha(github: GitHub, repo: RepoAddress, digits: string): Promise<string | undefined> {
  const field = `object(expression: ${literal(digits)}) { ... on Commit { oid } }`;
  const [found] = await lookUp(github, repo, [field], z.object({ oid: z.string().optional() }).nullable());
  return found?.oid?.startsWith(digits) ? found.oid : undefined;
}
