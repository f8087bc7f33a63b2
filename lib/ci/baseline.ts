// Compares a PR's failures with the base's last run of the same checks, at or before the PR's merge base.
import { stripVTControlCharacters } from "node:util";
import { mergeBaseAndBefore } from "../github/commits/base-commits.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import type { Context } from "../project/workspace.ts";
import { perInvocation } from "../system/invocation.ts";
import { progress, warnOnFailure } from "../system/output/output.ts";
import { type CiReading, readFindings } from "./read/findings.ts";
import type { Baseline, Failure, Shard } from "./shard.ts";

/** A check's run on the base. One that passed has no failures. */
type Run = { sha: string; failures: Failure[] };

const SAID_OF_ANY_FAULT = /^##\[(error\]Process completed with exit code|endgroup\])/;
/** A PR may bring tests of its own. */
const PASSES = /\b(pass(ed|es|ing)?|ok|skip(ped)?)\b|[✓✔]|^=== RUN\b/i;
const FAILS = /error|fail|panic|fatal|assert|exception|timed? ?out|not ok|[✗✘✕×]/i;
/** Dates, times, durations, line numbers, hashes, addresses, shares, and counts of what passed. */
const VARIES =
  /\b\d{4}-\d\d-\d\d[T ]?|\b\d+:\d\d:\d\d(\.\d+)?Z?|\b\d+(\.\d+)? ?(ms|s|sec|seconds|m|min)\b|(?<=\.\w+):\d+(:\d+)?\b|\b(0x[0-9a-f]+|(?=\w*[a-f])[0-9a-f]{7,})\b| *\d+%|\b\d+ (passed|passing|skipped)\b/gi;

const read = perInvocation(() => new Map<string, CiReading>());

/** The shards, with the `baseline` of each failure. If the base's CI cannot be read, all are unknown. */
export async function withBaseline(project: Context, pull: PullRequest, shards: Shard[]): Promise<Shard[]> {
  const names = shards.flatMap(({ name, failures }) => [name, ...failures.flatMap(({ alsoIn }) => alsoIn)]);
  const runs = new Map<string, Run>();
  const what = `compare the failures of ${pull.url} with the base's`;
  await warnOnFailure(what, () => findRuns(project, pull, new Set(names), runs));
  return shards.map((shard) => {
    const failures = shard.failures.map((failure) => {
      // A test that fails in more checks than on the base has something new.
      const each = [shard.name, ...failure.alsoIn].map((name) => baselineOf(failure, runs.get(name)?.failures));
      const baseline = (["new", "unknown"] as const).find((one) => each.includes(one)) ?? ("old" as const);
      return { ...failure, baseline };
    });
    return { ...shard, failures, baselineSha: runs.get(shard.name)?.sha };
  });
}

async function findRuns(project: Context, pull: PullRequest, only: Set<string>, runs: Map<string, Run>): Promise<void> {
  progress(`Comparing with CI on ${pull.baseBranch}`);
  for await (const sha of mergeBaseAndBefore(
    project.github,
    pull,
    project.config.analyze_fails.baseline_scan_commits,
  )) {
    const key = [sha, ...only].join("\n");
    const found = read().get(key) ?? (await readFindings({ project, repo: pull, sha, logs: true, only }));
    read().set(key, found);
    const { passed, failed, unread } = found;
    for (const { name, failures } of [...passed.map((one) => ({ name: one, failures: [] })), ...failed])
      runs.set(name, { sha, failures });
    // An older run would say nothing of what the base does now.
    for (const name of [...runs.keys(), ...unread]) only.delete(name);
    if (only.size === 0) return;
  }
}

/** `onBase` is what the same check failed in there, and undefined if no run of it was found. */
export function baselineOf(failure: Failure, onBase: Failure[] | undefined): Baseline {
  if (!onBase) return "unknown";
  if (onBase.length === 0) return "new";
  const { logs = [], tests = [] } = Object.groupBy(onBase, ({ isLog }) => (isLog ? "logs" : "tests"));
  if (!failure.isLog) return tests.some(({ name }) => name === failure.name) ? "old" : tests.length ? "new" : "unknown";
  // One job can fail for two reasons, so its being red on the base is not enough.
  const known = new Set(logs.flatMap(linesOf));
  const lines = linesOf(failure).filter((line) => !PASSES.test(line) || FAILS.test(line));
  return lines.length && lines.every((line) => known.has(line)) ? "old" : "unknown";
}

/** Without what differs from run to run. */
function linesOf({ output = "" }: Failure): string[] {
  return stripVTControlCharacters(output)
    .split("\n")
    .map((line) =>
      line
        .replace(VARIES, "#")
        .replace(/([.=_ -])\1+/g, "$1")
        .trim(),
    )
    .filter((line) => line && !SAID_OF_ANY_FAULT.test(line));
}
