// Registers the App through GitHub's manifest flow: a page on loopback posts app.yml, and GitHub sends a code back.
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { z } from "zod";
import { defaultApiUrl } from "../lib/github/address.ts";
import { convertManifest, type RegisteredApp } from "../lib/github/app.ts";
import { environment } from "../lib/project/environment.ts";
import { ReleasyError } from "../lib/system/errors.ts";
import { ROOT } from "../lib/system/installation.ts";
import { unlessInterrupted } from "../lib/system/interrupt.ts";
import { printError } from "../lib/system/output/output.ts";

/** GitHub ends the flow after an hour. */
const PATIENCE_MS = 60 * 60_000;

export type Registration = { name?: string; webhookUrl: string; host: string; org?: string; port: number };

export function manifestFor({ name, webhookUrl }: Registration): Record<string, unknown> {
  const manifest = z.looseObject({ name: z.string() }).parse(parse(readFileSync(join(ROOT, "app.yml"), "utf8")));
  // An App's name is unique on all of GitHub, and the page there lets its owner change this one.
  return {
    ...manifest,
    name: name ?? manifest.name,
    url: new URL(webhookUrl).origin,
    hook_attributes: { url: webhookUrl },
  };
}

/** `save` runs before the browser is answered, as GitHub hands the key out only once. */
export async function register(wanted: Registration, save: (app: RegisteredApp) => void): Promise<RegisteredApp> {
  const { host, org, port } = wanted;
  const apiUrl = environment().RELEASY_GITHUB_API_URL ?? defaultApiUrl(host);
  const state = randomBytes(16).toString("hex");
  const { promise: done, resolve, reject } = Promise.withResolvers<RegisteredApp>();

  const form = (origin: string): Response => {
    const action = `https://${host}/${org ? `organizations/${org}/` : ""}settings/apps/new?state=${state}`;
    const manifest = JSON.stringify({ ...manifestFor(wanted), redirect_url: `${origin}/registered` });
    return page(
      `<form method="post" action="${Bun.escapeHTML(action)}"><input type="hidden" name="manifest" value="${Bun.escapeHTML(manifest)}"><button>Register the App on ${Bun.escapeHTML(host)}</button></form>`,
    );
  };
  const finish = async (code: string): Promise<Response> => {
    try {
      const app = await convertManifest(apiUrl, code);
      save(app);
      resolve(app);
      return page(
        `<p>The App is registered. <a href="${Bun.escapeHTML(app.html_url)}/installations/new">Install it on your repositories.</a></p>`,
      );
    } catch (error) {
      reject(error);
      return page("<p>That failed; the terminal says why.</p>", 502);
    }
  };
  const answer = (request: Request): Response | Promise<Response> => {
    const { origin, pathname, searchParams } = new URL(request.url);
    // Any page in the browser can send a request to loopback, but none knows the state.
    if (searchParams.get("state") !== state) return page("<p>Open the address that the terminal shows.</p>", 403);
    const code = searchParams.get("code");
    return pathname === "/registered" && code ? finish(code) : form(origin);
  };

  const server = Bun.serve({ hostname: "127.0.0.1", port, fetch: answer });
  const timer = setTimeout(
    () => reject(new ReleasyError("refused", "the App was not registered within an hour")),
    PATIENCE_MS,
  );
  try {
    printError(`Open this in your browser, and confirm on GitHub:\n  ${server.url.origin}/?state=${state}`);
    return await unlessInterrupted(done);
  } finally {
    clearTimeout(timer);
    await server.stop();
  }
}

function page(body: string, status = 200): Response {
  return new Response(`<!doctype html><meta charset="utf-8"><title>RelEasy</title>${body}`, {
    status,
    headers: { "content-type": "text/html" },
  });
}

/** In the form that systemd's `EnvironmentFile` and Docker's `--env-file` read too. */
export function settingsFor(
  { id, pem, webhook_secret }: RegisteredApp,
  { webhookUrl }: Registration,
  repos: string[],
): string {
  const { hostname, pathname } = new URL(webhookUrl);
  const variables = {
    APP_ID: id,
    PRIVATE_KEY: Buffer.from(pem).toString("base64"),
    WEBHOOK_SECRET: webhook_secret ?? "",
    ...(hostname === "smee.io" ? { WEBHOOK_PROXY_URL: webhookUrl } : { WEBHOOK_PATH: pathname }),
    RELEASY_BOT_REPOS: repos.join(","),
  };
  return Object.entries(variables)
    .map(([name, value]) => `${name}=${value}\n`)
    .join("");
}
