#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { flag, inSection, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { findOpenPorts } from "../lib/port/observe/open-ports.ts";
import { anyFailed } from "../lib/port/publish/added-commits.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { STATELESS, statelessFlags, statelessRules } from "../lib/project/agent-flags.ts";
import { openProject } from "../lib/project/project.ts";
import { addressReviews } from "../lib/review/address.ts";
import { describeReview } from "../lib/review/result.ts";
import { parseSince, trustFrom } from "../lib/review/select.ts";
import { fail } from "../lib/system/errors.ts";

const flags = {
  pr: { ...flag.prUrl("The PR, tracked or not; its branch must be on origin"), required: true },
  reviewer: flag.repeatable("<login>", "Trust this reviewer too, beside review_response.trusted_reviewers; repeatable"),
  since: flag.text("<url-or-time>", "Only comments after this one, or from this ISO 8601 time on (default: new ones)"),
  reply: flag.either("Answer comments that get no commit (default: review_response.reply_to_non_addressable)"),
  workDir,
  dryRun: flag.toggle("List the comments that the agent would get, and write nothing"),
  ...statelessFlags,
  ...inSection(STATELESS, {
    postSummaryComment: flag.either("Sum up in a comment (default: review_response.post_summary_comment)"),
  }),
};

const rules: Rules<typeof flags> = statelessRules("postSummaryComment");

const about = {
  summary: "Let the agent act on trusted reviewers' comments",
  examples: {
    "address-review --pr 37 --reviewer alice": "Act on the new comments of alice on PR 37",
  },
  fails:
    "nobody is trusted, the PR is closed or from a fork, the agent fails, the build stays red, or a push or reply is refused",
  json: "`dry_run` and `prs`, each with `url`, `id`, `outcome` (`addressed`, `nothing_to_do`, `listed` or `failed`), `summary`, `next`, `commits` (`sha`, `subject`), `build`, `pushed`, `kept_at`, `cost_usd`, `comment_url`, `comments` (`kind`, `author`, `url`, `created_at`, `location`, `body`), `dropped` (a count for each reason), `replies` and `transcript`",
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  const since = given.since === undefined ? undefined : parseSince(given.since);
  using project = await openProject(given, { session: "optional", agentFlags: "review" });
  const options = await withUrls(project, given);
  const trust = trustFrom(project.config, options.reviewer);
  const { open, leftAlone } = await findOpenPorts(project, options);
  for (const { reason } of leftAlone) fail("refused", `cannot address the review: ${reason}`);

  const { reply, postSummaryComment: postSummary } = options;
  const prs = await addressReviews(project, open, { trust, since, reply, postSummary });
  await shareDecisions(project);
  if (!options.dryRun && !options.stateless) await syncBoard(project);
  return {
    data: { dry_run: options.dryRun, prs },
    text: prs.map(describeReview).join("\n"),
    exitCode: anyFailed(prs) ? 1 : 0,
  };
});
