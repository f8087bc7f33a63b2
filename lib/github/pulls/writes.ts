// Opens and edits PRs.
import { z } from "zod";
import { required } from "../../system/errors.ts";
import { warn } from "../../system/output/output.ts";
import { type PrAddress, parsePrUrl, type RepoAddress, slug } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { GitHubError } from "../client/failures.ts";
import { literal, pullParams, restParams } from "../client/graphql.ts";

export const TITLE_LIMIT = 256;
export const BODY_LIMIT = 65_536;

export type PullText = { title: string; body: string };
export type NewPull = PullText & { head: string; base: string; draft: boolean };

/** Enough of a PR to write to it. */
export type PullHandle = PrAddress & { id: string; url: string };

const handle = z
  .object({ node_id: z.string(), html_url: z.string().refine((url) => parsePrUrl(url)) })
  .transform((pr): PullHandle => ({ ...required(parsePrUrl(pr.html_url)), id: pr.node_id, url: pr.html_url }));

/** Some private repos and older servers have no drafts. */
const NO_DRAFTS = /draft pull requests are not supported/i;

/** Opens the PR, or gives the open one for that head and base. */
export async function openPull(github: GitHub, repo: RepoAddress, pull: NewPull): Promise<PullHandle> {
  const route = "/repos/{owner}/{repo}/pulls";
  const head = `${github.renames.present(repo).owner}:${pull.head}`;
  const filter = { ...restParams(repo), head, base: pull.base, state: "open" };
  try {
    return await github.repeatable(
      () => github.write(`POST ${route}`, { ...restParams(repo), ...pull }, handle),
      async () => (await github.get(route, filter, z.array(handle)))[0],
    );
  } catch (error) {
    if (!pull.draft || !lacksDrafts(error)) throw error;
    return warnOfNoDraft(await openPull(github, repo, { ...pull, draft: false }));
  }
}

function lacksDrafts(error: unknown): boolean {
  return error instanceof GitHubError && NO_DRAFTS.test(error.message);
}

function warnOfNoDraft(pull: PullHandle): PullHandle {
  warn(`${slug(pull)} has no draft PRs, so ${pull.url} is a plain one, though it is not ready to be merged`);
  return pull;
}

export function editPull(github: GitHub, pull: PrAddress, changes: PullText | { state: "closed" }): Promise<void> {
  return github.set("PATCH /repos/{owner}/{repo}/pulls/{number}", { ...pullParams(pull), ...changes });
}

export async function setDraft(github: GitHub, pull: PullHandle, draft: boolean): Promise<void> {
  const name = draft ? "convertPullRequestToDraft" : "markPullRequestReadyForReview";
  await github.change(name, `pullRequestId: ${literal(pull.id)}`).catch((error: unknown) => {
    if (!lacksDrafts(error)) throw error;
    warnOfNoDraft(pull);
  });
}
