// Chooses the comments on the graph issue that may change the plan.
import { isWriter } from "../github/access.ts";
import { type PrAddress, parsePrName, type RepoAddress } from "../github/address.ts";
import { conversationOf, hasOurMark, type IssueComment } from "../github/comments.ts";
import type { Issue } from "../github/issues.ts";
import { withoutHtmlComments } from "../github/markdown.ts";
import { requireOrigin } from "../project/connection.ts";
import type { Project } from "../project/project.ts";
import { fail } from "../system/errors.ts";
import { warn } from "../system/output/output.ts";
import { shortHash } from "../system/text.ts";
import type { GraphFile } from "./file.ts";
import { readElsewhere } from "./issue.ts";

/** An edit makes a comment new again. */
export function keyOf({ id, body }: IssueComment): string {
  return `${id}.${shortHash(body, 6)}`;
}

/** `ignored` are the new comments of others. With `since`, those written after it count as new. */
export async function newComments(
  project: Project,
  issue: Issue,
  file: GraphFile,
  since?: number,
): Promise<{ counted: IssueComment[]; ignored: IssueComment[] }> {
  const { github, config } = project;
  const { trusted_associations: associations, trusted_reviewers: reviewers } = config.graph;
  const origin = requireOrigin(project);
  const all = await conversationOf(github, { ...origin, number: issue.number, isIssue: true });
  const idsIn = (keys: string[]): number[] => keys.map((key) => Number.parseInt(key, 10));
  const [elsewhere, here] = [idsIn(readElsewhere(issue, file)), idsIn(file.comments_read)];
  const gone = elsewhere.filter((id) => !all.some((comment) => comment.id === id));
  const lost = `a comment that changed the plan on another machine has been deleted from ${issue.url}`;
  const remedy =
    "Get that machine's session, overlay and graph report. Or compare the issue with your session, and pass --since to go on without it.";
  if (gone.length && since === undefined) fail("refused", lost, { remedy });
  if (gone.length) warn(`${lost}, so these files may lack what it asked for`);
  const isNew = (comment: IssueComment): boolean => {
    if (elsewhere.includes(comment.id)) return true;
    if (since !== undefined) return Date.parse(comment.at) > since;
    // One that we have collapsed is read again if it is edited.
    return !file.comments_read.includes(keyOf(comment)) && (!comment.hidden || here.includes(comment.id));
  };

  const chosen = { counted: [] as IssueComment[], ignored: [] as IssueComment[] };
  for (const comment of all.filter((one) => isNew(one) && !hasOurMark(one.body))) {
    const { author = "", association } = comment;
    const isListed =
      associations.length === 0 ||
      associations.includes(association) ||
      reviewers.some((login) => login.toLowerCase() === author.toLowerCase());
    chosen[author && isListed && (await isWriter(github, origin, author)) ? "counted" : "ignored"].push(comment);
  }
  return chosen;
}

/** Without what it quotes, which may be a stranger's, and what no reader sees. */
export function ownWords({ body }: Pick<IssueComment, "body">): string {
  return withoutHtmlComments(body)
    .replace(/^ {0,3}>.*\n?/gm, "")
    .trim();
}

/** Each PR that a text may mean: by its URL, as `#12` or `owner/repo#12`, or as `PR 12`. */
export function prsNamedIn(text: string, origin: RepoAddress): PrAddress[] {
  const names = text.match(/https?:\/\/[^\s)>\]]+\/pull\/\d+|(?:[\w.-]+\/[\w.-]+)?#\d+|(?<=\bPR[ -])\d+/gi) ?? [];
  return names.flatMap((name) => parsePrName(name, origin) ?? []).filter(({ host }) => host === origin.host);
}
