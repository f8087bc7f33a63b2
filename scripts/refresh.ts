#!/usr/bin/env bun
import { ciFlags } from "../lib/ci/flags.ts";
import { type CiResult, describeCi } from "../lib/ci/result.ts";
import { command, type Report } from "../lib/cli/command.ts";
import { dryRun, flag, orPlain, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { whenCalled } from "../lib/cli/scripts.ts";
import { passFor, withLeftAlone } from "../lib/pass/open-ports.ts";
import { pickPorts, requireAll } from "../lib/pass/pass.ts";
import { forecastPorts, publishPorts } from "../lib/pass/publish.ts";
import { anyFailed } from "../lib/port/publish/added-commits.ts";
import { OVERRIDES, statelessFlags } from "../lib/project/agent-flags.ts";
import type { Context } from "../lib/project/workspace.ts";
import { describeReview, type ReviewResult } from "../lib/review/result.ts";
import { trustFrom } from "../lib/review/select.ts";
import { required } from "../lib/system/errors.ts";
import { openTargets } from "../lib/targets/open.ts";
import { isCurrent, type UnitResult } from "../lib/unit/result.ts";
import { isStuck } from "../lib/unit/status.ts";
import type { OpenPort } from "../lib/unit/work.ts";

const flags = {
  workDir,
  resolveConflicts: flag.either(
    "Let the agent resolve conflicts (default: ai_resolve.enabled; on with --stateless; off without a project)",
  ),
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
  { flag: "stateless", needs: ["pr"] },
];

const about = {
  summary: "Keep open ports current with their base",
  details: "Without a project it also carries on the ports that are under way, as `port --all --no-labels` does.",
  examples: {
    refresh: "Find the ports that conflict with the base now",
    "refresh --merge-target": "Merge the base into every open port",
  },
  fails: "a merge conflicts, a push is refused, the agent fails, or the PR that --pr names is passed over",
  json: "As for `continue`. `ci` and `reviews` are the `prs` of `analyze-fails` and `address-review`",
};

// Most passes use neither, so these are loaded only when asked for.
const analyzeFails = whenCalled(async () => (await import("../lib/ci/analyze.ts")).analyzeFails);
const addressReviews = whenCalled(async () => (await import("../lib/review/address.ts")).addressReviews);

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  const agent = !!options.resolveConflicts || options.analyzeFails || options.addressReview;
  using targets = await openTargets(options, { session: "optional", agentFlags: "merge", agent, overrides: OVERRIDES });
  const trust = options.addressReview ? trustFrom(targets.context.config, options.reviewer) : undefined;
  const all = await targets.openPorts(options);

  const passes = await Promise.all(all.map(passFor));
  const begun = passes.filter((pass) => pass !== undefined);
  await pickPorts(begun);
  await (options.dryRun ? forecastPorts(begun) : publishPorts(begun));
  if (targets.project) requireAll(begun);
  const reported = all.map((ports, index) => withLeftAlone(ports, passes[index]));

  const [ci, reviews]: [CiResult[], ReviewResult[]] = [[], []];
  for (const [index, { context, open }] of all.entries()) {
    const sound = withoutTrouble(context, open, required(reported[index]).results);
    const once = context.policy.honorStalls;
    if (options.analyzeFails) ci.push(...(await analyzeFails(context, sound, { ...options, once })));
    if (trust) reviews.push(...(await addressReviews(context, sound, { trust, once })));
  }
  await targets.conclude(reported);

  const stuck = reported.some(({ workspace, results }) =>
    results.some(
      ({ id, outcome, pr_url }) =>
        (outcome === "conflict" && pr_url) ||
        workspace.state.get(id)?.lacks ||
        (options.pr && outcome === "passed_over"),
    ),
  );
  return withFollowUps(targets.report(reported, stuck), options.analyzeFails ? ci : undefined, trust && reviews);
});

function withoutTrouble({ state }: Context, open: OpenPort[], results: UnitResult[]): OpenPort[] {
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
