// Opens, reads and edits an issue.
import { z } from "zod";
import { required } from "../system/errors.ts";
import type { RepoAddress } from "./address.ts";
import type { GitHub } from "./client/client.ts";
import { ACTOR, actor, allPages, connection, literal, lookUp, pageOf, restParams } from "./client/graphql.ts";

export type Issue = {
  number: number;
  url: string;
  title: string;
  body: string;
  open: boolean;
  author?: string;
  byViewer: boolean;
};

const ISSUE = `number url title body state viewerDidAuthor author ${ACTOR}`;

const issue = z
  .object({
    number: z.number(),
    url: z.string(),
    title: z.string(),
    body: z.string(),
    state: z.string(),
    viewerDidAuthor: z.boolean(),
    author: actor,
  })
  .transform(
    ({ state, viewerDidAuthor, ...rest }): Issue => ({ ...rest, open: state === "OPEN", byViewer: viewerDidAuthor }),
  );

export async function findIssue(github: GitHub, repo: RepoAddress, number: number): Promise<Issue | undefined> {
  return (await lookUp(github, repo, [`issue(number: ${number}) { ${ISSUE} }`], issue.nullable()))[0] ?? undefined;
}

/** Oldest first. */
export function openIssuesWith(github: GitHub, repo: RepoAddress, label: string): Promise<Issue[]> {
  return allPages(async (after) => {
    const field = connection("issues", ISSUE, after).replace("(", `(states: OPEN, labels: ${literal([label])}, `);
    return required((await lookUp(github, repo, [field], pageOf(issue)))[0]);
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
    () => github.write("POST /repos/{owner}/{repo}/issues", { ...restParams(repo), ...text }, opened),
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
