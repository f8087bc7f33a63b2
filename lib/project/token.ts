// Finds the GitHub token.
import type { TokenSource } from "../github/client.ts";
import { fail } from "../system/errors.ts";
import { $ } from "../system/process.ts";
import { registerSecret } from "../system/secrets.ts";
import { environment, findProgram, trustedVariables } from "./environment.ts";

/** `fresh` is for git, which cannot tell us that a token has expired. */
export type Token = TokenSource & { fresh: TokenSource["get"] };

const COMMAND_TIMEOUT_MS = 60_000;
const FRESH_FOR_MS = 60_000;

const SOURCES = ["RELEASY_GITHUB_TOKEN", "RELEASY_GITHUB_TOKEN_COMMAND", "GH_TOKEN", "GITHUB_TOKEN"] as const;

/** The first place that has a token, or the last resort. */
export function tokenSource(): (typeof SOURCES)[number] | "gh auth token" {
  return SOURCES.find((name) => environment()[name]) ?? "gh auth token";
}

/** Finds the token when it is first needed. */
export function tokenFor(host: string): Token {
  const source = tokenSource();
  const given = source === "gh auth token" ? undefined : environment()[source];
  const command = source === "RELEASY_GITHUB_TOKEN_COMMAND" ? given : undefined;
  let token: Promise<string | undefined> | undefined;
  let foundAt = 0;

  const find = async (): Promise<string | undefined> => {
    foundAt = Date.now();
    const found = command ? await fromCommand(command) : (given ?? (await fromGh(host)));
    registerSecret(found);
    if (found && /[^!-~]/.test(found))
      fail("token", "the GitHub token holds spaces or other characters that no token has");
    return found;
  };
  const get = (): Promise<string | undefined> => {
    token ??= find();
    return token;
  };
  const renew = async (): Promise<boolean> => {
    if (command) token = undefined;
    return command !== undefined;
  };
  const fresh = async (): Promise<string | undefined> => {
    if (Date.now() - foundAt > FRESH_FOR_MS) await renew();
    return get();
  };
  return { get, renew, fresh };
}

async function fromCommand(command: string): Promise<string> {
  const result = await $({ env: trustedVariables(), timeoutMs: COMMAND_TIMEOUT_MS })`/bin/sh -c ${command}`;
  const token = result.stdout.toString().trim();
  if (result.exitCode === 0 && token) return token;
  const ending = result.exitCode ? `exit code ${result.exitCode}` : "it printed nothing";
  const reason = result.timedOut ? `it took over ${COMMAND_TIMEOUT_MS / 1000} s` : result.stderr.trim() || ending;
  return fail("token", `RELEASY_GITHUB_TOKEN_COMMAND failed: ${reason}`, {
    remedy: "It must print a token and exit 0.",
  });
}

async function fromGh(host: string): Promise<string | undefined> {
  if (!findProgram("gh")) return undefined;
  const options = { env: trustedVariables(), timeoutMs: COMMAND_TIMEOUT_MS };
  const result = await $(options)`gh auth token --hostname ${host}`;
  return (result.exitCode === 0 && result.stdout.toString().trim()) || undefined;
}
