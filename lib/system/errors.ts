// The one kind of error that commands fail with, and its codes.
import { mask } from "./secrets.ts";

/** Every kind of failure, with its exit code and the remedy shown when the thrower has no better one. */
// biome-ignore format: a table
export const FAILURES = {
  usage: { means: "The command line is wrong", exitCode: 2, remedy: "Run the command with --help." },
  config: { means: "A setting is missing or wrong", exitCode: 1, remedy: "Fix the setting and run the command again." },
  state: { means: "The state file cannot be used", exitCode: 1, remedy: "`releasy where` prints the state file's path." },
  file: { means: "A file cannot be read or written", exitCode: 1, remedy: "Check the path, its permissions and the free disk space." },
  locked: { means: "Another command is using the project", exitCode: 1, remedy: "Wait for that command to finish." },
  token: { means: "There is no token, or GitHub refuses it", exitCode: 1, remedy: "Set RELEASY_GITHUB_TOKEN to a valid token, or sign in with `gh auth login`." },
  github: { means: "A request to GitHub has failed", exitCode: 1, remedy: "Check the token's access to the repo, then run the command again." },
  rate_limit: { means: "GitHub's rate limit was reached", exitCode: 1, remedy: "Run the command again later; it carries on where it stopped." },
  git: { means: "A git command has failed", exitCode: 1, remedy: "--verbose shows each git command." },
  checkout: { means: "Your checkout is in the way", exitCode: 1, remedy: "Commit or stash your work, or use another --work-dir." },
  agent: { means: "The agent has failed, or its answer cannot be used", exitCode: 1, remedy: "The agent's transcript has the details." },
  registry: { means: "A package registry has failed", exitCode: 1, remedy: "Fix that, and run the command again; nothing is published twice." },
  not_found: { means: "There is no such unit, PR, tag or package", exitCode: 1, remedy: "`releasy status` lists the tracked units." },
  refused: { means: "Going on would lose work, or is not allowed", exitCode: 1, remedy: "" },
  interrupted: { means: "Ctrl-C or SIGTERM has stopped the command", exitCode: 130, remedy: "Run the command again; it carries on where it stopped." },
  internal: { means: "A bug in RelEasy", exitCode: 1, remedy: "This is a bug in RelEasy; --verbose shows where." },
} as const;

export type ErrorCode = keyof typeof FAILURES;

type Details = { remedy?: string; exitCode?: number; cause?: unknown };

export class ReleasyError extends Error {
  readonly remedy: string;
  readonly exitCode: number;

  constructor(
    readonly code: ErrorCode,
    message: string,
    details: Details = {},
  ) {
    // Messages quote git and GitHub, and end up in the state and on the board.
    super(mask(message), { cause: details.cause });
    this.remedy = details.remedy ?? FAILURES[code].remedy;
    this.exitCode = details.exitCode ?? FAILURES[code].exitCode;
  }
}

export function fail(code: ErrorCode, message: string, details?: Details): never {
  throw new ReleasyError(code, message, details);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function asReleasyError(error: unknown): ReleasyError {
  if (error instanceof ReleasyError) return error;
  if (error instanceof SuppressedError) return asReleasyError(error.suppressed);
  const fromFileSystem = error instanceof Error && "syscall" in error;
  return new ReleasyError(fromFileSystem ? "file" : "internal", messageOf(error), { cause: error });
}

/** For work that may fail without ending the command: returns the failure if it is of one of these kinds. */
export function rethrowUnless(error: unknown, ...codes: ErrorCode[]): ReleasyError {
  if (error instanceof ReleasyError && codes.includes(error.code)) return error;
  throw error;
}

/** For work whose failure, of whatever kind, is only reported. */
export function rethrowIfInterrupted(thrown: unknown): ReleasyError {
  const error = asReleasyError(thrown);
  if (error.code === "interrupted") throw error;
  return error;
}

/** For a lookup that cannot miss unless our own code is wrong. */
export function required<T>(value: T | undefined | null): T {
  if (value === undefined || value === null) throw new Error("an expected value is missing");
  return value;
}
