#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { ciFlags } from "../lib/ci/flags.ts";
import { type CiResult, describeCi } from "../lib/ci/result.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { refreshPorts } from "../lib/port/apply/merges.ts";
import { resolveAndPublish } from "../lib/port/conflicts/resolve.ts";
import { namedPort, trackedPorts } from "../lib/port/observe/open-ports.ts";
import { anyFailed } from "../lib/port/publish/follow-up.ts";
import { labelMergedPorts } from "../lib/port/publish/merged-label.ts";
import { leftAloneResult } from "../lib/port/publish/publish.ts";
import {
  type AgentSection,
  openProjectOrStateless,
  statelessFlags,
  withAgentFlags,
} from "../lib/project/agent-flags.ts";
import type { Project } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { describeReview, type ReviewResult } from "../lib/review/result.ts";
import { trustFrom } from "../lib/review/select.ts";
import { fail } from "../lib/system/errors.ts";
import { checkIdOrPrUrl, isStuck } from "../lib/unit/entry.ts";
import { inOrder, reportPass } from "../lib/unit/result.ts";

const flags = {
  workDir,
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled or --stateless is set"),
  mergeTarget: flag.eitherOr(false, "Push a merge of the base even when it does not conflict"),
  only: flag.text("<url-or-id>", "Only the tracked unit with this id, branch, source PR or port PR"),
  pr: flag.text("<url>", "Only this PR of origin, tracked or not"),
  ignoreStalls: flag.toggle("Send work to the agent even though it failed on the same input before"),
  analyzeFails: flag.toggle("Then let the agent look into red CI, once for each commit and set of failures"),
  ...ciFlags,
  addressReview: flag.toggle("Then let the agent act on new comments of trusted reviewers"),
  reviewer: flag.repeatable("<login>", "With --address-review, trust this reviewer too; repeatable"),
  dryRun,
  ...statelessFlags,
};

const SOUND = ["unchanged", "base_merged", "resolved"];

export default command(import.meta, { summary: "Keep open ports current with their base", flags }, async (options) => {
  if (options.only !== undefined && options.pr !== undefined) fail("usage", "--only and --pr cannot be used together");
  checkIdOrPrUrl("--only", options.only);
  if (!options.analyzeFails && (!options.flakyCheck || options.postComment !== undefined))
    fail("usage", "--no-flaky-check and --[no-]post-comment need --analyze-fails");
  if (options.reviewer.length && !options.addressReview) fail("usage", "--reviewer needs --address-review");
  using project = openProjectOrStateless(options, {
    session: "optional",
    section: "ai_resolve",
    promptKey: "merge_prompt_file",
  });
  const trust = options.addressReview ? trustFrom(project.config, options.reviewer) : undefined;

  const ports = options.pr ? await namedPort(project, options.pr) : await trackedPorts(project, options.only);
  const own = ports.open[0]?.pull.baseBranch;
  const base = (options.pr && own) || (project.state.lastRun.base_branch ?? project.base ?? own ?? "");
  const results = ports.leftAlone.map((leftAlone) => leftAloneResult(project, leftAlone));
  if (ports.open.length) {
    const workspace = await openWorkspace(project, base);
    const work = await refreshPorts(workspace, ports.open, options.mergeTarget);
    results.push(...(await resolveAndPublish(workspace, work, options)));
  }

  const troubled = new Set(results.flatMap(({ id, outcome }) => (SOUND.includes(outcome) ? [] : id)));
  const sound = ports.open.filter(({ id }) => !troubled.has(id) && !isStuck(project.state.get(id)));
  // The agent's flags hold for these passes too, but for the prompt, which is the merge's.
  const given = { ...options, promptFile: undefined };
  const projectFor = (section: AgentSection["section"]): Project => ({
    ...project,
    config: withAgentFlags(project.config, { section }, given),
  });
  const once = project.config.pr_policy.honor_stall_reasons && !options.ignoreStalls;
  let ci: CiResult[] | undefined;
  if (options.analyzeFails) {
    const { analyzeFails } = await import("../lib/ci/analyze.ts");
    ci = await analyzeFails(projectFor("analyze_fails"), sound, { ...options, push: true, once });
  }
  let reviews: ReviewResult[] | undefined;
  if (trust) {
    const { addressReviews } = await import("../lib/review/address.ts");
    reviews = await addressReviews(projectFor("review_response"), sound, { trust, once });
  }

  if (!options.stateless) {
    await labelMergedPorts(project);
    await syncBoard(project);
  }

  const stuck = results.some(({ outcome }) => outcome === "conflict" || (options.pr && outcome === "passed_over"));
  const failed = anyFailed([...(ci ?? []), ...(reviews ?? [])]);
  const report = reportPass({ base, dry_run: options.dryRun, units: inOrder(results, ports.ids) }, stuck || failed);
  const text = [
    report.text,
    ...(ci?.length ? ["\nCI:", ...ci.map(describeCi)] : []),
    ...(reviews?.length ? ["\nReviews:", ...reviews.map(describeReview)] : []),
  ];
  return { ...report, data: { ...report.data, ci, reviews }, text: text.join("\n") };
});
