// Finds the PRs that a script has landed, which GitHub shows as closed.
import { z } from "zod";
import type { PrAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { lookUpEach, nodesOf } from "../client/graphql.ts";
import { type PullRequest, readPull } from "./pulls.ts";

const commit = z.object({ oid: z.string(), parents: z.object({ totalCount: z.number() }) });
export const closingEvents = nodesOf(
  z.object({ createdAt: z.string(), closer: z.union([commit, z.object({})]).nullable() }),
);

export const CLOSING = `closing: timelineItems(last: 1, itemTypes: [CLOSED_EVENT]) { nodes { ... on ClosedEvent {
  createdAt closer { ... on Commit { oid parents(first: 1) { totalCount } } }
} } }`;

/** As `readPull`, for a PR that is to be ported. */
export async function readSource(github: GitHub, address: PrAddress): Promise<PullRequest> {
  const pull = await readPull(github, address);
  await takeClosingCommits(github, [pull]);
  return pull;
}

/** Turns each PR that was closed by a commit, through `Closes #12`, into one that was merged as that commit. */
export async function takeClosingCommits(github: GitHub, pulls: PullRequest[]): Promise<void> {
  const closed = pulls.filter(({ state }) => state === "closed");
  const field = ({ number }: PullRequest): string => `pullRequest(number: ${number}) { ${CLOSING} }`;
  const answers = await lookUpEach(github, closed, field, z.object({ closing: closingEvents }).nullable());
  for (const [pull, found] of answers) takeClosingCommit(pull, found?.closing ?? []);
}

export function takeClosingCommit(pull: PullRequest, [event]: z.infer<typeof closingEvents>): void {
  if (pull.state !== "closed" || !event?.closer || !("oid" in event.closer)) return;
  const mergeCommit = { sha: event.closer.oid, parentCount: event.closer.parents.totalCount };
  Object.assign(pull, { state: "merged", mergedAt: event.createdAt, mergeCommit, commitCount: 1 });
}
