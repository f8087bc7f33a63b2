// Posts comments that a rerun finds again.
import { z } from "zod";
import { mask } from "../system/secrets.ts";
import { sideBySide } from "../system/side-by-side.ts";
import { shorten } from "../system/text.ts";
import type { PrAddress, RepoAddress } from "./address.ts";
import { parsePrUrl } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { GitHubError } from "./client/failures.ts";
import { ACTOR, actor, allOnPull, pullParams, restParams } from "./client/graphql.ts";
import { BODY_LIMIT } from "./pulls/writes.ts";

export type PostedComment = { id: number; url: string; body: string };

export const postedComment: z.ZodType<PostedComment> = z
  .object({ id: z.number(), html_url: z.string(), body: z.string().nullable() })
  .transform(({ id, html_url, body }) => ({ id, url: html_url, body: body ?? "" }));

const ROUTE = "/repos/{owner}/{repo}/issues/{number}/comments";

/** A comment's text as it is sent: masked, within the limit, and ending in a hidden mark that `key` finds again. */
export function markedBody(key: string, text: string): string {
  return `${shorten(mask(text), BODY_LIMIT - 500, "\n\n… (cut to fit)")}\n\n${markFor(key)}`;
}

export function isMarked(body: string, key: string): boolean {
  return body.trimEnd().endsWith(markFor(key));
}

/** Whether it ends as all that we post does. A quoted mark is not ours. */
export function hasOurMark(body: string): boolean {
  return /(^|\n)<!-- releasy:\S+ -->$/.test(body.trimEnd().slice(-500));
}

export type ListedComment = PostedComment & { author?: string; byViewer: boolean };

const LISTED = `url body viewerDidAuthor author ${ACTOR}`;

const listed: z.ZodType<ListedComment> = z
  .object({ url: z.string(), body: z.string(), viewerDidAuthor: z.boolean(), author: actor })
  .transform(({ url, body, author, viewerDidAuthor }) => ({
    id: idIn(url),
    url,
    body,
    author,
    byViewer: viewerDidAuthor,
  }));

/** The comments in each PR's conversation, oldest first. */
export function commentsOn(github: GitHub, pulls: PrAddress[]): Promise<ListedComment[][]> {
  return sideBySide(pulls, (pull) => allOnPull(github, pull, "comments", LISTED, listed));
}

/** Posts a comment unless the PR has ours with this `key`, so that a retry or a rerun never doubles it. */
export async function commentOnce(github: GitHub, pull: PrAddress, key: string, text: string): Promise<PostedComment> {
  return (await findOurs(github, pull, key)) ?? postComment(github, pull, key, text);
}

export function postComment(github: GitHub, pull: PrAddress, key: string, text: string): Promise<PostedComment> {
  return github.repeatable(
    () => github.create(ROUTE, { ...pullParams(pull), body: markedBody(key, text) }, postedComment),
    () => findOurs(github, pull, key),
  );
}

async function findOurs(github: GitHub, pull: PrAddress, key: string): Promise<PostedComment | undefined> {
  // Anyone can write the mark.
  return (await allOnPull(github, pull, "comments", LISTED, listed)).find(
    ({ body, byViewer }) => byViewer && isMarked(body, key),
  );
}

/** One that is gone already is no failure. */
export async function deleteComment(github: GitHub, repo: RepoAddress, id: number): Promise<void> {
  await github
    .set("DELETE /repos/{owner}/{repo}/issues/comments/{id}", { ...restParams(repo), id })
    .catch((error: unknown) => {
      if (!(error instanceof GitHubError && error.status === 404)) throw error;
    });
}

export type RecentComment = PostedComment & { pull?: PrAddress; author?: string; isBot: boolean; createdAt: string };

/** The comments on the repo's PRs and issues that were written or edited since the time `since`, oldest first. */
export function recentComments(github: GitHub, repo: RepoAddress, since: string): Promise<RecentComment[]> {
  const about = z
    .object({
      html_url: z.string(),
      created_at: z.string(),
      user: z.object({ login: z.string(), type: z.string() }).nullable(),
    })
    .transform(({ html_url, created_at, user }) => ({
      pull: parsePrUrl(html_url),
      author: user?.login,
      isBot: user?.type !== "User",
      createdAt: created_at,
    }));
  return github.list(
    "/repos/{owner}/{repo}/issues/comments",
    { ...restParams(repo), since },
    z.array(postedComment.and(about)),
  );
}

export async function editComment(
  github: GitHub,
  repo: RepoAddress,
  id: number,
  key: string,
  text: string,
): Promise<void> {
  const params = { ...restParams(repo), id, body: markedBody(key, text) };
  await github.set("PATCH /repos/{owner}/{repo}/issues/comments/{id}", params);
}

function markFor(key: string): string {
  return `<!-- releasy:${key.replace(/[^\w.:/]/g, "_")} -->`;
}

/** A comment's URL ends in its id. */
export function idIn(url: string): number {
  return Number(/\d+$/.exec(url)?.[0]);
}
