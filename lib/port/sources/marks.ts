// What a commit says that it holds, or takes back.
import { subjectOf } from "../../git/commits.ts";
import {
  closingTrailers,
  pickedFrom,
  pickedFromShort,
  type Reverted,
  revertedIn,
  trailerValues,
} from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import { type PrAddress, prKey, prReference, type RepoAddress } from "../../github/address.ts";

const SOURCE_TRAILER = "Source-PR";
const HEAD_TRAILER = "Source-Head";

export type Marks = {
  sha: Sha;
  /** The commits that it was picked from, directly or through other ports. */
  picked: Sha[];
  /** Those of which it gives only the start of the SHA. */
  pickedShort?: string[];
  /** The PRs that it completes, each as `#12` or `owner/repo#12`, with its URL if that is given. */
  prs: { name: string; url?: string }[];
  /** The head at which an open PR was picked. With `unnamed`, it is known only from the subject of a test merge. */
  head?: { sha: Sha; unnamed?: true };
  /** `number` is that of the PR that it was squashed from, and `subject` its own without that. */
  reverts?: Reverted & { number?: number; subject?: string };
};

/** For `git log --grep`: a commit without such a line has no marks that count on a base. */
export const MARK_PATTERNS = [
  "^\\(cherry picked from commit ",
  `^${SOURCE_TRAILER}: `,
  "^This reverts commit ",
  "^Revert",
];

export function sourceLine(pr: PrAddress & { url: string }, origin: RepoAddress | undefined): string {
  return `${SOURCE_TRAILER}: ${prReference(pr, origin)} (${pr.url})`;
}

export function headLine(head: Sha): string {
  return `${HEAD_TRAILER}: ${head}`;
}

export function marksOf({ sha, message }: { sha: Sha; message: string }): Marks {
  const trailers = closingTrailers(message);
  // Those before the last pick's line came with the source's message.
  const own = trailers.slice(trailers.findLastIndex((line) => line.startsWith("(cherry picked ")) + 1).join("\n");
  const prs = trailerValues(own, SOURCE_TRAILER).map((value) => {
    const url = /https?:\/\/[^\s)]+/.exec(value)?.[0];
    return { name: /^\S*#\d+/.exec(value)?.[0].toLowerCase() ?? prKey(url ?? value), url };
  });
  const marks: Marks = { sha, picked: pickedFrom(message), prs };

  const short = pickedFromShort(message);
  if (short.length) marks.pickedShort = short;
  const head = trailerValues(own, HEAD_TRAILER).findLast((value) => /^[0-9a-f]{40,64}$/.test(value));
  const tested = /^Merge ([0-9a-f]{40,64}) into [0-9a-f]{40,64}\s*$/.exec(subjectOf({ message }))?.[1];
  if (head) marks.head = { sha: head };
  else if (tested && marks.picked.every((one) => one === tested)) marks.head = { sha: tested, unnamed: true };

  const reverts = revertedIn(message);
  if (reverts) {
    const [, subject, number] = /^(.*?)(?: ?\(#(\d+)\))?\s*$/.exec(subjectOf({ message })) ?? [];
    marks.reverts = { ...reverts, number: Number(number) || undefined, subject };
  }
  return marks;
}

export function saysAnything({ picked, pickedShort, prs, head, reverts }: Marks): boolean {
  return picked.length > 0 || !!pickedShort || prs.length > 0 || !!head || !!reverts;
}

/** Whether the commit's `Source-PR` line names this PR. A bare number stays right when origin is renamed. */
export function completes({ prs }: Marks, pr: PrAddress, origin: RepoAddress | undefined): boolean {
  return prs.some(({ name }) => name === prKey(pr) || name === prReference(pr, origin));
}

export function isPickOf({ picked, pickedShort = [] }: Marks, sha: Sha): boolean {
  return picked.includes(sha) || pickedShort.some((start) => sha.startsWith(start));
}
