// Reads a commit's statuses and check runs.
import { z } from "zod";
import type { RepoAddress } from "../address.ts";
import type { GitHub } from "../client/client.ts";
import { restParams } from "../client/graphql.ts";

/** `open` is whatever has given no verdict: queued, running, cancelled or waiting for approval. */
export type CheckState = "passed" | "failed" | "open";

export type CommitStatus = { name: string; state: CheckState; didRun: boolean; url?: string; description: string };

export type CheckRun = {
  id: number;
  name: string;
  state: CheckState;
  /** False for one that passed by being skipped. */
  didRun: boolean;
  conclusion: string;
  url?: string;
  /** A job of GitHub Actions, which has a log under the same id. */
  isJob: boolean;
  output: string;
  annotationCount: number;
};

export type Annotation = { path: string; line?: number; title?: string; message: string };

const STATES = new Map<string, CheckState>([
  ...["success", "neutral", "skipped"].map((word) => [word, "passed"] as const),
  ...["failure", "error", "timed_out", "startup_failure"].map((word) => [word, "failed"] as const),
]);

const text = z
  .string()
  .nullish()
  .transform((value) => value || undefined);

const status = z.object({ context: z.string(), state: z.string(), target_url: text, description: text }).transform(
  (found): CommitStatus => ({
    name: found.context,
    state: STATES.get(found.state) ?? "open",
    didRun: !/^(skipped|dropped)\b/i.test(found.description ?? ""),
    url: found.target_url,
    description: found.description ?? "",
  }),
);

const checkRun = z
  .object({
    id: z.number(),
    name: z.string(),
    conclusion: text,
    html_url: text,
    app: z.object({ slug: text }).nullish(),
    output: z.object({ title: text, summary: text, text, annotations_count: z.number() }),
  })
  .transform(
    ({ id, name, conclusion = "", html_url, app, output }): CheckRun => ({
      id,
      name,
      state: STATES.get(conclusion) ?? "open",
      didRun: conclusion !== "skipped",
      conclusion,
      url: html_url,
      isJob: app?.slug === "github-actions",
      output: [output.title, output.summary, output.text].filter(Boolean).join("\n\n"),
      annotationCount: output.annotations_count,
    }),
  );

const annotation = z.object({
  path: z.string(),
  start_line: z.number().nullish(),
  annotation_level: text,
  title: text,
  message: text,
  raw_details: text,
});

/** The latest status of each context. */
export async function readStatuses(github: GitHub, repo: RepoAddress, sha: string): Promise<CommitStatus[]> {
  const route = "/repos/{owner}/{repo}/commits/{sha}/statuses";
  const newestFirst = await github.list(route, { ...restParams(repo), sha }, z.array(status));
  return [...Map.groupBy(newestFirst, ({ name }) => name).values()].flatMap((history) => history.slice(0, 1));
}

/** The latest attempt of each check run. */
export function readCheckRuns(github: GitHub, repo: RepoAddress, sha: string): Promise<CheckRun[]> {
  const page = z.object({ check_runs: z.array(checkRun) }).transform(({ check_runs }) => check_runs);
  const route = "/repos/{owner}/{repo}/commits/{sha}/check-runs";
  return github.list(route, { ...restParams(repo), sha, filter: "latest" }, page);
}

/** Without the warnings and notices. */
export async function readFailureAnnotations(github: GitHub, repo: RepoAddress, run: CheckRun): Promise<Annotation[]> {
  if (run.annotationCount === 0) return [];
  const route = "/repos/{owner}/{repo}/check-runs/{id}/annotations";
  return (await github.list(route, { ...restParams(repo), id: run.id }, z.array(annotation)))
    .filter(({ annotation_level }) => annotation_level === "failure")
    .map(({ path, start_line, title, message, raw_details }) => ({
      path,
      line: start_line ?? undefined,
      title,
      message: [message, raw_details].filter(Boolean).join("\n"),
    }));
}

/** A signed link that is valid for a minute. */
export function jobLogUrl(github: GitHub, repo: RepoAddress, job: CheckRun): Promise<string | undefined> {
  return github.redirectOf("/repos/{owner}/{repo}/actions/jobs/{id}/logs", { ...restParams(repo), id: job.id });
}
