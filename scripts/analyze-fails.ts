#!/usr/bin/env bun
import { analyzeFails, skippedCi } from "../lib/ci/analyze.ts";
import { ciFlags } from "../lib/ci/flags.ts";
import { type CiResult, describeCi } from "../lib/ci/result.ts";
import { command } from "../lib/cli/command.ts";
import { flag, inSection, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { anyFailed } from "../lib/port/publish/added-commits.ts";
import { OVERRIDES, STATELESS, statelessFlags } from "../lib/project/agent-flags.ts";
import { fail } from "../lib/system/errors.ts";
import { openTargets } from "../lib/targets/open.ts";
import { statusName } from "../lib/unit/status.ts";

const flags = {
  pr: flag.prUrl("This PR of origin, tracked or not (default: every tracked port PR)"),
  only: flag.idOrPrUrl("Only the tracked unit with this id, branch, source PR or port PR"),
  workDir,
  dryRun: flag.toggle("List the failures and their flaky-elsewhere counts, and write nothing"),
  push: flag.eitherOr(true, "Push the agent's commits, never by force"),
  ...ciFlags,
  ...statelessFlags,
  ...inSection(STATELESS, { maxPrs: flag.integer("<n>", "At most this many PRs go to the agent; 0 is no limit") }),
};

const rules: Rules<typeof flags> = [
  { flag: "only", excludes: ["pr", "stateless"], message: "--only cannot be used with --pr or --stateless" },
  { flag: "stateless", needs: ["pr"] },
];

const about = {
  summary: "Let the agent look into red CI, and fix what it can",
  examples: {
    "analyze-fails --pr 37": "Look into the failed checks of PR 37",
  },
  fails: "the work on a PR fails, the PR is from a fork, or no port has a PR. It exits 0 even if CI stays red",
  json: "`dry_run` and `prs`, as for `address-review` up to `comment_url`, and with `head_sha`, `unread` and `shards`. An `outcome` is `done`, `partial`, `unrelated`, `unresolved`, `no_failures`, `unreadable`, `skipped`, `listed` or `failed`. A shard has `name`, `category`, `url`, `outcome`, `detail`, `transcript`, `baseline_sha` and `failures` (`name`, `status`, `also_in`, `flaky_elsewhere`, and `baseline`: `old`, `new` or `unknown`)",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  const overrides = [...OVERRIDES, "maxPrs"];
  using targets = await openTargets(options, { session: "optional", agentFlags: "ci", agent: true, overrides });
  const all = await targets.openPorts(options);
  if (all.every(({ ids }) => ids.length === 0))
    fail("not_found", "no tracked unit has a PR", { remedy: "Pass --pr, or open a port first." });

  const prs: CiResult[] = [];
  for (const { context, open, leftAlone, named, pass } of all) {
    if (pass?.failure) throw pass.failure;
    if (named?.state === "open" && named.fromFork)
      fail("refused", `${named.url} comes from a fork, where no fix can be pushed`);
    prs.push(...(await analyzeFails(context, open, options)));
    for (const { id, reason } of leftAlone) {
      const entry = context.state.get(id);
      const why =
        reason ?? (options.only && (entry?.rebase_pr_url ? `${id} is ${statusName(entry)}` : `${id} has no PR`));
      if (why) prs.push(skippedCi(context, id, named?.url ?? entry?.rebase_pr_url ?? "", why));
    }
  }
  await targets.conclude([]);
  return {
    data: { dry_run: options.dryRun, prs },
    text: prs.map(describeCi).join("\n") || "No tracked PR is open.",
    exitCode: anyFailed(prs) ? 1 : 0,
  };
});
