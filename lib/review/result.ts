// What `address-review` reports of a PR.
import type { Remark } from "../github/pulls/discussion.ts";
import { type AddedCommits, describeAddedCommits } from "../port/publish/added-commits.ts";
import { paint } from "../system/output/output.ts";
import { oneLine, shorten } from "../system/text.ts";
import type { DropReason, Sorted } from "./select.ts";

const COLOURS = { addressed: paint.green, nothing_to_do: paint.dim, listed: paint.yellow, failed: paint.red };

type Listed = Pick<Remark, "kind" | "author" | "url" | "body"> & { created_at: string; location?: string };

/** `comments` are those for the agent; of the others, `dropped` has only the counts. */
export type ReviewResult = AddedCommits<keyof typeof COLOURS> & {
  comments: Listed[];
  dropped: Partial<Record<DropReason, number>>;
  replies: string[];
  transcript?: string;
};

export function listing({ wanted, dropped }: Sorted): Pick<ReviewResult, "comments" | "dropped"> {
  const counts = Object.entries(dropped).flatMap(([reason, { length }]) => (length ? [[reason, length]] : []));
  const comments = wanted.map((remark) => {
    const { kind, author, url, at, body } = remark;
    return { kind, author, url, created_at: at, location: locationOf(remark), body };
  });
  return { comments, dropped: Object.fromEntries(counts) };
}

/** `src/cache.ts:12` */
export function locationOf({ thread }: Remark): string | undefined {
  return thread && oneLine(thread.path) + (thread.line ? `:${thread.line}` : "");
}

export function describeReview(result: ReviewResult): string {
  const { outcome, comments, dropped, replies } = result;
  const counts = Object.entries(dropped).map(([reason, count]) => `${count} ${reason}`);
  return describeAddedCommits(result, COLOURS[outcome], [
    ...comments.flatMap(({ kind, author, location, body, url }, index) => [
      `#${index + 1} ${author} (${location ?? kind}): ${shorten(oneLine(body), 80)}`,
      ...(outcome === "listed" ? [`   ${url}`] : []),
    ]),
    ...(counts.length ? [`left out: ${counts.join(", ")}`] : []),
    ...replies.map((url) => `reply: ${url}`),
  ]);
}
