#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag, inSection, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { anyFailed } from "../lib/port/publish/added-commits.ts";
import { OVERRIDES, STATELESS, statelessFlags } from "../lib/project/agent-flags.ts";
import { addressReviews } from "../lib/review/address.ts";
import { describeReview } from "../lib/review/result.ts";
import { parseSince, trustFrom } from "../lib/review/select.ts";
import { fail, required } from "../lib/system/errors.ts";
import { openTargets } from "../lib/targets/open.ts";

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

const rules: Rules<typeof flags> = [{ flag: "stateless", needs: ["pr"] }];

const about = {
  summary: "Let the agent act on trusted reviewers' comments",
  examples: {
    "address-review --pr 37 --reviewer alice": "Act on the new comments of alice on PR 37",
  },
  fails:
    "nobody is trusted, the PR is closed or from a fork, the agent fails, the build stays red, or a push or reply is refused",
  json: "`dry_run` and `prs`, each with `url`, `id`, `outcome` (`addressed`, `nothing_to_do`, `listed` or `failed`), `summary`, `next`, `commits` (`sha`, `subject`), `build`, `pushed`, `kept_at`, `cost_usd`, `comment_url`, `comments` (`kind`, `author`, `url`, `created_at`, `location`, `body`), `dropped` (a count for each reason), `replies` and `transcript`",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  const since = options.since === undefined ? undefined : parseSince(options.since);
  const overrides = [...OVERRIDES, "postSummaryComment"];
  using targets = await openTargets(options, { session: "optional", agentFlags: "review", agent: true, overrides });
  const trust = trustFrom(targets.context.config, options.reviewer);
  const { context, open, leftAlone } = required((await targets.openPorts(options))[0]);
  for (const { reason } of leftAlone) fail("refused", `cannot address the review: ${reason}`);

  const { reply, postSummaryComment: postSummary } = options;
  const prs = await addressReviews(context, open, { trust, since, reply, postSummary });
  await targets.conclude([]);
  return {
    data: { dry_run: options.dryRun, prs },
    text: prs.map(describeReview).join("\n"),
    exitCode: anyFailed(prs) ? 1 : 0,
  };
});
