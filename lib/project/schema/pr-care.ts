import { z } from "zod";
import { agentCallKeys } from "./agent.ts";
import { boolean, count, section, strings } from "./values.ts";

export const reviewResponse = section({
  ...agentCallKeys,
  max_iterations: count.default(15),
  trusted_reviewers: strings,
  trusted_associations: strings,
  reply_to_non_addressable: boolean.default(true),
  post_summary_comment: boolean.default(false),
});

export const analyzeFails = section({
  ...agentCallKeys,
  sources: z.array(z.enum(["praktika", "actions"])).optional(),
  max_iterations: count.default(6),
  max_prs_per_run: count.default(0),
  flaky_elsewhere_threshold: count.default(2),
  flaky_check_prs: count.default(12),
  post_comment_to_pr: boolean.default(true),
});
