// Tells which PR merged a commit.
import { z } from "zod";
import { progress } from "../../system/output/output.ts";
import { plural } from "../../system/text.ts";
import { type PrAddress, parsePrUrl, type RepoAddress, sameRepo } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { literal, lookUp, nodesOf } from "../client/graphql.ts";

const listed = z.object({
  url: z.string(),
  mergedAt: z.string().nullable(),
  mergeCommit: z.object({ oid: z.string() }).nullable(),
});
const commit = z.object({ committedDate: z.string(), associatedPullRequests: nodesOf(listed).nullable() }).nullable();

/** About half a minute in all. */
const WAITS_IN_SECONDS = [2, 4, 8, 16];
const JUST_NOW_MS = 2 * 60_000;

type Link = { pull?: PrAddress; committedAt?: string };

/**
 * For each commit, the PR that brought it into the repo, if any. Of several that list it, that is the one that ends
 * in it, else the first that was merged. GitHub links them some time after the merge, which `patient` waits for.
 */
export async function pullsThatMerged(
  github: GitHub,
  repo: RepoAddress,
  commits: string[],
  { patient = false } = {},
): Promise<(PrAddress | undefined)[]> {
  const links = await linksOf(github, repo, commits);
  const mayBeLate = (): string[] =>
    [...links].flatMap(([sha, link]) => (!link.pull && isJustNow(link.committedAt) ? sha : []));
  // A commit that was pushed directly never gets a PR, so without a merge there is nothing to wait for.
  const waits = patient && mayBeLate().length && (await hasJustMerged(github, repo)) ? WAITS_IN_SECONDS : [];
  for (const seconds of waits) {
    const late = mayBeLate();
    if (late.length === 0) break;
    progress(`Waiting for GitHub to link ${plural(late.length, "commit")} to a PR`);
    await github.wait(seconds);
    for (const [sha, link] of await linksOf(github, repo, late)) links.set(sha, link);
  }
  return commits.map((sha) => links.get(sha)?.pull);
}

async function linksOf(github: GitHub, repo: RepoAddress, commits: string[]): Promise<Map<string, Link>> {
  const pulls = "committedDate associatedPullRequests(first: 20) { nodes { url mergedAt mergeCommit { oid } } }";
  const fields = commits.map((sha) => `object(oid: ${literal(sha)}) { ... on Commit { ${pulls} } }`);
  const answers = await lookUp(github, repo, fields, commit);
  return new Map(
    commits.map((sha, index) => {
      const merged = (answers[index]?.associatedPullRequests ?? [])
        .filter(({ url, mergedAt }) => mergedAt && sameRepo(parsePrUrl(url), repo))
        .sort((one, other) => Date.parse(one.mergedAt ?? "") - Date.parse(other.mergedAt ?? ""));
      const best = merged.find(({ mergeCommit }) => mergeCommit?.oid === sha) ?? merged[0];
      return [sha, { pull: best && parsePrUrl(best.url), committedAt: answers[index]?.committedDate }];
    }),
  );
}

async function hasJustMerged(github: GitHub, repo: RepoAddress): Promise<boolean> {
  const field =
    "pullRequests(states: [MERGED], first: 3, orderBy: { field: UPDATED_AT, direction: DESC }) { nodes { mergedAt } }";
  const [latest = []] = await lookUp(github, repo, [field], nodesOf(z.object({ mergedAt: z.string() })));
  return latest.some(({ mergedAt }) => isJustNow(mergedAt));
}

function isJustNow(time = ""): boolean {
  return Date.now() - Date.parse(time) < JUST_NOW_MS;
}

/** The whole SHA of the repo's commit that starts with these digits. */
export async function fullSha(github: GitHub, repo: RepoAddress, digits: string): Promise<string | undefined> {
  const field = `object(expression: ${literal(digits)}) { ... on Commit { oid } }`;
  const [found] = await lookUp(github, repo, [field], z.object({ oid: z.string().optional() }).nullable());
  return found?.oid?.startsWith(digits) ? found.oid : undefined;
}
