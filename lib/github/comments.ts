// Posts comments that a rerun finds again.
import { z } from "zod";
import { mask } from "../system/secrets.ts";
import { shorten } from "../system/text.ts";
import type { PrAddress, RepoAddress } from "./address.ts";
import type { GitHub } from "./client.ts";
import { allOnPull, pullParams, restParams } from "./graphql.ts";
import { BODY_LIMIT } from "./pull-writes.ts";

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

const listed = z.object({ url: z.string(), body: z.string(), viewerDidAuthor: z.boolean() });

/** Posts a comment unless the PR has ours with this `key`, so that a retry or a rerun never doubles it. */
export async function commentOnce(github: GitHub, pull: PrAddress, key: string, text: string): Promise<PostedComment> {
  const params = pullParams(pull);
  const find = async (): Promise<PostedComment | undefined> => {
    const comments = await allOnPull(github, pull, "comments", "url body viewerDidAuthor", listed);
    // Anyone can write the mark.
    const ours = comments.find(({ body, viewerDidAuthor }) => viewerDidAuthor && isMarked(body, key));
    return ours && { id: idIn(ours.url), url: ours.url, body: ours.body };
  };
  const post = (): Promise<PostedComment> =>
    github.write(`POST ${ROUTE}`, { ...params, body: markedBody(key, text) }, postedComment);
  return (await find()) ?? github.repeatable(post, find);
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
