// Reads each PR's CI, and has the agent work on what failed.
import { fingerprintOf } from "../agent/failure.ts";
import { type PostedComment, postComment } from "../github/comments.ts";
import { commitsInWords, failureOf, fetchBranch, nothingDone, pushCommits } from "../port/publish/added-commits.ts";
import type { Context } from "../project/workspace.ts";
import { progress, warn, warnOnFailure } from "../system/output/output.ts";
import { listSome, plural } from "../system/text.ts";
import { markHandled } from "../unit/decide.ts";
import type { OpenPort } from "../unit/work.ts";
import { withBaseline } from "./baseline.ts";
import { summaryComment } from "./comment.ts";
import { fixShards } from "./fix.ts";
import { type FlakyMap, OtherPorts } from "./flaky.ts";
import { type CiReading, readFindings } from "./read/findings.ts";
import { type CiResult, failuresInWords, listShard, overall } from "./result.ts";
import { failureKeys, isOld } from "./shard.ts";

export type CiOptions = {
  push?: boolean;
  flakyCheck: boolean;
  baselineCheck: boolean;
  postComment?: boolean;
  maxPrs?: number;
  /** For passes on a timer: failures that the agent has seen on this very commit are not paid for again. */
  once?: boolean;
};

type RedPort = OpenPort & { findings: CiReading; flaky: FlakyMap | undefined };

export async function analyzeFails(project: Context, ports: OpenPort[], options: CiOptions): Promise<CiResult[]> {
  const others = new OtherPorts(project);
  const cap = options.maxPrs ?? project.config.analyze_fails.max_prs_per_run;
  let taken = 0;

  const analyze = async ({ id, pull }: OpenPort, result: CiResult): Promise<Partial<CiResult>> => {
    progress(`Reading CI on ${pull.url}`);
    const findings = await readFindings({ project, repo: pull, sha: pull.headSha, logs: true });
    others.remember(pull, findings);
    for (const warning of findings.warnings) warn(`${pull.url}: ${warning}`);
    Object.assign(result, { head_sha: pull.headSha, unread: findings.unread });
    if (findings.shards.length === 0) return withoutShards(findings);
    if (options.once && project.state.get(id)?.last_ci_analysis === fingerprint(project, pull.headSha, findings)) {
      const next = `releasy analyze-fails --pr ${pull.url}`;
      return { summary: "CI is red, but the agent has looked into these failures on this commit", next };
    }
    if (options.baselineCheck && project.config.analyze_fails.baseline_check)
      findings.shards = await withBaseline(project, pull, findings.shards);
    if (findings.shards.every(({ failures }) => failures.every(isOld))) {
      result.shards = findings.shards.map((shard) => listShard(shard, undefined));
      const outcome = project.dryRun ? "listed" : overall(result);
      return {
        outcome,
        summary: `${failuresInWords(result)}; ${pull.baseBranch} has them too, so no agent was started`,
      };
    }
    if (cap && taken++ >= cap) return { summary: `CI is red, but max_prs_per_run (${cap}) is reached` };

    const flaky = options.flakyCheck ? await others.flakyMapFor(pull) : undefined;
    result.shards = findings.shards.map((shard) => listShard(shard, flaky));
    if (project.dryRun) return { outcome: "listed", summary: `${failuresInWords(result)} (dry run)` };
    return repair(project, { id, pull, findings, flaky }, options, result);
  };

  const results: CiResult[] = [];
  for (const port of ports) {
    const result = skippedCi(project, port.id, port.pull.url, "");
    results.push(Object.assign(result, await analyze(port, result).catch(failureOf)));
  }
  return results;
}

export function skippedCi(project: Context, id: string, url: string, summary: string): CiResult {
  return { ...nothingDone(project, id, url), outcome: "skipped", summary, shards: [], unread: [] };
}

function withoutShards({ unread, checks }: CiReading): Partial<CiResult> {
  if (unread.length) {
    return { outcome: "unreadable", summary: `CI is not known to be green: cannot read ${listSome(unread)}` };
  }
  if (checks.failed) return { summary: "CI is red, but the analyze_fails settings leave out all that failed" };
  const open = checks.open ? `; ${checks.open} are still running or were cancelled` : "";
  if (checks.passed === 0) return { summary: `CI is not known to be green: no check has given a result${open}` };
  return { outcome: "no_failures", summary: `${plural(checks.passed, "check")} passed${open}` };
}

async function repair(
  project: Context,
  port: RedPort,
  options: CiOptions,
  before: CiResult,
): Promise<Partial<CiResult>> {
  const { state, github, config } = project;
  const { id, pull, findings, flaky } = port;
  const branch = await fetchBranch(project, port);
  if (branch.start !== pull.headSha) return { summary: `CI was red, but ${pull.headBranch} has new commits since` };

  const { attempts, commits, build, costUsd, halt } = await fixShards(branch, findings.shards, flaky);
  const { refusal, ...delivery } = await pushCommits(branch, commits, (options.push ?? true) && !halt?.tainted);
  const shards = before.shards.map((shard, index) => {
    const { outcome = shard.outcome, detail = shard.detail, transcript } = attempts[index] ?? {};
    return { ...shard, outcome, detail, transcript };
  });
  const result: CiResult = { ...before, ...delivery, shards, build, cost_usd: Number(costUsd.toFixed(6)) };
  const fault = refusal ?? halt?.cause;
  result.outcome = fault ? "failed" : overall(result);
  result.summary = fault ?? `${failuresInWords(result)}: ${commitsInWords(result)}`;

  // After an outage or a lost race another try may do better, but a PR that took the whole budget would take it again.
  const hadItsTry = !halt && !attempts.some(({ cutShort }) => cutShort);
  const tookAll = costUsd > 0 && costUsd >= (config.ai_max_cost_usd ?? Number.POSITIVE_INFINITY);
  const settled = halt?.tainted || ((hadItsTry || tookAll) && !result.kept_at);
  // After a push, that commit is not looked at again anyway.
  if (settled && !result.pushed)
    markHandled(state, id, { last_ci_analysis: fingerprint(project, pull.headSha, findings) });

  if (
    !attempts.some(({ transcript }) => transcript) ||
    !(options.postComment ?? config.analyze_fails.post_comment_to_pr)
  )
    return result;
  const narrations = attempts.map(({ narration }) => narration);
  const text = summaryComment(result, narrations, findings.warnings);
  const post = (): Promise<PostedComment> => postComment(github, pull, `ci_summary:${crypto.randomUUID()}`, text);
  result.comment_url = (await warnOnFailure(`post the summary on ${pull.url}`, post, "rate_limit"))?.url;
  return result;
}

function fingerprint(project: Context, head: string, { shards }: CiReading): string {
  return fingerprintOf(project, [head, failureKeys(shards).sort()]);
}
