// Writes a check run of our own, and tells whether a commit has one.
import { z } from "zod";
import { mask } from "../../system/secrets.ts";
import { shorten } from "../../system/text.ts";
import type { RepoAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { literal, lookUp, nodesOf, restParams } from "../client/graphql.ts";

const TITLE_LIMIT = 250;
/** GitHub allows 65,535 bytes. */
const SUMMARY_LIMIT = 16_000;

type Named = { commit: string; name: string };

/** It is neutral, so it can never keep a PR from being merged. A later one of the same name takes its place. */
export function postCheckRun(
  github: GitHub,
  repo: RepoAddress,
  { commit, name, title, summary }: Named & { title: string; summary: string },
): Promise<void> {
  const output = { title: shorten(mask(title), TITLE_LIMIT), summary: shorten(mask(summary), SUMMARY_LIMIT) };
  const run = { name, head_sha: commit, status: "completed", conclusion: "neutral", output };
  return github.set("POST /repos/{owner}/{repo}/check-runs", { ...restParams(repo), ...run });
}

export async function checkRunsNamed(github: GitHub, repo: RepoAddress, asked: Named[]): Promise<boolean[]> {
  const fields = asked.map(({ commit, name }) => {
    const runs = `checkRuns(first: 1, filterBy: { checkName: ${literal(name)} }) { totalCount }`;
    return `object(oid: ${literal(commit)}) { ... on Commit { checkSuites(last: 100) { nodes { ${runs} } } } }`;
  });
  const suite = z.object({ checkRuns: z.object({ totalCount: z.number() }).nullable() });
  const answers = await lookUp(github, repo, fields, z.object({ checkSuites: nodesOf(suite).nullable() }).nullable());
  return answers.map((commit) => !!commit?.checkSuites?.some(({ checkRuns }) => checkRuns?.totalCount));
}
