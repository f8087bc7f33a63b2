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
  command: filled.default("claude"),
  prompt_file: filled.optional(),
  timeout_seconds: count.default(7200),
  allowed_tools: list(filled),
  extra_args: list(z.string()),
};

const autoAddPrerequisites = z.preprocess(
  (value) => (typeof asBoolean(value) === "boolean" ? { enabled: value } : value),
  section({
    enabled: boolean.default(false),
    max_prereq_depth: count.default(7),
    ...noEffect("a prerequisite needs no label", "require_origin_prereq_label"),
  }),
);

const aiResolve = section({
  enabled: boolean.default(false),
  ...agentCallKeys,
  merge_prompt_file: filled.optional(),
  split_prompt_file: filled.optional(),
  fix_build_prompt_file: filled.optional(),
  split_conflict_commit: boolean.default(true),
  max_iterations: count.default(5),
  build_command: z.string().optional(),
  build_timeout_seconds: count.default(7200),
  build_log_tail_lines: count.default(500),
  api_retries: count.default(3),
  api_retry_backoff_seconds: number.default(15),
  auto_add_prerequisite_prs: autoAddPrerequisites.prefault({}),
  label: filled.default("ai-resolved"),
  label_color: color.default("8B5CF6"),
  needs_attention_label: filled.default("ai-needs-attention"),
  needs_attention_label_color: color.default("D93F0B"),
  missing_prereqs_label: filled.default("missing-prerequisites"),
  missing_prereqs_label_color: color.default("E4E669"),
  auto_prereq_label: filled.default("auto-prereq-added"),
  auto_prereq_label_color: color.default("0E8A16"),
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
  enabled: boolean.default(false),
  command: filled.default("claude"),
  prompt_file: filled.optional(),
  timeout_seconds: count.default(300),
  max_pr_body_chars: count.default(3000),
});

/** The first two are the Python tool's ways to reach the same models. */
export const BACKENDS = ["cli", "api", "claude", "codex", "command"] as const;

export const backendName = z.enum(BACKENDS).transform((name) => (name === "cli" || name === "api" ? "claude" : name));

const aiCodex = section({
  command: filled.default("codex"),
  model: optionalText,
  reasoning_effort: optionalText,
  extra_args: list(z.string()),
});

const variableNames = strings.refine(
  (names) => names.every((name) => /^[A-Za-z_]\w*$/.test(name)),
  "must be names of variables",
);

const sandbox = section({
  /** Unset, it is on for `port` and off for a project. */
  enabled: boolean.optional(),
  network: boolean.default(false),
  paths: strings,
  variables: variableNames,
  agent_paths: strings,
  agent_variables: variableNames,
});

export const agentKeys = {
  ai_backend: backendName.default("claude"),
  ai_codex: aiCodex,
  ai_command: list(z.string()),
  ai_model: optionalText,
  ai_effort: z.enum(["low", "medium", "high", "xhigh", "max"]).optional(),
  ai_max_cost_usd: number.optional(),
  ai_resolve: aiResolve,
  ai_changelog: aiChangelog,
  ai_transcript_days: count.default(90),
  sandbox,
  ...noEffect("ai_backend: api runs the claude CLI, which reads ANTHROPIC_API_KEY", "ai_api"),
};
