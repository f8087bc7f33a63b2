// Finds the PRs that a script has landed, which GitHub shows as closed.
import { z } from "zod";
import { required } from "../system/errors.ts";
import { repoUrl } from "./address.ts";
import type { GitHub } from "./client.ts";
import { lookUp, nodesOf } from "./graphql.ts";
import type { PullRequest } from "./pulls.ts";

const commit = z.object({ oid: z.string(), parents: z.object({ totalCount: z.number() }) });
const event = z.object({ createdAt: z.string(), closer: z.union([commit, z.object({})]).nullable() });
const answer = z.object({ timelineItems: nodesOf(event) }).nullable();

const CLOSING = `timelineItems(last: 1, itemTypes: [CLOSED_EVENT]) { nodes { ... on ClosedEvent {
  createdAt closer { ... on Commit { oid parents(first: 1) { totalCount } } }
} } }`;

/** Turns each PR that was closed by a commit, through `Closes #12`, into one that was merged as that commit. */
export async function takeClosingCommits(github: GitHub, pulls: PullRequest[]): Promise<void> {
  const closed = pulls.filter(({ state }) => state === "closed");
  for (const inRepo of Map.groupBy(closed, repoUrl).values()) {
    const fields = inRepo.map(({ number }) => `pullRequest(number: ${number}) { ${CLOSING} }`);
    for (const [index, found] of (await lookUp(github, required(inRepo[0]), fields, answer)).entries()) {
      const { closer, createdAt: mergedAt } = found?.timelineItems[0] ?? {};
      if (!closer || !("oid" in closer)) continue;
      const mergeCommit = { sha: closer.oid, parentCount: closer.parents.totalCount };
      Object.assign(required(inRepo[index]), { state: "merged", mergedAt, mergeCommit, commitCount: 1 });
    }
  }
}
