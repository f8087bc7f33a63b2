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
  max_iterations: count.default(15).describe("How often a red build goes back to the agent"),
  trusted_reviewers: strings.describe("The logins whose comments the agent may see"),
  trusted_associations: someOf(ASSOCIATIONS).describe(
    "Whole groups of authors to trust. `CONTRIBUTOR` is anyone who ever had a commit merged",
  ),
  reply_to_non_addressable: boolean.default(true).describe("Reply to the comments that get no commit"),
  post_summary_comment: boolean.default(false).describe("Also post the agent's summary, its commits and their cost"),
});

export const graph = section({
  issue_labels: strings.prefault(["releasy"]).describe("The labels of the graph issue, beside the base's name"),
  sync_progress: boolean.default(true).describe("Let other commands redraw the issue"),
  post_comment: boolean.default(true).describe("Say in a comment what `graph update` has changed"),
  apply_exclusions: boolean
    .default(true)
    .describe("Exclude a PR when a comment asks for that. If off, the wish is only reported"),
  minimize_addressed_comments: boolean.default(true).describe("Collapse the comments that were carried out"),
  trusted_associations: someOf(ASSOCIATIONS).describe(
    "If set, only those people with write access count who have one of these associations",
  ),
  trusted_reviewers: strings.describe("People with write access who count whatever their association"),
  command: filled.optional().describe("Claude's executable. Default: `ai_resolve.command`"),
  prompt_file: filled.optional().describe("A prompt in place of the built-in one"),
  timeout_seconds: count.default(1800).describe("The time limit for the call"),
});

export const analyzeFails = section({
  ...agentCallKeys,
  sources: someOf(["praktika", "actions"]).describe(
    "Where to read failures from. Default: both, or only `praktika` if a status links to its viewer",
  ),
  // The Python tool splits this one off from `other`.
  categories: someOf([...CI_CATEGORIES, "quick_functional"])
    .transform((names) => names.map((name) => (name === "quick_functional" ? "other" : name)))
    .describe("Only failed checks of these kinds. Default: all"),
  job_level_failures: boolean.default(true).describe("Also take failed checks that have nothing but a log"),
  max_iterations: count.default(6).describe("How often a red build goes back to the agent"),
  max_prs_per_run: count.default(0).describe("How many PRs may go to the agent in one command; 0 is all"),
  flaky_elsewhere_threshold: count
    .default(2)
    .describe("A test that fails on this many other ports is called a likely flake; 0 turns that hint off"),
  flaky_check_prs: count.default(12).describe("How many other ports to compare with; 0 is all"),
  post_comment_to_pr: boolean.default(true).describe("Sum up the analysis in a comment"),
  baseline_check: boolean.default(true).describe("Leave out the failures that the base has too"),
  baseline_scan_commits: count.default(25).describe("On how many of the base's commits to look for a finished run"),
  report_origins: strings
    .refine((urls) => urls.every((url) => /^https?:\/\//.test(url) && URL.canParse(url)), "must be http(s) URLs")
    .describe("Servers on a private network that reports may come from, such as `http://ci.internal:9000`"),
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
