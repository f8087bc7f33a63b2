// Reads the environment, and decides what of it child processes get.
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { z } from "zod";
import type { GitContext } from "../git/repo.ts";
import { fail } from "../system/errors.ts";
import { invocation, perInvocation, type Variables } from "../system/invocation.ts";
import { registerSecret } from "../system/secrets.ts";
import { shellWord } from "../system/text.ts";

const optional = z.string().optional();

export const environmentSchema = z.object({
  RELEASY_CONFIG: optional.describe("The default for `--config`"),
  RELEASY_STATE_DIR: optional.describe("Where state, lock and transcript files are kept"),
  XDG_STATE_HOME: optional.describe(
    "Without `RELEASY_STATE_DIR`, they are kept in `releasy/` here. Default: `~/.local/state`",
  ),
  XDG_CONFIG_HOME: optional.describe("The bot's settings file is `releasy/bot.env` here. Default: `~/.config`"),
  RELEASY_SSH_KEY_PATH: optional.describe("A key for git over SSH. Git cannot ask for a passphrase"),
  RELEASY_SANDBOX: z
    .enum(["on", "off"], "must be on or off")
    .optional()
    .describe("`sandbox.enabled`, for a command that has no config"),
  CLAUDE_CONFIG_DIR: optional.describe("Where Claude's login is, for the sandbox"),
  CODEX_HOME: optional.describe("Where Codex's login is, for the sandbox"),
  RELEASY_GITHUB_TOKEN: optional.describe(
    "The token. Without it, the variables below are tried, and last `gh auth token`",
  ),
  RELEASY_GITHUB_TOKEN_COMMAND: optional.describe(
    "A shell command that prints a token. It runs again after 50 minutes, or when GitHub refuses the token",
  ),
  GH_TOKEN: optional.describe("A token, as for `gh`"),
  GITHUB_TOKEN: optional.describe("A token, as for `gh`"),
  GH_ENTERPRISE_TOKEN: optional.describe("On Enterprise Server, a token that comes before those two"),
  GITHUB_ENTERPRISE_TOKEN: optional.describe("The same"),
  RELEASY_GITHUB_API_URL: z
    .url({ protocol: /^https?$/, error: "must be an http(s) URL" })
    .transform((url) => url.replace(/\/+$/, ""))
    .optional()
    .describe("The address of GitHub's REST API. Default: it follows from origin's host"),
  RELEASY_GITHUB_WRITE_INTERVAL_MS: z
    .string()
    .regex(/^\d{1,7}$/, "must be a whole number of milliseconds")
    .transform(Number)
    .default(1000)
    .describe(
      "The pause between writes to GitHub. It also scales each other wait whose length GitHub or a registry does not name; 0 turns them off",
    ),
});

/** Variables that hold one of our secrets. */
const SECRETS = [
  "RELEASY_GITHUB_TOKEN",
  "GH_TOKEN",
  "GITHUB_TOKEN",
  "GH_ENTERPRISE_TOKEN",
  "GITHUB_ENTERPRISE_TOKEN",
  "PRIVATE_KEY",
  "WEBHOOK_SECRET",
  "DATABASE_URL",
];

/** Variables that lead to one. */
const WAYS_TO_SECRETS =
  /^(RELEASY_GITHUB_TOKEN_COMMAND|PRIVATE_KEY_PATH|WEBHOOK_PROXY_URL|RELEASY_(BOT|SSH|GIT)_.*|SSH_.*|GIT_SSH.*|GIT_ASKPASS|GIT_CONFIG_(COUNT|KEY_\d+|VALUE_\d+|PARAMETERS))$/;

/** Parses variables by a schema; one that is set but blank counts as unset. */
export function readVariables<T>(variables: z.ZodType<T>): T {
  for (const name of SECRETS) registerSecret(invocation().env[name]?.trim());
  const given = Object.entries(invocation().env).flatMap(([name, value]) =>
    value?.trim() ? [[name, value.trim()]] : [],
  );
  const parsed = variables.safeParse(Object.fromEntries(given));
  if (parsed.success) return parsed.data;
  return fail("config", parsed.error.issues.map(({ path, message }) => `${path.join()} ${message}`.trim()).join("\n"));
}

export const environment = perInvocation(() => readVariables(environmentSchema));

/** For programs that the user chose and that may sign in: git, `gh`, the token command. */
export function trustedVariables(): Variables {
  const key = environment().RELEASY_SSH_KEY_PATH;
  const ssh = key ? { GIT_SSH_COMMAND: `ssh -i ${shellWord(expandPath(key))} -o IdentitiesOnly=yes` } : {};
  return { ...invocation().env, ...ssh };
}

/** For git commands in a folder that need no credentials. */
export function gitIn(dir: string): GitContext {
  return { dir, env: trustedVariables() };
}

/** For the agent and the build: everything but our secrets, under any name, and the ways to them. */
export function untrustedVariables(): Variables {
  const values = SECRETS.flatMap((name) => invocation().env[name]?.trim() || []).filter((value) => value.length >= 8);
  const isSecret = ([name, value = ""]: [string, string | undefined]): boolean =>
    SECRETS.includes(name) ||
    WAYS_TO_SECRETS.test(name) ||
    /\b(gh[pousr]_|github_pat_)\w{20}/.test(value) ||
    values.some((secret) => value.includes(secret));
  return Object.fromEntries(Object.entries(invocation().env).filter((variable) => !isSecret(variable)));
}

/** npm, Cargo and the repo's scripts may print these. */
export function registerRegistrySecrets(): void {
  for (const [name, value] of Object.entries(invocation().env)) {
    if (/^(NPM|NODE_AUTH|CARGO_REGISTR\w+)_TOKEN$|^npm_config_.*(_auth(Token)?|_password)$/i.test(name))
      registerSecret(value?.trim());
  }
}

export function stateDirectory(): string {
  const { RELEASY_STATE_DIR, XDG_STATE_HOME } = environment();
  return expandPath(RELEASY_STATE_DIR ?? join(XDG_STATE_HOME ?? "~/.local/state", "releasy"));
}

/** An absolute path, with a leading `~` expanded. */
export function expandPath(path: string, relativeTo = invocation().cwd): string {
  return resolve(relativeTo, /^~(\/|$)/.test(path) ? join(invocation().env.HOME || homedir(), path.slice(1)) : path);
}

/** Quotes keep a word together. Nothing else is special. */
export function splitIntoWords(line: string, where: string, remedy?: string): string[] {
  const word = /(?:[^\s"']|"[^"]*"|'[^']*')+/g;
  if (/["']/.test(line.replace(word, ""))) fail("usage", `${where} has a quote that is not closed`, { remedy });
  return (line.match(word) ?? []).map((text) => text.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}
