// The way to origin, through GitHub's API and through git.
import type { Credentials } from "../git/remote/credentials.ts";
import { defaultApiUrl, parseRemote, type RepoAddress, repoUrl } from "../github/address.ts";
import { GitHub } from "../github/client/client.ts";
import type { Token } from "../github/client/token.ts";
import { fail } from "../system/errors.ts";
import { setHomeOfLinks } from "../system/output/links.ts";
import { environment } from "./environment.ts";
import { tokenFor } from "./token.ts";

/** The way to origin. Nothing is contacted, and no token is looked for, until it is used. */
export type Connection = {
  /** Undefined if the remote is not on GitHub; `github` must then be left alone. */
  origin: RepoAddress | undefined;
  github: GitHub;
  token: Token;
  gitCredentials: Credentials;
};

export function connect(remote: string, readOnly: boolean): Connection {
  const origin = parseRemote(remote);
  if (origin) setHomeOfLinks(repoUrl(origin));
  const host = origin?.host ?? "github.com";
  const { RELEASY_GITHUB_API_URL: apiUrl, RELEASY_GITHUB_WRITE_INTERVAL_MS: writeIntervalMs } = environment();
  const token = tokenFor(host, (seconds) => github.wait(seconds));
  const github: GitHub = new GitHub({
    origin,
    apiUrl: apiUrl ?? defaultApiUrl(host),
    token,
    writeIntervalMs,
    readOnly,
  });
  const gitCredentials: Credentials = {
    host,
    // A server that is not known to be GitHub is not handed a GitHub token.
    token: async () => (origin && (host === "github.com" || apiUrl || github.answered) ? token.get() : undefined),
    retry: () => token.retryFor("git"),
  };
  return { origin, github, token, gitCredentials };
}

export function requireOrigin({ origin }: Connection): RepoAddress {
  return origin ?? fail("config", "this needs GitHub's API, but origin is not a GitHub repository");
}
