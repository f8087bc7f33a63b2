// Sets up Octokit.
import { Octokit } from "@octokit/core";
import { retry } from "@octokit/plugin-retry";
import { throttling } from "@octokit/plugin-throttling";
import { version } from "../../package.json";
import { debug, warn } from "../system/output.ts";

const REQUEST_TIMEOUT_MS = 30_000;
const RATE_LIMIT_TRIES = 3;
/** On cron, a longer wait would hold the lock into the next run; stopping loses nothing. */
const LONGEST_WAIT_SECONDS = 15 * 60;

/** An Octokit that waits out rate limits and retries reads. Pacing is the client's job, as only it can tell writes. */
export function createTransport(baseUrl: string, retryPauseMs: number): Octokit {
  const waitOut = (seconds: number, _options: unknown, _octokit: unknown, tries: number): boolean => {
    const willWait = tries < RATE_LIMIT_TRIES && seconds <= LONGEST_WAIT_SECONDS;
    if (willWait) warn(`GitHub's rate limit is reached; waiting ${seconds} s`);
    return willWait;
  };
  const unpaced = {
    key: () => ({ schedule: (_: unknown, job: ThrottledCall, ...args: unknown[]) => job(...args) }),
  } as never;
  return new (Octokit.plugin(throttling, retry))({
    baseUrl,
    userAgent: `releasy/${version}`,
    log: { debug: () => {}, info: debug, warn: debug, error: debug },
    request: { fetch: fetchPlainly },
    throttle: {
      onRateLimit: waitOut,
      onSecondaryRateLimit: waitOut,
      write: unpaced,
      notifications: unpaced,
      global: unpaced,
    } as never,
    retry: { doNotRetry: [400, 401, 403, 404, 405, 409, 410, 422, 429, 451], retryAfterBaseValue: retryPauseMs },
  });
}

type ThrottledCall = (...args: unknown[]) => unknown;

async function fetchPlainly(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, { ...init, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  debug(`${init.method} ${url} → ${response.status}`);
  if (!url.endsWith("/graphql") || response.status !== 200) return response;
  // GraphQL reports its rate limit with a 200, which the plugin overlooks on Enterprise Server.
  const body = await response.text();
  const limited = /"type": ?"RATE_LIMITED"/.test(body);
  return new Response(limited ? '{"message":"API rate limit exceeded","errors":[{"type":"RATE_LIMITED"}]}' : body, {
    status: limited ? 403 : 200,
    headers: response.headers,
  });
}
