// Reads a PR's comments and reviews, and replies in their threads.
import { z } from "zod";
import { required } from "../../system/errors.ts";
import type { PrAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { ACTOR, actor, allOnPull, allPages, connection, type Page, pageOf, pullParams } from "../client/graphql.ts";
import { idIn, isMarked, markedBody, type PostedComment, postedComment } from "../comments.ts";

/** Something said on a PR: in the conversation (`issue`), on a line of the diff, or as the body of a review. */
export type Remark = {
  kind: "issue" | "inline" | "review";
  /** The fragment of its URL, such as `discussion_r12`. */
  anchor: string;
  url: string;
  author?: string;
  association: string;
  /** Whoever last changed the text. Anyone with write access can. */
  editor?: string;
  /** Written with the token that we are using. */
  byViewer: boolean;
  /** When others could first see it. */
  at: string;
  body: string;
  hidden: boolean;
  /** `top` is the id of the thread's first comment. */
  thread?: { top: number; resolved: boolean; outdated: boolean; path: string; line?: number; hunk: string };
};

const SAID = `url body createdAt isMinimized viewerDidAuthor authorAssociation author ${ACTOR} editor ${ACTOR}`;
const IN_THREAD = `${SAID} diffHunk state pullRequestReview { submittedAt }`;
const THREAD = `id isResolved isOutdated path line originalLine ${connection("comments", IN_THREAD, null)}`;

const time = z.iso.datetime({ offset: true });
const said = z.object({
  url: z.string().regex(/#\D+\d+$/),
  body: z.string(),
  createdAt: time,
  isMinimized: z.boolean(),
  viewerDidAuthor: z.boolean(),
  authorAssociation: z.string(),
  author: actor,
  editor: actor,
});
const review = said.extend({ submittedAt: time.nullable() });
const inThread = said.extend({
  diffHunk: z.string(),
  state: z.string(),
  pullRequestReview: z.object({ submittedAt: time.nullable() }).nullable(),
});
const thread = z.object({
  id: z.string(),
  isResolved: z.boolean(),
  isOutdated: z.boolean(),
  path: z.string(),
  line: z.number().nullable(),
  originalLine: z.number().nullable(),
  comments: pageOf(inThread),
});

/** All that was said on a PR, oldest first. Reviews that are not submitted yet are left out. */
export async function readDiscussion(github: GitHub, pull: PrAddress): Promise<Remark[]> {
  const [comments, reviews, threads] = await Promise.all([
    allOnPull(github, pull, "comments", SAID, said),
    allOnPull(github, pull, "reviews", `${SAID} submittedAt`, review),
    allOnPull(github, pull, "reviewThreads", THREAD, thread),
  ]);
  const remarks = [
    ...comments.map((comment) => remarkOf("issue", comment, comment.createdAt)),
    ...reviews.flatMap((one) => (one.submittedAt ? remarkOf("review", one, one.submittedAt) : [])),
  ];
  for (const one of threads) remarks.push(...(await remarksIn(github, one)));
  return remarks.sort((one, other) => Date.parse(one.at) - Date.parse(other.at) || idIn(one.url) - idIn(other.url));
}

/** Answers in the thread that starts with the comment `top`. `key` finds the answer again after a server error. */
export function replyInThread(
  github: GitHub,
  pull: PrAddress,
  top: number,
  key: string,
  text: string,
): Promise<PostedComment> {
  const route = "/repos/{owner}/{repo}/pulls/{number}/comments";
  const params = pullParams(pull);
  return github.repeatable(
    () => github.create(`${route}/{top}/replies`, { ...params, top, body: markedBody(key, text) }, postedComment),
    async () => {
      const ours = (await readDiscussion(github, pull)).find(({ body, byViewer }) => byViewer && isMarked(body, key));
      return ours && { id: idIn(ours.url), url: ours.url, body: ours.body };
    },
  );
}

async function remarksIn(github: GitHub, found: z.infer<typeof thread>): Promise<Remark[]> {
  const readOn = async (after: string): Promise<Page<z.infer<typeof inThread>>> => {
    const fields = `... on PullRequestReviewThread { ${connection("comments", IN_THREAD, after)} }`;
    const answer = z.object({ node: z.object({ comments: pageOf(inThread) }) });
    return (await github.query(`query($id: ID!) { node(id: $id) { ${fields} } }`, { id: found.id }, answer)).node
      .comments;
  };
  const comments = await allPages(async (after) => (after ? readOn(after) : found.comments));
  return comments
    .filter(({ state }) => state !== "PENDING")
    .map((comment) => ({
      // A comment in a review is dated when it was drafted, which may be days before the review was sent.
      ...remarkOf("inline", comment, later(comment.createdAt, comment.pullRequestReview?.submittedAt)),
      thread: {
        top: idIn(required(comments[0]).url),
        resolved: found.isResolved,
        outdated: found.isOutdated,
        path: found.path,
        line: found.line ?? found.originalLine ?? undefined,
        hunk: comment.diffHunk,
      },
    }));
}

function remarkOf(kind: Remark["kind"], node: z.infer<typeof said>, at: string): Remark {
  return {
    kind,
    anchor: node.url.slice(node.url.lastIndexOf("#") + 1),
    url: node.url,
    author: node.author,
    association: node.authorAssociation,
    editor: node.editor,
    byViewer: node.viewerDidAuthor,
    at,
    body: node.body,
    hidden: node.isMinimized,
  };
}

function later(one: string, other: string | null | undefined): string {
  return other && Date.parse(other) > Date.parse(one) ? other : one;
}
