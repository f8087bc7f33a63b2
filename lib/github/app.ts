// What the bot does as a GitHub App: tokens, permissions and reactions.
import { z } from "zod";
import { fail, messageOf } from "../system/errors.ts";
import { registerSecret } from "../system/secrets.ts";
import { defaultApiUrl, type RepoAddress, repoUrl } from "./address.ts";
import { GitHub, parseAnswer } from "./client/client.ts";
import { restParams } from "./client/graphql.ts";
import { Token } from "./client/token.ts";

/** A repo that the App is installed on, with the installation's id. */
export type Installed = { repo: RepoAddress; installation: number };

type AppSettings = { jwt: () => Promise<string>; apiUrl: string | undefined; writeIntervalMs: number };

/** GitHub as an App sees it. Each token is for one repo, whatever else the installation covers. */
export class GitHubApp {
  readonly #repos = new Map<string, { token: Token; github: GitHub }>();

  constructor(private readonly settings: AppSettings) {}

  /** The one token of that repo, which the bot shares with its jobs. */
  tokenFor(where: Installed): Token {
    return this.#of(where).token;
  }

  /** The one client of that repo, so that its writes are paced together. */
  clientFor(where: Installed): GitHub {
    return this.#of(where).github;
  }

  #of(where: Installed): { token: Token; github: GitHub } {
    const key = `${where.installation} ${repoUrl(where.repo)}`;
    return this.#repos.getOrInsertComputed(key, () => this.#connect(where.repo, () => this.#newToken(where), true));
  }

  async #newToken({ repo, installation }: Installed): Promise<string> {
    // A client of its own, so that it does not wait its turn behind other writes.
    const app = this.#connect(repo, this.settings.jwt, false).github;
    const route = "POST /app/installations/{installation}/access_tokens";
    const params = { installation, repositories: [repo.name] };
    const { token } = await app.repeatable(() => app.write(route, params, z.object({ token: z.string() })));
    registerSecret(token);
    return token;
  }

  #connect(repo: RepoAddress, find: () => Promise<string>, renewable: boolean): { token: Token; github: GitHub } {
    const { apiUrl = defaultApiUrl(repo.host), writeIntervalMs } = this.settings;
    const token = new Token({ find, renewable, wait: (seconds) => github.wait(seconds) });
    const github: GitHub = new GitHub({ apiUrl, token, writeIntervalMs, readOnly: false });
    return { token, github };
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
