// The config's settings for `address-review` and `analyze-fails`.
import { z } from "zod";
import { agentCallKeys } from "./agent.ts";
import { boolean, count, noEffect, section, strings } from "./values.ts";

const ASSOCIATIONS = "OWNER MEMBER COLLABORATOR CONTRIBUTOR FIRST_TIME_CONTRIBUTOR FIRST_TIMER MANNEQUIN NONE".split(
  " ",
);

/** In the order in which their shards are worked on. */
export const CI_CATEGORIES = ["fasttest", "stateless", "integration", "other", "actions"] as const;

/** Words from a fixed set, in any case. */
function someOf<const Word extends string>(words: readonly Word[]): z.ZodType<Word[]> {
  const spelled = (given: unknown): unknown =>
    words.find((word) => word.toLowerCase() === String(given).toLowerCase()) ?? given;
  return strings.pipe(z.array(z.preprocess(spelled, z.enum(words))) as z.ZodType<Word[], string[]>);
}

export const reviewResponse = section({
  ...agentCallKeys,
  max_iterations: count.default(15),
  trusted_reviewers: strings,
  trusted_associations: someOf(ASSOCIATIONS),
  reply_to_non_addressable: boolean.default(true),
  post_summary_comment: boolean.default(false),
});

export const analyzeFails = section({
  ...agentCallKeys,
  sources: someOf(["praktika", "actions"]),
  // The Python tool splits these two off from `other`.
  categories: someOf([...CI_CATEGORIES, "quick_functional", "regression"]).transform((names) =>
    names.map((name) => (name === "quick_functional" || name === "regression" ? "other" : name)),
  ),
  job_level_failures: boolean.default(true),
  max_iterations: count.default(6),
  max_prs_per_run: count.default(0),
  flaky_elsewhere_threshold: count.default(2),
  flaky_check_prs: count.default(12),
  post_comment_to_pr: boolean.default(true),
  ...noEffect("failures are compared with other tracked PRs, not the base", "baseline_check", "baseline_scan_commits"),
  ...noEffect(
    "RelEasy checks and builds the agent's commits itself; no second agent audits them",
    "verify_outcome",
    "verify_prompt_file",
    "verify_timeout_seconds",
    "verify_label",
    "verify_label_color",
    "max_investigation_rounds",
  ),
});
