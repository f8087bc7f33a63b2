// The config's settings for `address-review`, `analyze-fails` and `graph`.
import { z } from "zod";
import { agentCallKeys } from "./agent.ts";
import { boolean, count, filled, noEffect, section, strings } from "./values.ts";

const ASSOCIATIONS = "OWNER MEMBER COLLABORATOR CONTRIBUTOR FIRST_TIME_CONTRIBUTOR FIRST_TIMER MANNEQUIN NONE".split(
  " ",
);

/** In the order in which their shards are worked on. */
export const CI_CATEGORIES = ["fasttest", "stateless", "integration", "regression", "other", "actions"] as const;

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

export const graph = section({
  issue_labels: strings.prefault(["releasy"]),
  sync_progress: boolean.default(true),
  post_comment: boolean.default(true),
  apply_exclusions: boolean.default(true),
  minimize_addressed_comments: boolean.default(true),
  /** They can only narrow the writers. */
  trusted_associations: someOf(ASSOCIATIONS),
  trusted_reviewers: strings,
  command: filled.optional(),
  prompt_file: filled.optional(),
  timeout_seconds: count.default(1800),
});

export const analyzeFails = section({
  ...agentCallKeys,
  sources: someOf(["praktika", "actions"]),
  // The Python tool splits this one off from `other`.
  categories: someOf([...CI_CATEGORIES, "quick_functional"]).transform((names) =>
    names.map((name) => (name === "quick_functional" ? "other" : name)),
  ),
  job_level_failures: boolean.default(true),
  max_iterations: count.default(6),
  max_prs_per_run: count.default(0),
  flaky_elsewhere_threshold: count.default(2),
  flaky_check_prs: count.default(12),
  post_comment_to_pr: boolean.default(true),
  baseline_check: boolean.default(true),
  baseline_scan_commits: count.default(25),
  /** Servers on a private network that a report may be fetched from. */
  report_origins: strings.refine(
    (urls) => urls.every((url) => /^https?:\/\//.test(url) && URL.canParse(url)),
    "must be http(s) URLs",
  ),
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
