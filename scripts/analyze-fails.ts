#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { analyzeFails, skippedCi } from "../lib/ci/analyze.ts";
import { ciFlags } from "../lib/ci/flags.ts";
import { describeCi } from "../lib/ci/result.ts";
import { command } from "../lib/cli/command.ts";
import { flag, inSection, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { parsePrUrl } from "../lib/github/address.ts";
import { readPull } from "../lib/github/pulls/pulls.ts";
import { findOpenPorts } from "../lib/port/observe/open-ports.ts";
import { anyFailed } from "../lib/port/publish/added-commits.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { STATELESS, statelessFlags, statelessRules } from "../lib/project/agent-flags.ts";
import { openProject } from "../lib/project/project.ts";
import { fail, required } from "../lib/system/errors.ts";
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
  ...statelessRules<typeof flags>("maxPrs"),
];

const about = {
  summary: "Let the agent look into red CI, and fix what it can",
  examples: {
    "analyze-fails --pr 37": "Look into the failed checks of PR 37",
  },
  fails: "the work on a PR fails, the PR is from a fork, or no port has a PR. It exits 0 even if CI stays red",
  json: "`dry_run` and `prs`, as for `address-review` up to `comment_url`, and with `head_sha`, `unread` and `shards`. An `outcome` is `done`, `partial`, `unrelated`, `unresolved`, `no_failures`, `unreadable`, `skipped`, `listed` or `failed`. A shard has `name`, `category`, `url`, `outcome`, `detail`, `transcript`, `baseline_sha` and `failures` (`name`, `status`, `also_in`, `flaky_elsewhere`, and `baseline`: `old`, `new` or `unknown`)",
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  using project = await openProject(given, { session: "optional", agentFlags: "ci" });
  const options = await withUrls(project, given);
  const ports = await findOpenPorts(project, options);
  if (ports.ids.length === 0) {
    fail("not_found", "no tracked unit has a PR", { remedy: "Pass --pr, or open PRs with `releasy run`." });
  }
  if (options.pr && ports.open.length === 0) {
    const { state, fromFork } = await readPull(project.github, required(parsePrUrl(options.pr)));
    if (state === "open" && fromFork) fail("refused", `${options.pr} comes from a fork, where no fix can be pushed`);
  }
  const passedOver = ports.leftAlone.flatMap(({ id, reason }) => {
    const entry = project.state.get(id);
    const why =
      reason ?? (options.only && (entry?.rebase_pr_url ? `${id} is ${statusName(entry)}` : `${id} has no PR`));
    return why ? skippedCi(project, id, options.pr ?? entry?.rebase_pr_url ?? "", why) : [];
  });

  const prs = [...(await analyzeFails(project, ports.open, options)), ...passedOver];
  await shareDecisions(project);
  if (!options.dryRun && !options.stateless) await syncBoard(project);
  return {
    data: { dry_run: options.dryRun, prs },
    text: prs.map(describeCi).join("\n") || "No tracked PR is open.",
    exitCode: anyFailed(prs) ? 1 : 0,
  };
});
