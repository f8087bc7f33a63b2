// What the bot does as a GitHub App: tokens, permissions and reactions.
import { z } from "zod";
import { fail, messageOf } from "../system/errors.ts";
import { registerSecret } from "../system/secrets.ts";
import { defaultApiUrl, type RepoAddress, repoUrl } from "./address.ts";
import { GitHub, parseAnswer, type TokenSource } from "./client.ts";
import { restParams } from "./graphql.ts";

/** A repo that the App is installed on, with the installation's id. */
export type Installed = { repo: RepoAddress; installation: number };

type AppSettings = { jwt: () => Promise<string>; apiUrl: string | undefined; writeIntervalMs: number };

/** GitHub as an App sees it. Each token is for one repo, whatever else the installation covers. */
export class GitHubApp {
  readonly #clients = new Map<string, GitHub>();

  constructor(private readonly settings: AppSettings) {}

  /** A token with a full hour to live. */
  async newToken({ repo, installation }: Installed): Promise<string> {
    // A client of its own, so that it does not wait its turn behind other writes.
    const app = this.#client(repo, { get: this.settings.jwt, renew: async () => false });
    const route = "POST /app/installations/{installation}/access_tokens";
    const params = { installation, repositories: [repo.name] };
    return (await app.repeatable(() => app.write(route, params, z.object({ token: z.string() })))).token;
  }

  /** The one client of that repo, so that its writes are paced together. */
  clientFor(where: Installed): GitHub {
    const key = `${where.installation} ${repoUrl(where.repo)}`;
    const client = this.#clients.get(key) ?? this.#client(where.repo, this.#renewedTokens(where));
    this.#clients.set(key, client);
    return client;
  }

  #renewedTokens({ repo, installation }: Installed): TokenSource {
    let token: Promise<string> | undefined;
    const renew = async (): Promise<boolean> => {
      token = undefined;
      return true;
    };
    const get = (): Promise<string> => {
      if (!token) {
        token = this.newToken({ repo, installation });
        token.then(registerSecret, renew);
      }
      return token;
    };
    return { get, renew };
  }

  #client(repo: RepoAddress, token: TokenSource): GitHub {
    const { apiUrl = defaultApiUrl(repo.host), writeIntervalMs } = this.settings;
    return new GitHub({ apiUrl, token, writeIntervalMs, readOnly: false });
  }
}

/** GitHub keeps one reaction of a kind per account, so this can be repeated. */
export async function react(
  github: GitHub,
  repo: RepoAddress,
  comment: number,
  content: "eyes" | "confused",
): Promise<void> {
  const route = "POST /repos/{owner}/{repo}/issues/comments/{comment}/reactions";
  await github.set(route, { ...restParams(repo), comment, content });
}

const registered = z.object({
  id: z.number(),
  slug: z.string(),
  html_url: z.string(),
  pem: z.string(),
  webhook_secret: z.string().nullable(),
});

export type RegisteredApp = z.infer<typeof registered>;

/** Ends the manifest flow: trades the code, which needs no token and works once, for the new App's id, key and secret. */
export async function convertManifest(apiUrl: string, code: string): Promise<RegisteredApp> {
  const url = `${apiUrl}/app-manifests/${encodeURIComponent(code)}/conversions`;
  const remedy = "If GitHub lists the App now, delete it there. Then run `releasy bot setup` again.";
  const response = await fetch(url, {
    method: "POST",
    headers: { accept: "application/vnd.github+json" },
    signal: AbortSignal.timeout(30_000),
  }).catch((error) =>
    fail("github", `the request for the App's key did not reach GitHub: ${messageOf(error)}`, { remedy }),
  );
  if (!response.ok) fail("github", `GitHub answered ${response.status} to the request for the App's key`, { remedy });
  const app = parseAnswer(registered, await response.json(), "the request for the App's key");
  registerSecret(app.webhook_secret ?? undefined);
  return app;
}
