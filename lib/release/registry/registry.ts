// What `publish` needs of a registry, and how it runs that registry's program.
import { environment } from "../../project/environment.ts";
import type { ProcessResult } from "../../system/child/result.ts";
import { fail, rethrowUnless } from "../../system/errors.ts";
import { pause } from "../../system/interrupt.ts";
import type { Variables } from "../../system/invocation.ts";
import { debug, warn } from "../../system/output/output.ts";
import { $ } from "../../system/process.ts";
import { shellWord } from "../../system/text.ts";
import type { Files } from "../packages/files.ts";
import type { Manifest } from "../packages/manifests/manifest.ts";

/** The versions are without build metadata. Only npm has `distTags`. */
export type Listing = { versions: Map<string, "published" | "yanked">; distTags: Record<string, string> };

/** `root` holds a clean copy of the tag, `members` are those that the package requires, and the registry lacks the `unpublished` ones. */
export type Packing = { root: string; manifest: Manifest; members: Manifest[]; unpublished: Manifest[] };

export type Registry = {
  address: string;
  list: (name: string) => Promise<Listing>;
  /** Fails if the package's own files mean another registry. */
  checkAddress: (manifest: Manifest, files: Files) => Promise<void>;
  /** Fails if the manifest alone shows that the package would be of no use there. */
  checkManifest: (manifest: Manifest) => void;
  distTag?: (manifest: Manifest, version: string, listing: Listing) => string;
  /** Runs the repo's scripts, and gives the step that publishes what they made. */
  pack: (packing: Packing) => Promise<(distTag?: string) => Promise<void>>;
};

const LINES_OF_A_FAILURE = 12;
const RATE_LIMIT = /\b(E429|(status|got|answered) 429)\b|too many requests/i;
const RATE_LIMIT_WAITS = 6;
/** crates.io takes one new crate every ten minutes. */
const LONGEST_WAIT_SECONDS = 15 * 60;

/** Leaves the exit code to the caller. */
export function tryProgram(words: string[], cwd: string, env: Variables): Promise<ProcessResult> {
  debug(`$ ${words.map(shellWord).join(" ")}`);
  return $({ cwd, env, reap: true })`${words}`;
}

export async function runProgram(words: string[], cwd: string, env: Variables): Promise<string> {
  const result = await tryProgram(words, cwd, env);
  return result.exitCode === 0 ? result.stdout.toString() : failWithOutput(result);
}

export function failWithOutput({ words, stdout, stderr, exitCode }: ProcessResult): never {
  const lines = `${stdout}\n${stderr}`
    .split("\n")
    .filter((line) => line.trim() && !/^npm (notice|warn)|A complete log of this run/i.test(line));
  debug(lines.join("\n"));
  return fail(
    "registry",
    `\`${words.slice(0, 2).join(" ")}\` failed: ${lines.slice(-LINES_OF_A_FAILURE).join("\n") || `exit code ${exitCode}`}`,
  );
}

/** Scaled like the waits for GitHub. */
export function waitFor(seconds: number): Promise<void> {
  return pause(Math.max(200, seconds * environment().RELEASY_GITHUB_WRITE_INTERVAL_MS));
}

/** Tries again after a rate limit: when the registry says, else after 15 s, 30 s and so on. */
export async function withBackOff<T>(attempt: () => Promise<T>): Promise<T> {
  for (let waits = 0; ; waits++) {
    try {
      return await attempt();
    } catch (error) {
      const { message } = rethrowUnless(error, "registry");
      const named =
        Math.ceil((Date.parse(/try again after (.*? GMT)/i.exec(message)?.[1] ?? "") - Date.now()) / 1000) + 1;
      const seconds = named > 0 ? named : 15 * 2 ** waits;
      if (!RATE_LIMIT.test(message) || waits === RATE_LIMIT_WAITS || seconds > LONGEST_WAIT_SECONDS) throw error;
      warn(`the registry's rate limit is reached; waiting ${seconds} s`);
      await (named > 0 ? pause(seconds * 1000) : waitFor(seconds));
    }
  }
}
