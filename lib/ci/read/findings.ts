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
import { listSome } from "../../system/text.ts";
import { arrange, type Category, type Failure, failedCheck, type Shard, tidyName } from "../shard.ts";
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

type Read = { shard?: Shard; warnings: string[] };

type FailedCheck = { name: string; source: string; category: Category; read: () => Promise<Read> };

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
    const reads = await Promise.all(batch.map(async ({ name, read }) => ({ name, ...(await read()) })));
    for (const { name, shard, warnings: own } of reads) {
      warnings.push(...own);
      if (!shard) unread.push(name);
      else if (job_level_failures || shard.failures.some(({ isLog }) => !isLog)) shards.push(shard);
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
    ...(ofJobs.length ? ofJobs : reports).map((status) => ({
      name: tidyName(status.name),
      source: "praktika",
      category: categoryOf(status.name),
      read: () => readPraktika(reading, status),
    })),
    ...suites.map((status) => ({
      name: tidyName(status.name),
      source: "praktika",
      category: "regression" as const,
      read: () => readRegression(reading, status),
    })),
    ...[...byName].map(([name, namesakes]) => ({
      name,
      source: "actions",
      category: "actions" as const,
      read: () => readRuns(reading, name, namesakes),
    })),
  ];
}

async function readPraktika({ project, logs }: Reading, status: CommitStatus): Promise<Read> {
  const name = tidyName(status.name);
  const url = reportAddress(status.url)?.url ?? "";
  const trusted = [status.url ?? "", ...project.config.analyze_fails.report_origins];
  const warnings: string[] = [];
  const report = await orWarn(warnings, `the report of ${name}`, async () => parseReport(await download(url, trusted)));
  if (!report) return { warnings };
  const shard = { name, category: categoryOf(name), url: status.url, failures: report.tests };
  if (report.tests.length) return { shard, warnings };

  warnings.push(`${name} failed, but its report names no failed test`);
  // A report does not get to send us to another server.
  const link = report.links.find((one) => /\.log(\.gz)?$/.test(one) && URL.parse(one)?.origin === new URL(url).origin);
  const log = logs && link ? await orWarn(warnings, `the log of ${name}`, () => download(link, trusted)) : undefined;
  const [text = "", output] = [log && logTail(log), log].map((part) =>
    [part, status.description, report.notes].filter(Boolean).join("\n\n"),
  );
  return { shard: { ...shard, failures: [failedCheck(name, "FAILURE", text, output)] }, warnings };
}

async function readRegression({ project }: Reading, { url = "", description, ...status }: CommitStatus): Promise<Read> {
  const name = tidyName(status.name);
  const warnings: string[] = [];
  const trusted = [url, ...project.config.analyze_fails.report_origins];
  const log = await orWarn(warnings, `the report of ${name}`, () => download(failsLogAddress(url) ?? "", trusted));
  if (log === undefined) return { warnings };
  const tests = parseFailsLog(log);
  if (tests.length === 0) warnings.push(`${name} failed, but its report names no failed test`);
  const failures = tests.length
    ? tests
    : [failedCheck(name, "FAILURE", [logTail(log), description].filter(Boolean).join("\n\n"))];
  return { shard: { name, category: "regression", url, failures }, warnings };
}

/** One workflow often runs twice for a commit, for the push and for the PR; runs of one name make one shard. */
async function readRuns(
  { project: { github, config }, repo, logs }: Reading,
  name: string,
  runs: CheckRun[],
): Promise<Read> {
  const shard: Shard = { name, category: "actions", url: runs[0]?.url, failures: [] };
  const warnings: string[] = [];
  for (const run of runs) {
    const annotate = async (): Promise<Failure[]> => annotatedFailures(await readFailureAnnotations(github, repo, run));
    const readLog = async (): Promise<string> => {
      const url = (await jobLogUrl(github, repo, run)) ?? "";
      return download(url, [url, ...config.analyze_fails.report_origins]);
    };
    const annotated = (await orWarn(warnings, `the annotations of ${name}`, annotate)) ?? [];
    const log = logs && run.isJob ? await orWarn(warnings, `the log of ${name}`, readLog) : undefined;
    const [text = "", output] = [logTail, failedSteps].map((part) =>
      [run.output, log && part(log)].filter(Boolean).join("\n\n"),
    );
    // First, so that it is among the failures that the prompt has room for.
    if (text || !logs) shard.failures.unshift(failedCheck(name, run.conclusion.toUpperCase(), text, output));
    shard.failures.push(...annotated);
  }
  if (shard.failures.length) return { shard, warnings };
  return { warnings: warnings.length ? warnings : [`${name} failed, but has no annotation, output or log`] };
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
