// Gives a PR that is ported as one commit its own author and title.
import type { Commit } from "../../git/commits.ts";
import { trailerValues, withCoAuthors } from "../../git/message.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { oneLine, paragraphs } from "../../system/text.ts";

/** The subjects that GitHub and merge queues make up. */
const MADE_UP = /^Merge (pull request|branch|#\d|[0-9a-f]{40})/;

/**
 * The author and message for `commit`, which is a merge or a net change of the PR's `own` commits, oldest first. The
 * author is whoever opened the PR, as far as a commit's name or address shows that, and else the first commit's.
 */
export function creditFor(
  pr: PullRequest,
  reference: string,
  commit: Commit,
  own: Commit[],
): { author: string; message: string } {
  const login = pr.author?.toLowerCase();
  const isOpener = ({ author }: Commit): boolean => {
    const [, name, user] = /^(.*?) ?<(?:\d+\+)?([^@>]*)/.exec(author.toLowerCase()) ?? [];
    return name === login || user === login;
  };
  const { author } = own.find(isOpener) ?? own[0] ?? commit;
  const title = oneLine(pr.title);
  const [subject = "", ...rest] = commit.message.trim().split("\n");
  const body = rest
    .filter((line) => oneLine(line) !== title)
    .join("\n")
    .trim();
  const message =
    MADE_UP.test(subject) || !subject ? `${paragraphs(`${title} (${reference})`, body)}\n` : commit.message;
  const people = own.flatMap((one) => [one.author, ...trailerValues(one.message, "Co-authored-by")]);
  return { author, message: withCoAuthors(message, author, people) };
}
