// Starts git, with settings that keep the user's hooks and prompts out.
import { NOT_STARTED, type ProcessResult } from "../system/child/result.ts";
import { type SpawnOptions, spawn } from "../system/child/spawn.ts";
import { type CommandLine, wordsOf } from "../system/child/words.ts";
import { fail } from "../system/errors.ts";
import type { Variables } from "../system/invocation.ts";
import { debug } from "../system/output/output.ts";
import { shellWord } from "../system/text.ts";
import { type Credentials, refusalIn, tokenVariables } from "./remote/credentials.ts";

export type Sha = string;

/** What it takes to start git somewhere. */
export type GitContext = {
  dir: string;
  env: Variables;
  credentials?: Credentials;
  /** Git's settings for extra HTTP headers, if they were read. */
  headers?: [string, string][];
  /** A partial clone fetches missing objects from within any command. */
  partial?: boolean;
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

type GitOptions = Partial<SpawnOptions> & { network?: boolean };

const SETTINGS = [
  "core.hooksPath=/dev/null",
  "core.fsmonitor=false",
  "core.quotePath=false",
  "color.ui=false",
  // In the background, git's housekeeping would hold locks on the refs that we are about to move.
  "gc.autoDetach=false",
  "maintenance.autoDetach=false",
  // All text that we give to git and take from it is UTF-8, and a commit must not be labelled as anything else.
  "i18n.commitEncoding=UTF-8",
  "i18n.logOutputEncoding=UTF-8",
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

const UNKNOWN_OPTION = 129;

/** Runs git and leaves the exit code to the caller. */
export function tryGit(at: GitContext, options: GitOptions = {}): CommandLine<ProcessResult> {
  return async (...line) => {
    const words = wordsOf(...line);
    const run = (signIn: Variables): Promise<ProcessResult> => {
      debug(`$ git ${words.map(shellWord).join(" ")}`);
      const env = { ...at.env, ...NON_INTERACTIVE, ...signIn, ...options.env };
      return spawn(["git", ...SETTINGS], words, { ...options, cwd: options.cwd ?? at.dir, env });
    };
    const credentials = options.network || at.partial ? at.credentials : undefined;
    const retry = credentials?.retry();
    for (;;) {
      const token = await credentials?.token();
      if (!credentials || !token) return run({});
      const headers = at.headers ?? extraHeaders(await readSettings({ dir: options.cwd ?? at.dir, env: at.env }));
      const result = await run(tokenVariables(credentials.host, token, at.env, headers));
      const refusal = result.exitCode === 0 ? undefined : refusalIn(result.stderr);
      if (!refusal || !(await retry?.(refusal, token))) return result;
    }
  };
}

/** All of git's settings, in order. A key can come several times. */
export async function readSettings(at: GitContext): Promise<[string, string][]> {
  return fields(await git(at)`config --list -z`, "\0").map((setting) => {
    const [key = "", ...value] = setting.split("\n");
    return [key, value.length ? value.join("\n") : "true"];
  });
}

export function extraHeaders(settings: [string, string][]): [string, string][] {
  return settings.filter(([key]) => /^http\.(.*\.)?extraheader$/.test(key));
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

/** As `git`, for a question that may have no answer: it gives undefined if git fails or prints nothing. */
export function askGit(at: GitContext, options?: GitOptions): CommandLine<string | undefined> {
  return async (...line) => {
    const { exitCode, stdout } = await tryGit(at, options)(...line);
    return (exitCode === 0 && stdout.toString().trimEnd()) || undefined;
  };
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
