// Reads the comments on PRs and issues, and posts comments that a rerun finds again.
import { z } from "zod";
import { mask } from "../system/secrets.ts";
import { sideBySide } from "../system/side-by-side.ts";
import { shorten } from "../system/text.ts";
import { type PrAddress, parsePrUrl, type RepoAddress } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { harmless } from "./client/failures.ts";
import { ACTOR, actor, allOn, literal, pullParams, restParams, type Topic } from "./client/graphql.ts";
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

/** What comments and reviews have in common. */
export type Said = PostedComment & {
  author?: string;
  association: string;
  /** Written with the token that we are using. */
  byViewer: boolean;
  hidden: boolean;
  /** When others could first see it. */
  at: string;
};

export const SAID = `url body createdAt isMinimized viewerDidAuthor authorAssociation author ${ACTOR}`;

export const saidFields = z.object({
  url: z.string().regex(/#\D+\d+$/),
  body: z.string(),
  createdAt: z.iso.datetime({ offset: true }),
  isMinimized: z.boolean(),
  viewerDidAuthor: z.boolean(),
  authorAssociation: z.string(),
  author: actor,
});

export function saidIn({ url, body, author, ...node }: z.infer<typeof saidFields>): Said {
  const { authorAssociation: association, viewerDidAuthor: byViewer, isMinimized: hidden, createdAt: at } = node;
  return { id: idIn(url), url, body, author, association, byViewer, hidden, at };
}

/** A comment in the conversation of a PR or an issue. `nodeId` is its id in GraphQL. */
export type IssueComment = Said & { nodeId: string };

const issueComment = saidFields
  .extend({ id: z.string() })
  .transform((node): IssueComment => ({ ...saidIn(node), nodeId: node.id }));

/** Oldest first. */
export function conversationOf(github: GitHub, topic: Topic): Promise<IssueComment[]> {
  return allOn(github, topic, "comments", `id ${SAID}`, issueComment);
}

/** The comments in each PR's conversation, oldest first. */
export function commentsOn(github: GitHub, pulls: PrAddress[]): Promise<IssueComment[][]> {
  return sideBySide(pulls, (pull) => conversationOf(github, pull));
}

/** Posts a comment unless ours with this `key` is there, so that a retry or a rerun never doubles it. */
export async function commentOnce(github: GitHub, topic: Topic, key: string, text: string): Promise<PostedComment> {
  return oursAmong(await conversationOf(github, topic), key) ?? postComment(github, topic, key, text);
}

export function postComment(github: GitHub, topic: Topic, key: string, text: string): Promise<PostedComment> {
  return github.repeatable(
    () => github.write(`POST ${ROUTE}`, { ...pullParams(topic), body: markedBody(key, text) }, postedComment),
    async () => oursAmong(await conversationOf(github, topic), key),
  );
}

export function oursAmong(comments: Said[], key: string): Said | undefined {
  // Anyone can write the mark.
  return comments.find(({ body, byViewer }) => byViewer && isMarked(body, key));
}

/** Collapses it as outdated. */
export function hideComment(github: GitHub, { nodeId }: IssueComment): Promise<void> {
  return github.change("minimizeComment", `subjectId: ${literal(nodeId)}, classifier: OUTDATED`);
}

/** One that is gone already is no failure. */
export async function deleteComment(github: GitHub, repo: RepoAddress, id: number): Promise<void> {
  const route = "DELETE /repos/{owner}/{repo}/issues/comments/{id}";
  await github.set(route, { ...restParams(repo), id }).catch(harmless(404));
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
