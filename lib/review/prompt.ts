// The prompt for a review's comments.
import { delimited, fillPrompt, loadPrompt, sharedValues } from "../agent/prompt.ts";
import type { Remark } from "../github/pulls/discussion.ts";
import type { PrBranch } from "../port/publish/added-commits.ts";
import { locationOf } from "./result.ts";
import type { Sorted } from "./select.ts";

const HUNK_LINES = 30;

const REPLIES = `For each comment that asks for something and gets no commit, word a short, polite reply that says why, or asks \
what is meant. Do not post it: RelEasy does. Put it in your last message, before the verdict, with the comment's number for N:

---BEGIN REPLY #N---
<the reply, in Markdown>
---END REPLY #N---`;

const SUMMARY = `Sum up for the reviewers what you changed and what you left, without commit hashes. Do not post it: RelEasy does. \
Put it in your last message, before the verdict:

---BEGIN SUMMARY---
<a few lines of Markdown>
---END SUMMARY---`;

export function reviewPrompt(
  { workspace, pull }: PrBranch,
  { wanted, dropped }: Sorted,
  { reply, sumUp }: { reply: boolean; sumUp: boolean },
): string {
  const settings = workspace.config.review_response;
  const template = loadPrompt(workspace, settings.prompt_file, "address_review.md");
  return fillPrompt(template, {
    ...sharedValues(workspace, settings),
    pr_url: pull.url,
    pr_number: pull.number,
    pr_branch: pull.headBranch,
    comment_blocks: wanted.map((remark, index) => commentBlock(remark, index + 1, dropped.earlier)).join("\n\n"),
    reply_section: reply ? REPLIES : "No replies are posted, so word none.",
    summary_section: sumUp ? SUMMARY : "No summary is posted, so word none.",
  });
}

/** `earlier` are trusted comments that were dealt with before. A follow-up in their thread makes no sense without them. */
function commentBlock(remark: Remark, number: number, earlier: Remark[]): string {
  const { kind, author, at, url, thread, body } = remark;
  const before = earlier.filter((other) => thread && other.thread?.top === thread.top && !other.hidden);
  const history = before.map((other) => `${other.author}: ${other.body}`).join("\n\n");
  return [
    `### Comment #${number} — ${kind}`,
    `- Author: ${author}`,
    `- Time: ${at}`,
    `- URL: ${url}`,
    thread && `- Location: ${locationOf(remark)}${thread.outdated ? " (the code has changed since)" : ""}`,
    thread && delimited(`COMMENT #${number} DIFF HUNK`, thread.hunk.split("\n").slice(-HUNK_LINES).join("\n")),
    history && delimited(`COMMENT #${number} EARLIER IN THE THREAD`, history),
    delimited(`COMMENT #${number} BODY`, body),
  ]
    .filter(Boolean)
    .join("\n");
}
