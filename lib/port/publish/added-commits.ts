// What `address-review` and `analyze-fails` share: each adds commits to a PR that is open already.
import { type Commit, subjectOf } from "../../git/commits.ts";
import { backUp } from "../../git/refs.ts";
import type { Sha } from "../../git/repo.ts";
import { inline } from "../../github/markdown.ts";
import { readPull } from "../../github/pulls/pulls.ts";
import { type Context, openWorkspace, type Workspace } from "../../project/workspace.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { paint } from "../../system/output/output.ts";
import { oneLine, plural } from "../../system/text.ts";
import { type PortBranch, portBranchOf } from "../../unit/branch.ts";
import type { OpenPort } from "../../unit/work.ts";
import { fetchSources } from "../sources/fetch.ts";
import { stopAutoMerge } from "./pr/extras.ts";
import { publishAddedCommits } from "./publish.ts";
import { verifyCommits } from "./verified.ts";

/** One PR in a command's JSON. `id` is absent if it is not tracked, and `kept_at` names commits that were not pushed. */
export type AddedCommits<Outcome extends string = string> = {
  url: string;
  id?: string;
  outcome: Outcome | "failed";
  summary: string;
  next?: string;
  commits: { sha: Sha; subject: string }[];
  build?: "passed" | "not built";
  pushed: boolean;
  kept_at?: string;
  cost_usd: number;
  comment_url?: string;
};

/** `start` is origin's tip. `label` names the work in transcripts and backup refs. */
export type PrBranch = OpenPort & { workspace: Workspace; branch: PortBranch; start: Sha; label: string };

export type PushResult = Pick<AddedCommits, "commits" | "pushed" | "kept_at"> & { refusal?: string };

export function nothingDone({ state }: Context, id: string, url: string): Omit<AddedCommits, "outcome" | "summary"> {
  return { url, id: state.get(id) && id, commits: [], pushed: false, cost_usd: 0 };
}

/** A fault that ends the work on one PR, and leaves the others their turn. */
export function failureOf(error: unknown): { outcome: "failed"; summary: string; next: string } {
  const { message, remedy } = rethrowUnless(error, "github", "git", "not_found");
  return { outcome: "failed", summary: oneLine(message), next: remedy };
}

/** Opens the clone and fetches. */
export async function fetchBranch(context: Context, port: OpenPort): Promise<PrBranch> {
  const workspace = await openWorkspace(context, port.pull.baseBranch);
  const branch = portBranchOf(await fetchSources(workspace, []), port.pull.headBranch, port.pull);
  const start = branch.remote ?? fail("git", `${branch.name} is gone from origin`, { remedy: "Restore the branch." });
  return { ...port, workspace, branch, start, label: port.id.replace(/^#/, "pull-") };
}

/** Pushes `commits` without force. If they are not to be pushed, or cannot be, a ref keeps them. */
export async function pushCommits(branch: PrBranch, commits: Commit[], push: boolean): Promise<PushResult> {
  const listed = commits.map((commit) => ({ sha: commit.sha, subject: subjectOf(commit) }));
  const tip = commits.at(-1)?.sha;
  if (!tip) return { commits: listed, pushed: false };
  const shas = commits.map(({ sha }) => sha);
  const pushed = push ? await pushTip(branch, shas).catch((error) => failureOf(error).summary) : undefined;
  if (Array.isArray(pushed))
    return { commits: listed.map(({ subject }, index) => ({ sha: required(pushed[index]), subject })), pushed: true };
  return {
    commits: listed,
    pushed: false,
    refusal: pushed,
    kept_at: await backUp(branch.workspace.repo, branch.label, tip),
  };
}

/** Gives the commits as origin has them, or the reason why it has not. */
async function pushTip({ workspace, id, pull, branch, start }: PrBranch, ours: Sha[]): Promise<Sha[] | string> {
  // The agent takes its time, and a plain push would bring back a deleted branch, or commits that someone took off it.
  const now = await readPull(workspace.github, pull);
  if (now.state !== "open") return `the PR was ${now.state} while the agent worked`;
  if (now.headSha !== start && now.headSha !== pull.headSha)
    return `someone pushed to ${branch.name} while the agent worked`;

  await stopAutoMerge(workspace, pull);
  const { made, failure } = required(
    (await verifyCommits(workspace, [{ branch: branch.name, tip: required(ours.at(-1)) }]))[0],
  );
  const shas = ours.map((sha) => made.get(sha) ?? sha);
  return (
    failure ?? (await publishAddedCommits(workspace, id, { branch, start, tip: required(shas.at(-1)) }, shas)) ?? shas
  );
}

/** "2 commits pushed, build passed" */
export function commitsInWords({ commits, pushed, build }: Pick<AddedCommits, "commits" | "pushed" | "build">): string {
  if (commits.length === 0) return "no commits";
  const built = build === "passed" ? "build passed" : "not built";
  return `${plural(commits.length, "commit")} ${pushed ? "pushed" : "not pushed"}, ${built}`;
}

/** For a comment on the PR. */
export function commitsInMarkdown(result: Pick<AddedCommits, "commits" | "pushed" | "build" | "cost_usd">): string {
  return [
    `- Changes: ${commitsInWords(result)}`,
    ...result.commits.map(({ sha, subject }) => `  - ${sha.slice(0, 12)} ${inline(subject)}`),
    ...(result.cost_usd ? [`- Cost: $${result.cost_usd.toFixed(2)}`] : []),
  ].join("\n");
}

/** For the terminal. `details` are the command's own lines. */
export function describeAddedCommits(
  result: AddedCommits,
  colour: (text: string) => string,
  details: string[],
): string {
  const { id, url, outcome, summary, commits, kept_at, cost_usd, comment_url, next } = result;
  const below = [
    summary,
    ...details,
    ...commits.map(({ sha, subject }) => `${sha.slice(0, 12)} ${oneLine(subject)}`),
    kept_at && `the commits are kept at ${kept_at}`,
    cost_usd > 0 && `cost: $${cost_usd.toFixed(2)}`,
    comment_url && `PR comment: ${comment_url}`,
    next && `next: ${paint.bold(next)}`,
  ];
  const heading = [id, colour(outcome.replaceAll("_", " ")), url].filter(Boolean).join("  ");
  return [heading, ...below.filter(Boolean).map((line) => `    ${line}`)].join("\n");
}

export function anyFailed(results: AddedCommits[]): boolean {
  return results.some(({ outcome }) => outcome === "failed");
}
