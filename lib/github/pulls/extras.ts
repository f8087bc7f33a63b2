// Sets a PR's milestone, assignees, reviewers and auto-merge.
import { z } from "zod";
import type { PrAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { literal, lookUp, pullParams } from "../client/graphql.ts";
import type { PullHandle } from "./writes.ts";

const ISSUE = "/repos/{owner}/{repo}/issues/{number}";

export async function setMilestone(github: GitHub, pull: PrAddress, milestone: number): Promise<void> {
  await github.set(`PATCH ${ISSUE}`, { ...pullParams(pull), milestone });
}

/** Gives those that were not assigned: GitHub passes over people without access, and reports no error. */
export async function assign(github: GitHub, pull: PrAddress, assignees: string[]): Promise<string[]> {
  const params = { ...pullParams(pull), assignees };
  const issue = z.object({ assignees: z.array(z.object({ login: z.string() })) });
  const answer = await github.repeatable(() => github.write(`POST ${ISSUE}/assignees`, params, issue));
  return assignees.filter((name) => !answer.assignees.some(({ login }) => login.toLowerCase() === name.toLowerCase()));
}

/** A name is a login, or `org/team`. */
export async function requestReviews(github: GitHub, pull: PrAddress, names: string[]): Promise<void> {
  const bare = names.map((name) => name.replace(/^@/, ""));
  const reviewers = bare.filter((name) => !name.includes("/"));
  const params = { ...pullParams(pull), reviewers, team_reviewers: bare.flatMap((name) => name.split("/").slice(1)) };
  await github.set("POST /repos/{owner}/{repo}/pulls/{number}/requested_reviewers", params);
}

export function enableAutoMerge(github: GitHub, { id }: PullHandle, method: string): Promise<void> {
  return github.change(
    "enablePullRequestAutoMerge",
    `pullRequestId: ${literal(id)}, mergeMethod: ${method.toUpperCase()}`,
  );
}

/** Gives whether it was on. */
export async function disableAutoMerge(github: GitHub, pull: PullHandle): Promise<boolean> {
  const field = `pullRequest(number: ${pull.number}) { autoMergeRequest { mergeMethod } }`;
  const [found] = await lookUp(github, pull, [field], z.object({ autoMergeRequest: z.unknown() }).nullable());
  if (found?.autoMergeRequest) await github.change("disablePullRequestAutoMerge", `pullRequestId: ${literal(pull.id)}`);
  return !!found?.autoMergeRequest;
}
