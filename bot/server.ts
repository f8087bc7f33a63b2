// The bot's HTTP routes.
import type { Server } from "bun";
import { fail, messageOf } from "../lib/system/errors.ts";
import { log, logFailure } from "./log.ts";
import type { Services } from "./services.ts";

/** GitHub sends no larger payload. */
const PAYLOAD_LIMIT = 25 * 2 ** 20;

const answer = (status: number, text: string): Response => new Response(`${text}\n`, { status });

/** Serves the webhook, health and metrics routes. */
export function listen(services: Services, draining: AbortSignal): Server<undefined> {
  const { host, port, webhooks } = services.settings;
  const { registry } = services.metrics;
  const routes: Record<string, (request: Request) => Promise<Response>> = {
    "GET /healthz": () => health(services, draining),
    "GET /metrics": async () =>
      new Response(await registry.metrics(), { headers: { "content-type": registry.contentType } }),
    ...(webhooks && { [`POST ${webhooks.path}`]: (request) => takeWebhook(services, request) }),
  };
  try {
    return Bun.serve({
      hostname: host,
      port,
      maxRequestBodySize: PAYLOAD_LIMIT,
      fetch: (request) =>
        routes[`${request.method} ${URL.parse(request.url)?.pathname}`]?.(request) ?? answer(404, "not found"),
      error: (error) => {
        logFailure("a request", error);
        return answer(500, "failed; the bot's log says why");
      },
    });
  } catch (error) {
    return fail("config", `cannot listen on ${host}:${port}: ${messageOf(error)}`, { remedy: "Check HOST and PORT." });
  }
}

/** Not Probot's middleware, which says 202 after 9 s even if nothing was stored: here 200 means that it is. */
async function takeWebhook({ probot, metrics }: Services, request: Request): Promise<Response> {
  const stopClock = metrics.answerSeconds.startTimer();
  const refuse = (status: number, why: string): Response => {
    log(`refused a webhook: ${why}`);
    metrics.deliveries.inc({ result: "refused" });
    return answer(status, why);
  };
  try {
    const [id, name, signature] = ["x-github-delivery", "x-github-event", "x-hub-signature-256"].map((header) =>
      request.headers.get(header),
    );
    const body = await request.text();
    if (!signature || !body || !(await probot.webhooks.verify(body, signature).catch(() => false))) {
      return refuse(401, "the signature does not match WEBHOOK_SECRET");
    }
    const payload = await new Response(body).json().catch(() => undefined);
    if (!id || !name || !payload) return refuse(400, "it needs GitHub's headers and the content type application/json");
    await probot.receive({ id, name, payload } as Parameters<typeof probot.receive>[0]);
    return answer(200, "ok");
  } finally {
    stopClock();
  }
}

async function health({ database, queues }: Services, draining: AbortSignal): Promise<Response> {
  const reachable = await database.execute("SELECT 1").then(Boolean, () => false);
  const problem =
    (draining.aborted && "draining") ||
    (!reachable && "database unreachable") ||
    (queues.some(({ outdated }) => outdated) && "outdated");
  return Response.json({ ok: !problem, status: problem || "ok" }, { status: problem ? 503 : 200 });
}

/** For development: has a smee channel's webhooks forwarded to `target`. */
export async function forwardFrom(source: string, target: string): Promise<AsyncDisposable> {
  const { default: SmeeClient } = await import("smee-client");
  // Whoever knows the channel's URL can read its webhooks, so it stays out of the log.
  const hide = (said: unknown): string => messageOf(said).replaceAll(source.replace(/\/$/, ""), "WEBHOOK_PROXY_URL");
  const logger = {
    info: (said: unknown) => log(`smee: ${hide(said)}`),
    error: (said: unknown) => logFailure("smee", hide(said)),
  };
  const smee = new SmeeClient({ source, target, logger, fetch, maxConnectionTimeout: 10_000 });
  await smee.start().catch(async (error) => {
    await smee.stop();
    fail("config", `cannot connect to WEBHOOK_PROXY_URL: ${hide(error.message ?? error)}`);
  });
  return { [Symbol.asyncDispose]: () => smee.stop() };
}
