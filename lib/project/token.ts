// Finds the GitHub token.
import { isEnterpriseServer } from "../github/address.ts";
import { Token } from "../github/client/token.ts";
import { fail } from "../system/errors.ts";
import { $, findProgram } from "../system/process.ts";
import { registerSecret } from "../system/secrets.ts";
import { environment, trustedVariables } from "./environment.ts";

const COMMAND_TIMEOUT_MS = 60_000;

const OURS = ["RELEASY_GITHUB_TOKEN", "RELEASY_GITHUB_TOKEN_COMMAND"] as const;
const ENTERPRISE = ["GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"] as const;
const USUAL = ["GH_TOKEN", "GITHUB_TOKEN"] as const;

type Variable = (typeof OURS | typeof ENTERPRISE | typeof USUAL)[number];

/** The first place that has a token for this host, or the last resort. */
export function tokenSource(host: string): Variable | "gh auth token" {
  const names = [...OURS, ...(isEnterpriseServer(host) ? ENTERPRISE : []), ...USUAL];
  return names.find((name) => environment()[name]) ?? "gh auth token";
}

/** Finds the token when it is first needed. */
export function tokenFor(host: string, wait: (seconds: number) => Promise<void>): Token {
  const source = tokenSource(host);
  const given = source === "gh auth token" ? undefined : environment()[source];
  const command = source === "RELEASY_GITHUB_TOKEN_COMMAND" ? given : undefined;
  const find = async (): Promise<string | undefined> => {
    const found = command ? await fromCommand(command) : (given ?? (await fromGh(host)));
    registerSecret(found);
    if (found && /[^!-~]/.test(found))
      fail("token", "the GitHub token holds spaces or other characters that no token has");
    return found;
  };
  return new Token({ find, renewable: command !== undefined, wait });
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
