// Reads what failed on a commit, from praktika, a regression suite or GitHub Actions.
import type { RepoAddress } from "../../github/address.ts";
import {
  type CheckRun,
  type CheckState,
  type CommitStatus,
  jobLogUrl,
  readCheckRuns,
  readFailureAnnotations,
  readStatuses,
} from "../../github/commits/ci-results.ts";
import type { Context } from "../../project/workspace.ts";
import { rethrowUnless } from "../../system/errors.ts";
import { chunks } from "../../system/lists.ts";
import { listSome, paragraphs } from "../../system/text.ts";
import { arrange, type Failure, failedCheck, type Shard, tidyName } from "../shard.ts";
import { annotatedFailures, failedSteps, logTail } from "./actions.ts";
import { download, Unreadable } from "./download.ts";
import { categoryOf, parseReport, reportAddress } from "./praktika.ts";
import { failsLogAddress, parseFailsLog } from "./regression.ts";

/** What CI says of a commit. Each failed check that has no shard has a warning. */
export type CiReading = {
  shards: Shard[];
  /** The checks that may hold failures, but could not be read. */
  unread: string[];
  warnings: string[];
  checks: Record<CheckState, number>;
  /** The checks that passed, and those that failed, as they were read. */
  passed: string[];
  failed: Shard[];
};

/** Without `logs`, only the names of the failures are wanted. With `only`, other checks than these are not. */
type Reading = { project: Context; repo: RepoAddress; sha: string; logs: boolean; only?: Set<string> };

/** A check that cannot be read has no failures. */
type Read = { failures: Failure[]; warnings: string[] };

type FailedCheck = Omit<Shard, "failures"> & { source: string; read: () => Promise<Read> };

const DOWNLOADS_AT_ONCE = 4;

export async function readFindings(reading: Reading): Promise<CiReading> {
  const { project, repo, sha, only } = reading;
  const { github, config } = project;
  const { sources: chosen, categories, job_level_failures } = config.analyze_fails;
  const isAsked = ({ name }: { name: string }): boolean => !only || only.has(tidyName(name));
  const statuses = (await readStatuses(github, repo, sha)).filter(isAsked);
  const hasPraktika = !only && statuses.some(({ url }) => reportAddress(url));
  const sources = chosen.length ? chosen : hasPraktika ? ["praktika"] : ["praktika", "actions"];
  const warnings: string[] = [];
  // Praktika's jobs are check runs too, so beside a failed report those add nothing. Without one, they may be red.
  const needsRuns = sources.includes("actions") || !statuses.some((one) => isFailed(one) && reportAddress(one.url));
  const runs = needsRuns
    ? await orWarn(warnings, "the check runs", async () => (await readCheckRuns(github, repo, sha)).filter(isAsked))
    : [];

  const shards: Shard[] = [];
  const unread = runs ? [] : ["the check runs"];
  for (const { name } of statuses.filter(
    (status) => isFailed(status) && !reportAddress(status.url) && !failsLogAddress(status.url),
  )) {
    unread.push(tidyName(name));
    warnings.push(`${tidyName(name)} failed, but links to no praktika report`);
  }
  const failed = failedChecks(reading, statuses, runs ?? []);
  const wanted = failed.filter(
    ({ source, category }) => sources.includes(source) && (categories.length === 0 || categories.includes(category)),
  );
  const leftOut = failed.filter((check) => !wanted.includes(check)).map(({ name }) => name);
  for (const batch of chunks(wanted, DOWNLOADS_AT_ONCE)) {
    const reads = await Promise.all(batch.map(async (check) => ({ ...check, ...(await check.read()) })));
    for (const { name, category, url, failures, warnings: own } of reads) {
      warnings.push(...own);
      if (failures.length === 0) unread.push(name);
      else if (job_level_failures || failures.some(({ isLog }) => !isLog))
        shards.push({ name, category, url, failures });
      else leftOut.push(name);
    }
  }
  if (leftOut.length) warnings.push(`failed, but left out by the analyze_fails settings: ${listSome(leftOut)}`);

  const checks = { passed: 0, failed: 0, open: 0 };
  const all = [...statuses, ...(runs ?? [])];
  for (const { state } of all) checks[state]++;
  const passed = [...Map.groupBy(all, ({ name }) => tidyName(name))].flatMap(([name, namesakes]) =>
    namesakes.some(({ didRun }) => didRun) && namesakes.every(({ state }) => state === "passed") ? name : [],
  );
  return { shards: arrange(shards), unread, warnings, checks, passed, failed: shards };
}

function isFailed({ state }: { state: CheckState }): boolean {
  return state === "failed";
}

function failedChecks(reading: Reading, statuses: CommitStatus[], runs: CheckRun[]): FailedCheck[] {
  const reports = statuses.filter((status) => isFailed(status) && reportAddress(status.url));
  const ofJobs = reports.filter(({ url }) => !reportAddress(url)?.whole);
  const suites = statuses.filter((status) => isFailed(status) && failsLogAddress(status.url));
  // The job behind a report says nothing more.
  const isReported = ({ name }: CheckRun): boolean => [...reports, ...suites].some((status) => status.name === name);
  const byName = Map.groupBy(
    runs.filter((run) => isFailed(run) && !isReported(run)),
    ({ name }) => tidyName(name),
  );
  return [
    ...[...(ofJobs.length ? ofJobs : reports), ...suites].map((status) => ({
      name: tidyName(status.name),
      url: status.url,
      source: "praktika",
      category: suites.includes(status) ? "regression" : categoryOf(tidyName(status.name)),
      read: () => readReport(reading, status),
    })),
    ...[...byName].map(([name, namesakes]) => ({
      name,
      url: namesakes[0]?.url,
      source: "actions",
      category: "actions" as const,
      read: () => readRuns(reading, name, namesakes),
    })),
  ];
}

/** Reads the report that a status links to, which is praktika's or a regression suite's. */
async function readReport({ project, logs }: Reading, status: CommitStatus): Promise<Read> {
  const name = tidyName(status.name);
  const failsLog = failsLogAddress(status.url);
  const url = failsLog ?? reportAddress(status.url)?.url ?? "";
  const trusted = [status.url ?? "", ...project.config.analyze_fails.report_origins];
  const warnings: string[] = [];
  const report = await orWarn(warnings, `the report of ${name}`, async () => {
    const text = await download(url, trusted);
    return failsLog
      ? { tests: parseFailsLog(text), tail: logTail(text), notes: "", links: [] }
      : { ...parseReport(text), tail: "" };
  });
  if (!report || report.tests.length) return { failures: report?.tests ?? [], warnings };

  warnings.push(`${name} failed, but its report names no failed test`);
  // A report does not get to send us to another server.
  const link = report.links.find((one) => /\.log(\.gz)?$/.test(one) && URL.parse(one)?.origin === new URL(url).origin);
  const log = logs && link ? await orWarn(warnings, `the log of ${name}`, () => download(link, trusted)) : undefined;
  const [text = "", output] = [log && logTail(log), log].map((part) =>
    paragraphs(part, report.tail, status.description, report.notes),
  );
  return { failures: [failedCheck(name, "FAILURE", text, output)], warnings };
}

/** One workflow often runs twice for a commit, for the push and for the PR; runs of one name make one shard. */
async function readRuns(
  { project: { github, config }, repo, logs }: Reading,
  name: string,
  runs: CheckRun[],
): Promise<Read> {
  const failures: Failure[] = [];
  const warnings: string[] = [];
  for (const run of runs) {
    const annotate = async (): Promise<Failure[]> => annotatedFailures(await readFailureAnnotations(github, repo, run));
    const readLog = async (): Promise<string> => {
      const url = (await jobLogUrl(github, repo, run)) ?? "";
      return download(url, [url, ...config.analyze_fails.report_origins]);
    };
    const annotated = (await orWarn(warnings, `the annotations of ${name}`, annotate)) ?? [];
    const log = logs && run.isJob ? await orWarn(warnings, `the log of ${name}`, readLog) : undefined;
    const [text = "", output] = [logTail, failedSteps].map((part) => paragraphs(run.output, log && part(log)));
    // First, so that it is among the failures that the prompt has room for.
    if (text || !logs) failures.unshift(failedCheck(name, run.conclusion.toUpperCase(), text, output));
    failures.push(...annotated);
  }
  if (failures.length === 0 && warnings.length === 0)
    warnings.push(`${name} failed, but has no annotation, output or log`);
  return { failures, warnings };
}

async function orWarn<T>(warnings: string[], what: string, read: () => Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    const { message } = error instanceof Unreadable ? error : rethrowUnless(error, "github");
    warnings.push(`cannot read ${what}: ${message}`);
    return undefined;
  }
}
