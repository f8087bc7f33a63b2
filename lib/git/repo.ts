import { fail } from "../system/errors.ts";
import type { Variables } from "../system/invocation.ts";
import { debug } from "../system/output.ts";
import { type ProcessResult, runProcess } from "../system/process.ts";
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
  /** Under `--dry-run`: moving a branch or pushing is then a bug. */
  readOnly: boolean;
};

export type GitOptions = {
  input?: string | Buffer;
  env?: Variables;
  cwd?: string;
  network?: boolean;
  uninterruptible?: boolean;
};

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
export async function tryGit(at: GitContext, args: string[], options: GitOptions = {}): Promise<ProcessResult> {
  debug(`$ git ${args.map(shellWord).join(" ")}`);
  const credentials = options.network || at.partial ? await at.credentials() : {};
  return runProcess(["git", ...SETTINGS, ...args], {
    cwd: options.cwd ?? at.dir,
    env: { ...at.env, ...NON_INTERACTIVE, ...credentials, ...options.env },
    input: options.input,
    timeoutMs: at.deadline && Math.max(1, at.deadline - Date.now()),
    uninterruptible: options.uninterruptible,
  });
}

export async function gitBytes(at: GitContext, args: string[], options?: GitOptions): Promise<Buffer> {
  const result = await tryGit(at, args, options);
  if (result.exitCode !== 0) failWithReason(args[0] ?? "", result);
  return result.stdout;
}

/** Runs git and gives its output without the last line feed; a failure throws with git's own reason. */
export async function git(at: GitContext, args: string[], options?: GitOptions): Promise<string> {
  return (await gitBytes(at, args, options)).toString().replace(/\n$/, "");
}

export function failWithReason(subcommand: string, result: ProcessResult): never {
  const reason = result.stderr.replace(/^usage: [\s\S]*/m, "").trim() || `exit code ${result.exitCode}`;
  const missingOrOld = result.exitCode === NOT_STARTED || result.exitCode === UNKNOWN_OPTION;
  return fail("git", `git ${subcommand} failed: ${reason}`, {
    remedy: missingOrOld ? "RelEasy needs git 2.39 or later; `releasy doctor` checks that." : undefined,
  });
}

export function assertWritable(repo: Repo): void {
  if (repo.readOnly) fail("internal", "a dry run tried to change the repo");
}

export function fields(output: string, separator: string): string[] {
  return output.split(separator).filter(Boolean);
}
