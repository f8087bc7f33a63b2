// The config's settings for the agent.
import { z } from "zod";
import {
  asBoolean,
  boolean,
  color,
  count,
  filled,
  list,
  noEffect,
  number,
  optionalText,
  section,
  strings,
} from "./values.ts";

/** Keys of every section that starts the agent with tools. A prompt file that is unset is looked for in `prompts/`. */
export const agentCallKeys = {
  command: filled.default("claude").describe("Claude's executable, started without a shell"),
  prompt_file: filled.optional().describe("A prompt in place of the built-in one"),
  timeout_seconds: count.default(7200).describe("The time limit for each call of the agent; 0 is none"),
  allowed_tools: list(filled).describe(
    "Claude's tools, in place of the default ones. `{work_dir}` stands for the clone",
  ),
  extra_args: list(z.string()).describe("More words for Claude's command line. `{work_dir}` stands for the clone"),
};

const autoAddPrerequisites = z.preprocess(
  (value) => (typeof asBoolean(value) === "boolean" ? { enabled: value } : value),
  section({
    enabled: boolean
      .default(false)
      .describe(
        "Put the PRs that the agent says must come first in front of the port, and start over. `true` in place of this section does the same",
      ),
    max_prereq_depth: count.default(7).describe("How often a port may start over"),
    ...noEffect("a prerequisite needs no label", "require_origin_prereq_label"),
  }),
);

const aiResolve = section({
  enabled: boolean.default(false).describe("Let the agent resolve conflicts in `run`, `refresh` and `continue`"),
  ...agentCallKeys,
  merge_prompt_file: filled.optional().describe("The prompt for a merge of the base"),
  split_prompt_file: filled
    .optional()
    .describe("The prompt for a pick. With `split_conflict_commit: false`, `prompt_file` is used"),
  fix_build_prompt_file: filled.optional().describe("The prompt for a red build"),
  split_conflict_commit: boolean
    .default(true)
    .describe(
      "Commit the conflict markers and then the resolution, so that the resolution shows as a diff. Turn it off if every commit must build",
    ),
  max_iterations: count.default(5).describe("How often a red build goes back to the agent"),
  build_command: z
    .string()
    .optional()
    .describe(
      "The shell command that checks all of the agent's work. Default: `cd build && ninja` if the clone has `build/`, else none",
    ),
  build_timeout_seconds: count.default(7200).describe("The time limit for each build; 0 is none"),
  build_log_tail_lines: count.default(500).describe("How many of a red log's last lines the agent gets"),
  api_retries: count
    .default(3)
    .describe("How often a call is repeated, from a clean start, after a temporary API error"),
  api_retry_backoff_seconds: number.default(15).describe("The pause before such a repeat"),
  auto_add_prerequisite_prs: autoAddPrerequisites.prefault({}),
  label: filled.default("ai-resolved").describe("The label of a port that the agent has worked on"),
  label_color: color.default("8B5CF6").describe("That label's colour"),
  needs_attention_label: filled.default("ai-needs-attention").describe("The label of a port that stops at a conflict"),
  needs_attention_label_color: color.default("D93F0B").describe("That label's colour"),
  missing_prereqs_label: filled
    .default("missing-prerequisites")
    .describe("A label that is created for your own use, and put on no PR"),
  missing_prereqs_label_color: color.default("E4E669").describe("That label's colour"),
  auto_prereq_label: filled
    .default("auto-prereq-added")
    .describe("The label of a port to which prerequisites were added"),
  auto_prereq_label_color: color.default("0E8A16").describe("That label's colour"),
  ...noEffect("RelEasy always runs build_command itself", "deterministic_build", "resolve_only_prompt_file"),
  ...noEffect("max_iterations bounds the attempts to fix a build", "max_build_attempts", "max_verify_iterations"),
  ...noEffect(
    "a unit is tried again when its base, sources or context change",
    ...["max_verify_resume_attempts", "max_resume_base_drift", "max_dead_end_attempts"],
  ),
  ...noEffect(
    "put the tests into build_command",
    ...["run_pr_tests", "test_file_globs", "test_timeout_seconds", "run_tests_prompt_file"],
  ),
  ...noEffect(
    "a unit that meets a usage limit is tried again by the next run",
    ...["wait_on_session_exhaustion", "session_exhaustion_max_wait_hours"],
    ...["session_exhaustion_poll_minutes", "session_exhaustion_extra_patterns"],
  ),
  ...noEffect("work that fails a check is rolled back", "postcondition_retries", "warn_on_unfixed_postconditions"),
  ...noEffect(
    "no second agent audits the first",
    ...["verify_resolution", "verify_prompt_file", "verify_timeout_seconds", "verify_label", "verify_label_color"],
  ),
});

const aiChangelog = section({
  enabled: boolean
    .default(false)
    .describe(
      "Have the agent write one changelog entry for each group. If that fails, the first entry among its PRs is used",
    ),
  command: filled.default("claude").describe("Claude's executable"),
  prompt_file: filled.optional().describe("A prompt in place of the built-in one"),
  timeout_seconds: count.default(300).describe("The time limit for the call"),
  max_pr_body_chars: count.default(3000).describe("How much of each PR's body the agent gets"),
});

/** The first two are the Python tool's ways to reach the same models. */
export const BACKENDS = ["cli", "api", "claude", "codex", "command"] as const;

export const backendName = z.enum(BACKENDS).transform((name) => (name === "cli" || name === "api" ? "claude" : name));

const aiCodex = section({
  command: filled.default("codex").describe("Codex's executable"),
  model: optionalText.describe("Default: `ai_model`"),
  reasoning_effort: optionalText.describe("Default: `ai_effort`"),
  extra_args: list(z.string()).describe("More words for Codex's command line"),
});

const variableNames = strings.refine(
  (names) => names.every((name) => /^[A-Za-z_]\w*$/.test(name)),
  "must be names of variables",
);

const sandbox = section({
  enabled: boolean
    .optional()
    .describe("Run the agent and the build in the sandbox. Default: on for `port`, and off for a project"),
  network: boolean.default(false).describe("Let a build use the network"),
  paths: strings.describe(
    "More folders for the agent and the build, such as `~/.cache/ccache`. One that ends in `:ro` is read-only",
  ),
  variables: variableNames.describe("More variables for both, by name, such as `JAVA_HOME`"),
  agent_paths: strings.describe("More folders for the agent alone"),
  agent_variables: variableNames.describe("More variables for the agent alone"),
});

export const agentKeys = {
  ai_backend: backendName.default("claude").describe("The kind of agent. `cli` and `api` mean `claude`"),
  ai_codex: aiCodex,
  ai_command: list(z.string()).describe("With `ai_backend: command`: the program and its arguments"),
  ai_model: optionalText.describe("The model of every call. Default: that of the agent's CLI"),
  ai_effort: z
    .enum(["low", "medium", "high", "xhigh", "max"])
    .optional()
    .describe("The effort of every call. Default: that of the agent's CLI"),
  ai_max_cost_usd: number.optional().describe("The most that one command may spend on the agent"),
  ai_resolve: aiResolve,
  ai_changelog: aiChangelog,
  ai_transcript_days: count.default(90).describe("How long transcripts and build logs are kept; 0 is for ever"),
  sandbox,
  ...noEffect("ai_backend: api runs the claude CLI, which reads ANTHROPIC_API_KEY", "ai_api"),
};
