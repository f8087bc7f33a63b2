// The slash commands: the flags that each allows, and the scripts that it runs.

/** What a command's scripts are told. Only `flags` and a `--head` come from the comment's text. */
export type Target = {
  /** The PR where the command was written. */
  pr: string;
  /** That of the project. */
  base: string;
  /** `[flag, pr]`, or nothing under `--all`. */
  scope: (flag: string) => string[];
  /** The allowed flags that were given, to be passed on. */
  flags: string[];
  /** How `pr add` lists it: an open PR at the head that the commenter saw, and in its group if it has one. */
  listing: string[];
  /** Makes the commenter a trusted reviewer for this job. */
  reviewer: string;
  /** Names a `--redo` after its comment, so that a job which is started again does not redo twice. */
  request: string;
};

export type BotCommand = {
  summary: string;
  /** The allowlist, besides `--project`. */
  flags: readonly string[];
  /** The scripts to run, in order; the last one's result is the reply. */
  steps: (target: Target) => string[][];
};

/** The flags that take a value, and what it may look like. None can name a path, program, prompt or remote. */
export const VALUES: Record<string, { name: string; shape: RegExp }> = {
  "--project": { name: "<name>", shape: /^\w[\w./-]{0,99}$|^[\w.-]{1,64}$/ },
  "--head": { name: "<sha>", shape: /^[0-9a-f]{40}([0-9a-f]{24})?$/ },
  "--reason": { name: '"<text>"', shape: /^[^\p{Cc}\p{Cf}]{1,200}$/u },
};

/** The flags that the bot acts on itself. */
export const OWN_FLAGS = ["--project", "--all", "--head"];

const PASS = ["--all", "--dry-run"];
export const NO_AGENT = "--no-resolve-conflicts";

// biome-ignore format: a line a command
export const COMMANDS: Record<string, BotCommand> = {
  port: { summary: "Port this PR to each named base (also `backport`)", flags: ["--head", "--redo", "--with-prerequisites", NO_AGENT], steps: (t) => [["pr", "add", t.pr, ...t.listing], ["run", "--only", t.pr, ...t.flags, ...(t.flags.includes("--redo") ? [t.request] : [])]] },
  run: { summary: "Port this PR, if the session selects it", flags: [...PASS, "--merge-target", "--retry-failed", "--no-retry-failed", "--ignore-stalls", "--redo", NO_AGENT], steps: (t) => [["run", ...t.scope("--only"), ...t.flags, ...(t.flags.includes("--redo") ? [t.request] : [])]] },
  refresh: { summary: "Keep the port current with its base", flags: [...PASS, "--merge-target", "--analyze-fails", "--address-review", NO_AGENT], steps: (t) => [["refresh", ...t.scope("--only"), ...t.flags, ...(t.flags.includes("--address-review") ? [t.reviewer] : [])]] },
  continue: { summary: "Carry on after a fix by hand", flags: PASS, steps: (t) => [["continue", ...t.scope("--branch"), ...t.flags]] },
  skip: { summary: "Give up this port", flags: [], steps: (t) => [["skip", "--branch", t.pr]] },
  status: { summary: "Show where the port stands", flags: ["--all"], steps: () => [["status"]] },
  check: { summary: "Say whether this PR would port cleanly", flags: [], steps: (t) => [["check", t.pr, t.base]] },
  audit: { summary: "Show which branches have this PR", flags: ["--all"], steps: (t) => [["audit", t.base, "--markdown", ...t.scope("--pr")]] },
  hold: { summary: "Keep this PR from being ported", flags: ["--reason"], steps: (t) => [["hold", t.pr, ...t.flags]] },
  unhold: { summary: "Lift the hold", flags: [], steps: (t) => [["unhold", t.pr]] },
  "address-review": { summary: "Let the agent answer the review, your comments included", flags: ["--dry-run", "--no-reply"], steps: (t) => [["address-review", "--pr", t.pr, t.reviewer, ...t.flags]] },
  "analyze-fails": { summary: "Let the agent look into red CI", flags: [...PASS, "--no-flaky-check"], steps: (t) => [["analyze-fails", ...t.scope("--pr"), ...t.flags]] },
  deps: { summary: "Draw what this PR depends on", flags: ["--all"], steps: (t) => [["discover-deps", "--no-write", "--no-ai", ...t.scope("--pr")]] },
  help: { summary: "Show this table", flags: [], steps: () => [] },
};
