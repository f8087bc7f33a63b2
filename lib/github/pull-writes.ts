// Opens and edits PRs.
import { z } from "zod";
import { required } from "../system/errors.ts";
import { type PrAddress, parsePrUrl, type RepoAddress } from "./address.ts";
import type { GitHub } from "./client.ts";
import { pullParams, restParams } from "./graphql.ts";

export const TITLE_LIMIT = 256;
export const BODY_LIMIT = 65_536;

export type PullText = { title: string; body: string };
export type NewPull = PullText & { head: string; base: string; draft: boolean };

/** Enough of a PR to write to it. */
export type PullHandle = PrAddress & { id: string; url: string };

const handle = z
  .object({ node_id: z.string(), html_url: z.string().refine((url) => parsePrUrl(url)) })
  .transform((pr): PullHandle => ({ ...required(parsePrUrl(pr.html_url)), id: pr.node_id, url: pr.html_url }));

/** Opens the PR, or gives the open one for that head and base. */
export function openPull(github: GitHub, repo: RepoAddress, pull: NewPull): Promise<PullHandle> {
  const route = "/repos/{owner}/{repo}/pulls";
  const filter = { ...restParams(repo), head: `${repo.owner}:${pull.head}`, base: pull.base, state: "open" };
  return github.repeatable(
    () => github.write(`POST ${route}`, { ...restParams(repo), ...pull }, handle),
    async () => (await github.get(route, filter, z.array(handle)))[0],
  );
}

export function editPull(github: GitHub, pull: PrAddress, changes: PullText | { state: "closed" }): Promise<void> {
  return github.set("PATCH /repos/{owner}/{repo}/pulls/{number}", { ...pullParams(pull), ...changes });
}

export async function setDraft(github: GitHub, pull: PullHandle, draft: boolean): Promise<void> {
  const name = draft ? "convertPullRequestToDraft" : "markPullRequestReadyForReview";
  const mutation = `mutation($id: ID!) { ${name}(input: { pullRequestId: $id }) { clientMutationId } }`;
  await github.repeatable(() => github.mutate(mutation, { id: pull.id }, z.unknown()));
}
