#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { ciFlags } from "../lib/ci/flags.ts";
import { type CiResult, describeCi } from "../lib/ci/result.ts";
import { command, type Report } from "../lib/cli/command.ts";
import { dryRun, flag, orPlain, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { whenCalled } from "../lib/cli/scripts.ts";
import { syncGraph } from "../lib/graph/sync.ts";
import { applyPlan } from "../lib/port/apply/picks.ts";
import { planRefresh } from "../lib/port/apply/plan.ts";
import { withChecks } from "../lib/port/checks/checks.ts";
import { resolveConflicts } from "../lib/port/conflicts/resolve.ts";
import { findOpenPorts, type OpenPort, type OpenPorts } from "../lib/port/observe/open-ports.ts";
import { anyFailed } from "../lib/port/publish/added-commits.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { withGitCommands } from "../lib/port/publish/git-commands.ts";
import { labelMergedPorts } from "../lib/port/publish/pr/merged-label.ts";
import { flagOutdatedPorts } from "../lib/port/publish/pr/outdated.ts";
import { commentOnSources } from "../lib/port/publish/pr/source-comment.ts";
import { forecast, publish } from "../lib/port/publish/publish.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { fetchSources } from "../lib/port/sources/fetch.ts";
import { statelessFlags, statelessRules } from "../lib/project/agent-flags.ts";
import { openProject, type Project } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { describeReview, type ReviewResult } from "../lib/review/result.ts";
import { trustFrom } from "../lib/review/select.ts";
import { policyFrom } from "../lib/unit/policy.ts";
import { reportPass } from "../lib/unit/report.ts";
import { inOrder, isCurrent, leftAloneResult, type UnitResult } from "../lib/unit/result.ts";
import { isStuck } from "../lib/unit/status.ts";

const flags = {
  workDir,
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled or --stateless is set"),
  mergeTarget: flag.eitherOr(false, "Push a merge of the base even when it does not conflict"),
  only: orPlain("unit", flag.idOrPrUrl("Only the tracked unit with this id, branch, source PR or port PR")),
  pr: flag.prUrl("Only this PR of origin, tracked or not"),
  ignoreStalls: flag.toggle("Send work to the agent even though it failed on the same input before"),
  analyzeFails: flag.toggle("Then let the agent look into red CI, once for each commit and set of failures"),
  ...ciFlags,
  addressReview: flag.toggle("Then let the agent act on new comments of trusted reviewers"),
  reviewer: flag.repeatable("<login>", "With --address-review, trust this reviewer too; repeatable"),
  dryRun,
  ...statelessFlags,
};

const forCi = "--no-flaky-check and --[no-]post-comment need --analyze-fails";

const rules: Rules<typeof flags> = [
  { flag: "only", excludes: ["pr"] },
  { flag: "flakyCheck", needs: ["analyzeFails"], message: forCi },
  { flag: "baselineCheck", needs: ["analyzeFails"] },
  { flag: "postComment", needs: ["analyzeFails"], message: forCi },
  { flag: "reviewer", needs: ["addressReview"] },
  ...statelessRules<typeof flags>(),
];

const about = {
  summary: "Keep a project's open ports current with their base",
  examples: {
    refresh: "Find the ports that conflict with the base now",
    "refresh --merge-target": "Merge the base into every open port",
  },
  fails: "a merge conflicts, a push is refused, the agent fails, or the PR that --pr names is passed over",
  json: "`base`, `dry_run` and `units`. `ci` and `reviews` are the `prs` of `analyze-fails` and `address-review`",
};

// Most passes use neither, so these are loaded only when asked for.
const analyzeFails = whenCalled(async () => (await import("../lib/ci/analyze.ts")).analyzeFails);
const addressReviews = whenCalled(async () => (await import("../lib/review/address.ts")).addressReviews);

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  using project = await openProject(given, { session: "optional", agentFlags: "merge" });
  const options = await withUrls(project, given);
  const policy = policyFrom(project.config, options);
  const trust = options.addressReview ? trustFrom(project.config, options.reviewer) : undefined;
  const ports = await findOpenPorts(project, options);
  const { facts } = ports.observed ?? {};
  const base = (options.pr && ports.open[0]?.pull.baseBranch) || (project.base ?? "");

  const results = ports.leftAlone.map((one) => leftAloneResult(project, one));
  if (ports.open.length || facts) {
    const workspace = ports.observed?.workspace ?? (await openWorkspace(project, base));
    const fetched = facts ?? (await fetchSources(workspace, []));
    const work = await applyPlan(workspace, fetched, planRefresh(workspace, ports.open, fetched, facts), policy);
    const checked = withChecks(
      workspace,
      fetched,
      options.dryRun ? [work] : resolveConflicts(workspace, [work], policy),
    );
    results.push(...(await (options.dryRun ? forecast : publish)(workspace, checked)));
    if (facts) await flagOutdatedPorts(workspace, facts, ports.ids);
  }

  const sound = portsWithoutTrouble(project, ports, results);
  const once = policy.honorStalls;
  const ci = options.analyzeFails ? await analyzeFails(project, sound, { ...options, once }) : undefined;
  const reviews = trust && (await addressReviews(project, sound, { trust, once }));
  if (!options.stateless) {
    await labelMergedPorts(project);
    await commentOnSources(project, results, facts);
    await shareDecisions(project);
    await syncBoard(project);
    await syncGraph(project);
  }
  const stuck = results.some(
    ({ id, outcome }) =>
      outcome === "conflict" || project.state.get(id)?.lacks || (options.pr && outcome === "passed_over"),
  );
  const report = reportPass(
    { base, dry_run: options.dryRun, units: inOrder(await withGitCommands(facts, results), ports.ids) },
    stuck,
  );
  return withFollowUps(report, ci, reviews);
});

function portsWithoutTrouble({ state }: Project, { open }: OpenPorts, results: UnitResult[]): OpenPort[] {
  const troubled = new Set(results.flatMap(({ id, outcome }) => (isCurrent(outcome) ? [] : id)));
  return open.filter(({ id }) => !troubled.has(id) && !isStuck(state.get(id)?.status) && !state.get(id)?.outdated);
}

function withFollowUps({ data, text, exitCode }: Report, ci?: CiResult[], reviews?: ReviewResult[]): Report {
  const lines = [
    ...(ci?.length ? ["\nCI:", ...ci.map(describeCi)] : []),
    ...(reviews?.length ? ["\nReviews:", ...reviews.map(describeReview)] : []),
  ];
  const failed = anyFailed([...(ci ?? []), ...(reviews ?? [])]);
  return { data: { ...data, ci, reviews }, text: [text, ...lines].join("\n"), exitCode: failed ? 1 : exitCode };
}
