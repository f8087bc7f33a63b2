// The way to origin, through GitHub's API and through git.
import { tokenVariables } from "../git/credentials.ts";
import { defaultApiUrl, parseRemote, type RepoAddress } from "../github/address.ts";
import { GitHub } from "../github/client.ts";
import { fail } from "../system/errors.ts";
import type { Variables } from "../system/invocation.ts";
import { environment, trustedVariables } from "./environment.ts";
import { tokenFor } from "./token.ts";

/** The way to origin. Nothing is contacted, and no token is looked for, until it is used. */
export type Connection = {
  /** Undefined if the remote is not on GitHub; `github` must then be left alone. */
  origin: RepoAddress | undefined;
  github: GitHub;
  gitCredentials: () => Promise<Variables>;
};

export function connect(remote: string, readOnly: boolean): Connection {
  const origin = parseRemote(remote);
  const host = origin?.host ?? "github.com";
  const { RELEASY_GITHUB_API_URL: apiUrl, RELEASY_GITHUB_WRITE_INTERVAL_MS: writeIntervalMs } = environment();
  const token = tokenFor(host);
  const github = new GitHub({ origin, apiUrl: apiUrl ?? defaultApiUrl(host), token, writeIntervalMs, readOnly });
  const gitCredentials = async (): Promise<Variables> => {
    // A server that is not known to be GitHub is not handed a GitHub token.
    const secret = origin && (host === "github.com" || apiUrl || github.answered) ? await token.fresh() : undefined;
    return secret ? tokenVariables(host, secret, trustedVariables()) : {};
  };
  return { origin, github, gitCredentials };
}

export function requireOrigin({ origin }: Connection): RepoAddress {
  return origin ?? fail("config", "this needs GitHub's API, but origin.remote is not a GitHub repository");
}
