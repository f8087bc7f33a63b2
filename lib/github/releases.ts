import { z } from "zod";
import { mask } from "../cli/secrets.ts";
import { shorten } from "../cli/text.ts";
import type { RepoAddress } from "./address.ts";
import { type GitHub, GitHubError } from "./client.ts";
import { literal, lookUp, nodesOf, restParams } from "./graphql.ts";
import { PULL_REQUEST, type PullRequest, pullRequest } from "./pulls.ts";

export type Release = { url: string; tag: string; title: string; body: string; draft: boolean };

/** `commit` is where GitHub puts the tag, if that does not exist when the release is published. */
export type NewRelease = Omit<Release, "url"> & { commit: string; prerelease?: boolean; latest?: boolean };

const ROUTE = "/repos/{owner}/{repo}/releases";
const BODY_LIMIT = 125_000;

const text = z
  .string()
  .nullable()
  .transform((value) => value ?? "");
const release: z.ZodType<Release> = z
  .object({ html_url: z.string(), tag_name: text, name: text, body: text, draft: z.boolean() })
  .transform(({ html_url, tag_name, name, body, draft }) => ({
    url: html_url,
    tag: tag_name,
    title: name,
    body,
    draft,
  }));

/** A body as it is sent. */
export function releaseBody(notes: string): string {
  return shorten(mask(notes.trim()), BODY_LIMIT, "\n\n… (cut to fit)");
}

export async function publishedRelease(github: GitHub, repo: RepoAddress, tag: string): Promise<Release | undefined> {
  return github.get(`${ROUTE}/tags/{tag}`, { ...restParams(repo), tag }, release).catch((error: unknown) => {
    if (error instanceof GitHubError && error.status === 404) return undefined;
    throw error;
  });
}

export async function draftReleases(github: GitHub, repo: RepoAddress): Promise<Release[]> {
  return (await github.list(ROUTE, restParams(repo), z.array(release))).filter(({ draft }) => draft);
}

/** `find` looks for the result of a try that GitHub did not confirm. */
export function createRelease(
  github: GitHub,
  repo: RepoAddress,
  { tag, title, body, draft, commit, prerelease = false, latest }: NewRelease,
  find: () => Promise<Release | undefined>,
): Promise<Release> {
  const fields = { tag_name: tag, target_commitish: commit, name: title, body, draft, prerelease };
  const params = { ...restParams(repo), ...fields, make_latest: latest?.toString() };
  return github.repeatable(() => github.write(`POST ${ROUTE}`, params, release), find);
}

/** For each commit, the number of the PR that was the first to merge it, if one did. */
export async function pullsThatMerged(
  github: GitHub,
  repo: RepoAddress,
  commits: string[],
): Promise<(number | undefined)[]> {
  const pulls = "associatedPullRequests(first: 20) { nodes { number mergedAt repository { nameWithOwner } } }";
  const fields = commits.map((sha) => `object(oid: ${literal(sha)}) { ... on Commit { ${pulls} } }`);
  const pull = z.object({
    number: z.number(),
    mergedAt: z.string().nullable(),
    repository: z.object({ nameWithOwner: z.string() }),
  });
  const answers = await lookUp(
    github,
    repo,
    fields,
    z.object({ associatedPullRequests: nodesOf(pull).nullable() }).nullable(),
  );
  // A fork's commits are also listed under the PRs of its parent.
  const here = `${repo.owner}/${repo.name}`.toLowerCase();
  return answers.map(
    (answer) =>
      answer?.associatedPullRequests
        ?.filter(({ mergedAt, repository }) => mergedAt && repository.nameWithOwner.toLowerCase() === here)
        .sort((one, other) => Date.parse(one.mergedAt ?? "") - Date.parse(other.mergedAt ?? ""))[0]?.number,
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
