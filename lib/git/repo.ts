// Starts git, with settings that keep the user's hooks and prompts out.
import { fail } from "../system/errors.ts";
import type { Variables } from "../system/invocation.ts";
import { debug } from "../system/output.ts";
import { $, type CommandLine, type ProcessOptions, type ProcessResult } from "../system/process.ts";
import { shellWord } from "../system/text.ts";

export type Sha = string;

/** What it takes to start git somewhere. */
export type GitContext = {
  dir: string;
  env: Variables;
  /** Variables that let git sign in, asked for anew before each call that may reach the network. */
  credentials: () => Promise<Variables>;
  /** A partial clone fetches missing objects from within any command. */
  partial?: boolean;
  /** A git that still runs at this time, by `Date.now`, is stopped. */
  deadline?: number;
};

export type Repo = GitContext & {
  gitDir: string;
  commonDir: string;
  /** Origin's name in this clone. */
  remote: string;
  shallow: boolean;
  objectFormat: "sha1" | "sha256";
  /** Git's settings by lower-case key. */
  settings: ReadonlyMap<string, string>;
  /** Each commit that we write gets the committer's `Signed-off-by` line. */
  signsOff?: boolean;
  /** Under `--dry-run`: moving a branch or pushing is then a bug. */
  readOnly: boolean;
};

type GitOptions = Partial<Pick<ProcessOptions, "input" | "env" | "cwd" | "uninterruptible">> & { network?: boolean };

const SETTINGS = [
  "core.hooksPath=/dev/null",
  "core.fsmonitor=false",
  "core.quotePath=false",
  "color.ui=false",
  // In the background, git's housekeeping would hold locks on the refs that we are about to move.
  "gc.autoDetach=false",
  "maintenance.autoDetach=false",
  "log.showSignature=false",
  "rerere.enabled=false",
  "merge.renameLimit=999999",
  "merge.directoryRenames=true",
].flatMap((setting) => ["-c", setting]);

const NON_INTERACTIVE: Variables = {
  GIT_TERMINAL_PROMPT: "0",
  GIT_EDITOR: "true",
  GIT_PAGER: "cat",
  GIT_OPTIONAL_LOCKS: "0",
  GIT_LITERAL_PATHSPECS: "1",
  LANGUAGE: "C",
  // Set when we are started from a hook or an alias; they would point git at another repo.
  GIT_DIR: undefined,
  GIT_WORK_TREE: undefined,
  GIT_INDEX_FILE: undefined,
};

const NOT_STARTED = 127;
const UNKNOWN_OPTION = 129;

/** Runs git and leaves the exit code to the caller. */
export function tryGit(at: GitContext, options: GitOptions = {}): CommandLine<ProcessResult> {
  return async (...line) => {
    const credentials = options.network || at.partial ? await at.credentials() : {};
    return $({
      ...{ cwd: at.dir, ...options, prefix: ["git", ...SETTINGS] },
      env: { ...at.env, ...NON_INTERACTIVE, ...credentials, ...options.env },
      timeoutMs: at.deadline && Math.max(1, at.deadline - Date.now()),
      onCommand: (words) => debug(`$ git ${words.map(shellWord).join(" ")}`),
    })(...line);
  };
}

export function gitBytes(at: GitContext, options?: GitOptions): CommandLine<Buffer> {
  return async (...line) => {
    const result = await tryGit(at, options)(...line);
    return result.exitCode === 0 ? result.stdout : failWithReason(result);
  };
}

/** Runs git and gives its output without the last line feed; a failure throws with git's own reason. */
export function git(at: GitContext, options?: GitOptions): CommandLine<string> {
  return async (...line) => (await gitBytes(at, options)(...line)).toString().replace(/\n$/, "");
}

/** For what must not stop halfway, and for cleaning up: it runs to its end after Ctrl-C too. */
export function gitUninterrupted(at: GitContext, options?: GitOptions): CommandLine<string> {
  return git(at, { ...options, uninterruptible: true });
}

export function failWithReason(result: ProcessResult): never {
  const reason = result.stderr.replace(/^usage: [\s\S]*/m, "").trim() || `exit code ${result.exitCode}`;
  const missingOrOld = result.exitCode === NOT_STARTED || result.exitCode === UNKNOWN_OPTION;
  return fail("git", `git ${result.words[0]} failed: ${reason}`, {
    remedy: missingOrOld ? "RelEasy needs git 2.39 or later; `releasy doctor` checks that." : undefined,
  });
}

export function assertWritable(repo: Repo): void {
  if (repo.readOnly) fail("internal", "a dry run tried to change the repo");
}

export function fields(output: string, separator: string): string[] {
  return output.split(separator).filter(Boolean);
}

/** The input for git's `-z --stdin`. */
export function nulSeparated(items: string[]): string {
  return items.map((item) => `${item}\0`).join("");
}
