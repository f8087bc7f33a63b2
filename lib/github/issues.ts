// Opens, reads and edits an issue.
import { z } from "zod";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { ACTOR, actor, allPages, connection, literal, lookUp, pageOf, restParams } from "./client/graphql.ts";
import { idIn, isMarked, markedBody, type PostedComment, postedComment } from "./comments.ts";

export type Issue = {
  number: number;
  url: string;
  title: string;
  body: string;
  open: boolean;
  author?: string;
  byViewer: boolean;
};

/** `nodeId` is its id in GraphQL, and `at` when it was written. */
export type IssueComment = PostedComment & {
  nodeId: string;
  author?: string;
  association: string;
  byViewer: boolean;
  hidden: boolean;
  at: string;
};

const ISSUE = `number url title body state viewerDidAuthor author ${ACTOR}`;
const COMMENT = `id url body createdAt isMinimized viewerDidAuthor authorAssociation author ${ACTOR}`;

const said = { url: z.string(), body: z.string(), viewerDidAuthor: z.boolean(), author: actor };

const issue = z
  .object({ ...said, number: z.number(), title: z.string(), state: z.string() })
  .transform(
    ({ state, viewerDidAuthor, ...rest }): Issue => ({ ...rest, open: state === "OPEN", byViewer: viewerDidAuthor }),
  );

const comment = z
  .object({ ...said, id: z.string(), createdAt: z.string(), isMinimized: z.boolean(), authorAssociation: z.string() })
  .transform(
    ({ id, url, body, author, ...node }): IssueComment => ({
      ...{ id: idIn(url), nodeId: id, url, body, author, at: node.createdAt },
      ...{ association: node.authorAssociation, byViewer: node.viewerDidAuthor, hidden: node.isMinimized },
    }),
  );

export async function findIssue(github: GitHub, repo: RepoAddress, number: number): Promise<Issue | undefined> {
  return (await lookUp(github, repo, [`issue(number: ${number}) { ${ISSUE} }`], issue.nullable()))[0] ?? undefined;
}

/** Oldest first. */
export function openIssuesWith(github: GitHub, repo: RepoAddress, label: string): Promise<Issue[]> {
  return allPages(async (after) => {
    const field = connection("issues", ISSUE, after).replace("(", `(states: OPEN, labels: ${literal([label])}, `);
    return (await lookUp(github, repo, [field], pageOf(issue)))[0] ?? NO_PAGE;
  });
}

/** `find` looks for it again after a server error. Gives its number. */
export function openIssue(
  github: GitHub,
  repo: RepoAddress,
  text: { title: string; body: string; labels: string[] },
  find: () => Promise<Issue | undefined>,
): Promise<{ number: number; url: string }> {
  const opened = z
    .object({ number: z.number(), html_url: z.string() })
    .transform(({ number, html_url }) => ({ number, url: html_url }));
  return github.repeatable(
    () => github.create("/repos/{owner}/{repo}/issues", { ...restParams(repo), ...text }, opened),
    find,
  );
}

export function editIssue(
  github: GitHub,
  repo: RepoAddress,
  number: number,
  text: { title?: string; body: string },
): Promise<void> {
  return github.set("PATCH /repos/{owner}/{repo}/issues/{number}", { ...restParams(repo), number, ...text });
}

/** Oldest first. */
export function commentsOnIssue(github: GitHub, repo: RepoAddress, number: number): Promise<IssueComment[]> {
  return allPages(async (after) => {
    const field = `issue(number: ${number}) { page: ${connection("comments", COMMENT, after)} }`;
    return (await lookUp(github, repo, [field], z.object({ page: pageOf(comment) }).nullable()))[0]?.page ?? NO_PAGE;
  });
}

/** Posts a comment unless the issue has ours with this `key`. */
export async function commentOnIssue(
  github: GitHub,
  repo: RepoAddress,
  number: number,
  key: string,
  text: string,
): Promise<PostedComment> {
  const find = async (): Promise<PostedComment | undefined> =>
    (await commentsOnIssue(github, repo, number)).find(({ body, byViewer }) => byViewer && isMarked(body, key));
  const params = { ...restParams(repo), number, body: markedBody(key, text) };
  return (
    (await find()) ??
    github.repeatable(
      () => github.create("/repos/{owner}/{repo}/issues/{number}/comments", params, postedComment),
      find,
    )
  );
}

/** Collapses it as outdated. */
export async function hideComment(github: GitHub, { nodeId: id }: IssueComment): Promise<void> {
  const mutation =
    "mutation($id: ID!) { minimizeComment(input: { subjectId: $id, classifier: OUTDATED }) { clientMutationId } }";
  await github.repeatable(() => github.mutate(mutation, { id }, z.unknown()));
}

const NO_PAGE = { nodes: [], pageInfo: { hasNextPage: false, endCursor: null } };
