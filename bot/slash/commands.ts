// The slash commands: the flags that each allows, and the scripts that it runs.

/** What a command's scripts are told. Only `flags`, `bases` and a `--head` come from the comment's text. */
export type Call = {
  /** The PR where the command was written. */
  pr: string;
  /** A project's base, or without a project, the branches that the comment names. */
  bases: string[];
  /** With `--all`, the command is about all ports. */
  all: boolean;
  /** The allowed flags that were given, to be passed on. */
  flags: string[];
  commenter: string;
  /** The id of the comment. */
  comment: number;
  /** In a project, how `pr add` lists the PR: an open one at the head that the commenter saw, and in its group if it has one. */
  listing?: string[];
};

export type BotCommand = {
  summary: string;
  /** The allowlist, besides `--project`. */
  flags: readonly string[];
  /** The scripts to run, in order. */
  steps: (call: Call) => string[][];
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

/** These are about a session or its settings. */
export const PROJECT_FLAGS = ["--head", "--retry-failed", "--no-retry-failed"];

// biome-ignore format: a line a command
export const COMMANDS: Record<string, BotCommand> = {
  port: { summary: "Port this PR to each named base (also `backport`)", flags: ["--head", "--redo", "--with-prerequisites", NO_AGENT], steps: (c) => c.listing ? [["pr", "add", c.pr, ...c.listing], run(c)] : [["port", c.pr, ...c.bases, ...c.flags, ...request(c)]] },
  run: { summary: "Port this PR, if a label, a request or the session asks for that", flags: [...PASS, "--merge-target", "--retry-failed", "--no-retry-failed", "--ignore-stalls", "--redo", NO_AGENT], steps: (c) => [run(c)] },
  refresh: { summary: "Keep the port current with its base", flags: [...PASS, "--merge-target", "--analyze-fails", "--address-review", NO_AGENT], steps: (c) => [["refresh", ...scope(c, "--only"), ...c.flags, ...(c.flags.includes("--address-review") ? [reviewer(c)] : [])]] },
  continue: { summary: "Carry on after a fix by hand", flags: PASS, steps: (c) => c.all ? [[c.listing ? "continue" : "refresh", ...c.flags]] : onEachBase("continue", c) },
  skip: { summary: "Give up this port", flags: [], steps: (c) => onEachBase("skip", c) },
  accept: { summary: "Record that the branch has all that it needs of this PR", flags: ["--reason"], steps: (c) => onEachBase("accept", { ...c, flags: [...c.flags, `--by=${c.commenter}`] }) },
  status: { summary: "Show where the port stands", flags: ["--all"], steps: () => [["status"]] },
  check: { summary: "Say whether this PR would port cleanly", flags: [], steps: (c) => [["check", c.pr, ...c.bases]] },
  audit: { summary: "Show which branches have this PR", flags: ["--all"], steps: (c) => [["audit", ...c.bases, "--markdown", ...scope(c, "--pr")]] },
  hold: { summary: "Keep this PR from being ported", flags: ["--reason"], steps: (c) => [["hold", c.pr, ...c.flags]] },
  unhold: { summary: "Lift the hold", flags: [], steps: (c) => [["unhold", c.pr]] },
  "address-review": { summary: "Let the agent answer the review, your comments included", flags: ["--dry-run", "--no-reply"], steps: (c) => [["address-review", "--pr", c.pr, reviewer(c), ...c.flags]] },
  "analyze-fails": { summary: "Let the agent look into red CI", flags: [...PASS, "--no-flaky-check"], steps: (c) => [["analyze-fails", ...scope(c, "--pr"), ...c.flags]] },
  deps: { summary: "Draw what this PR depends on", flags: ["--all"], steps: (c) => (c.bases.length ? c.bases.map((base) => [base]) : [[]]).map((base) => ["discover-deps", ...base, "--no-write", "--no-ai", ...scope(c, "--pr")]) },
  help: { summary: "Show this table", flags: [], steps: () => [] },
};

function scope({ all, pr }: Call, flag: string): string[] {
  return all ? [] : [flag, pr];
}

function run(call: Call): string[] {
  if (call.listing) return ["run", ...scope(call, "--only"), ...call.flags, ...request(call)];
  const named = call.flags.includes("--redo") && !call.all ? [call.pr] : ["--all", ...scope(call, "--only")];
  return ["port", ...named, ...call.flags, ...request(call)];
}

function onEachBase(name: string, { pr, bases, flags, listing }: Call): string[][] {
  return listing || bases.length === 0 ? [[name, pr, ...flags]] : bases.map((base) => [name, pr, base, ...flags]);
}

/** Names a `--redo` after its comment, so that a job which is started again does not redo twice. */
function request({ flags, comment }: Call): string[] {
  return flags.includes("--redo") ? [`--request=comment-${comment}`] : [];
}

/** Makes the commenter a trusted reviewer for this job. */
function reviewer({ commenter }: Call): string {
  return `--reviewer=${commenter}`;
}
