// Has the agent act on the trusted, new comments of each PR.
import { fingerprintOf } from "../agent/failure.ts";
import { runTask } from "../agent/task.ts";
import { type Remark, readDiscussion } from "../github/pulls/discussion.ts";
import {
  commitsInWords,
  failureOf,
  fetchBranch,
  nothingDone,
  type PrBranch,
  pushCommits,
} from "../port/publish/added-commits.ts";
import type { Context } from "../project/workspace.ts";
import { required } from "../system/errors.ts";
import { unique } from "../system/lists.ts";
import { progress, warnOnFailure } from "../system/output/output.ts";
import { plural } from "../system/text.ts";
import { chargeTo, markHandled } from "../unit/decide.ts";
import type { OpenPort } from "../unit/work.ts";
import { isAnswered, postReply, postSummary } from "./post.ts";
import { reviewPrompt } from "./prompt.ts";
import { parseWording, type Wording } from "./replies.ts";
import { listing, type ReviewResult } from "./result.ts";
import { freshness, type Since, type Sorted, sortOut, type Trust } from "./select.ts";

export type ReviewOptions = {
  trust: Trust;
  since?: Since;
  reply?: boolean;
  postSummary?: boolean;
  /** For passes on a timer: comments that the agent has failed on at this very commit are not paid for again. */
  once?: boolean;
};

/** The PR's comments as they were at `readAt`. */
type Review = Sorted & { discussion: Remark[]; readAt: string };

export async function addressReviews(
  project: Context,
  ports: OpenPort[],
  options: ReviewOptions,
): Promise<ReviewResult[]> {
  const results: ReviewResult[] = [];
  for (const port of ports) {
    const blank = { ...nothingDone(project, port.id, port.pull.url), comments: [], dropped: {}, replies: [] };
    const summary = "no new comment from a trusted reviewer";
    const result: ReviewResult = { ...blank, outcome: "nothing_to_do", summary };
    await addressReview(project, port, options, result).catch((error) => Object.assign(result, failureOf(error)));
    results.push(result);
  }
  return results;
}

/** Fills in `result` step by step, so that it still tells what was spent and pushed if a later step fails. */
async function addressReview(
  project: Context,
  port: OpenPort,
  options: ReviewOptions,
  result: ReviewResult,
): Promise<void> {
  const report = (news: Partial<ReviewResult>): void => void Object.assign(result, news);
  const { id, pull } = port;
  const { state } = project;
  const settings = project.config.review_response;
  const review = await readReview(project, port, options);
  const comments = plural(review.wanted.length, "comment");
  report(listing(review));
  if (review.wanted.length === 0) return;
  if (project.dryRun) return report({ outcome: "listed", summary: `${comments} would go to the agent (dry run)` });

  const reply = options.reply ?? settings.reply_to_non_addressable;
  const sumUp = options.postSummary ?? settings.post_summary_comment;
  const branch = await fetchBranch(project, port);
  const attempt = fingerprintOf(project, [branch.start, review.wanted.map(({ anchor, body }) => anchor + body)]);
  if (options.once && state.get(id)?.last_review_failure === attempt) {
    const next = `releasy address-review --pr ${pull.url}`;
    return report({ outcome: "failed", summary: "the agent has failed on these comments before", next });
  }
  const work = await runTask(branch.workspace, {
    label: `${branch.label}-review`,
    branch: pull.headBranch,
    start: branch.start,
    settings,
    purpose: "review",
    prompt: reviewPrompt(branch, review, { reply, sumUp }),
    onCost: chargeTo(state, id),
  });
  report({ cost_usd: work.costUsd, transcript: work.transcript });
  markHandled(state, id, { last_review_failure: work.failure?.deadEnd ? attempt : undefined });
  if (work.failure) return report({ outcome: "failed", summary: `nothing was pushed: ${work.failure.message}` });

  const { refusal, ...delivery } = await pushCommits(branch, work.commits, true);
  report({ ...delivery, build: work.commits.length ? work.build : undefined });
  if (refusal) return report({ outcome: "failed", summary: refusal, next: "Run the command again." });

  const wording = parseWording(work.narration, review.wanted.length);
  if (!reply) wording.replies.clear();
  await answer(branch, review, wording, result.replies);
  const replies = plural(result.replies.length, "reply", "replies");
  report({ outcome: "addressed", summary: `${comments}: ${commitsInWords(result)}; ${replies}` });
  if (!sumUp) return;
  const post = async (): Promise<void> =>
    report({ comment_url: (await postSummary(project.github, pull, result, wording.summary)).url });
  await warnOnFailure(`post the summary on ${pull.url}`, post, "rate_limit");
}

async function readReview(project: Context, { id, pull }: OpenPort, { trust, since }: ReviewOptions): Promise<Review> {
  progress(`Reading the comments on ${pull.url}`);
  const readAt = new Date().toISOString();
  const discussion = await readDiscussion(project.github, pull);
  const isFresh = freshness(pull, discussion, since, project.state.get(id));
  return { ...sortOut(discussion, trust, isFresh), discussion, readAt };
}

/** Posts the replies, adding their URLs to `posted`. A comment counts as dealt with only once it has its reply. */
async function answer(branch: PrBranch, review: Review, { replies }: Wording, posted: string[]): Promise<void> {
  const { state, github } = branch.workspace;
  const markSeen = (remarks: Remark[]): void => {
    const entry = state.get(branch.id);
    if (!entry) return;
    const seen = unique([...(entry.review_comments_seen ?? []), ...remarks.map(({ anchor }) => anchor)]);
    // Without a list, the time alone would hide the comments whose replies are still due.
    if (seen.length)
      markHandled(state, branch.id, { review_comments_seen: seen, last_review_addressed_at: review.readAt });
  };
  const due = review.wanted.filter((remark, index) => replies.has(index + 1) && !isAnswered(remark, review.discussion));
  markSeen([...review.dropped.earlier, ...review.wanted.filter((remark) => !due.includes(remark))]);
  for (const remark of due) {
    const words = required(replies.get(review.wanted.indexOf(remark) + 1));
    posted.push((await postReply(github, branch.pull, remark, words)).url);
    markSeen([remark]);
  }
}
