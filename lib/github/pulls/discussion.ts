// Reads a PR's comments and reviews, and replies in their threads.
import { z } from "zod";
import { required } from "../../system/errors.ts";
import type { PrAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { ACTOR, actor, allOn, allPages, connection, type Page, pageOf, pullParams } from "../client/graphql.ts";
import {
  idIn,
  markedBody,
  oursAmong,
  type PostedComment,
  postedComment,
  SAID,
  type Said,
  saidFields,
  saidIn,
} from "../comments.ts";

/** Something said on a PR: in the conversation (`issue`), on a line of the diff, or as the body of a review. */
export type Remark = Said & {
  kind: "issue" | "inline" | "review";
  /** The fragment of its URL, such as `discussion_r12`. */
  anchor: string;
  /** Whoever last changed the text. Anyone with write access can. */
  editor?: string;
  /** `top` is the id of the thread's first comment. */
  thread?: { top: number; resolved: boolean; outdated: boolean; path: string; line?: number; hunk: string };
};

const REMARK = `${SAID} editor ${ACTOR}`;
const IN_THREAD = `${REMARK} diffHunk state pullRequestReview { submittedAt }`;
const THREAD = `id isResolved isOutdated path line originalLine ${connection("comments", IN_THREAD, null)}`;

const time = z.iso.datetime({ offset: true });
const said = saidFields.extend({ editor: actor });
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
    allOn(github, pull, "comments", REMARK, said),
    allOn(github, pull, "reviews", `${REMARK} submittedAt`, review),
    allOn(github, pull, "reviewThreads", THREAD, thread),
  ]);
  const remarks = [
    ...comments.map((comment) => remarkOf("issue", comment, comment.createdAt)),
    ...reviews.flatMap((one) => (one.submittedAt ? remarkOf("review", one, one.submittedAt) : [])),
  ];
  for (const one of threads) remarks.push(...(await remarksIn(github, one)));
  return remarks.sort((one, other) => Date.parse(one.at) - Date.parse(other.at) || one.id - other.id);
}

/** Answers in the thread that starts with the comment `top`. `key` finds the answer again after a server error. */
export function replyInThread(
  github: GitHub,
  pull: PrAddress,
  top: number,
  key: string,
  text: string,
): Promise<PostedComment> {
  const route = "POST /repos/{owner}/{repo}/pulls/{number}/comments/{top}/replies";
  const params = { ...pullParams(pull), top, body: markedBody(key, text) };
  return github.repeatable(
    () => github.write(route, params, postedComment),
    async () => oursAmong(await readDiscussion(github, pull), key),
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
  return { ...saidIn(node), kind, at, anchor: node.url.slice(node.url.lastIndexOf("#") + 1), editor: node.editor };
}

function later(one: string, other: string | null | undefined): string {
  return other && Date.parse(other) > Date.parse(one) ? other : one;
}
