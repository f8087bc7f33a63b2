// Sets up Octokit.
import { Octokit } from "@octokit/core";
import { retry } from "@octokit/plugin-retry";
import { throttling } from "@octokit/plugin-throttling";
import { version } from "../../package.json";
import { pause } from "../system/interrupt.ts";
import { debug, warn } from "../system/output.ts";

const REQUEST_TIMEOUT_MS = 30_000;
const RATE_LIMIT_TRIES = 3;
/** On cron, a longer wait would hold the lock into the next run; stopping loses nothing. */
const LONGEST_WAIT_SECONDS = 15 * 60;

/** A write is sent once, as only its caller can tell whether sending it again is safe. */
export type Transport = Record<"read" | "write", Octokit>;

/** Both wait out rate limits. Pacing is the client's job. */
export function createTransport(baseUrl: string, retryPauseMs: number): Transport {
  const waitOut = (seconds: number, _options: unknown, _octokit: unknown, tries: number): boolean => {
    const willWait = tries < RATE_LIMIT_TRIES && seconds <= LONGEST_WAIT_SECONDS;
    if (willWait) warn(`GitHub's rate limit is reached; waiting ${seconds} s`);
    return willWait;
  };
  const unpaced = {
    key: () => ({ schedule: (_: unknown, job: ThrottledCall, ...args: unknown[]) => job(...args) }),
  } as never;
  const options = () => ({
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
      retryLimiter: retryingAtOnce(),
    } as never,
    retry: { doNotRetry: [400, 401, 403, 404, 405, 409, 410, 422, 429, 451], retryAfterBaseValue: retryPauseMs },
  });
  return {
    read: new (Octokit.plugin(throttling, retry))(options()),
    write: new (Octokit.plugin(throttling))(options()),
  };
}

/** Stands in for the plugin's queue, whose timers cost each request several milliseconds. It says how long to wait after a failure. */
function retryingAtOnce(): object {
  let waitAfter: (error: unknown, call: { args: unknown[] }) => Promise<number | undefined>;
  return {
    on: (_event: "failed", handler: typeof waitAfter) => {
      waitAfter = handler;
    },
    schedule: async (job: ThrottledCall, ...args: unknown[]): Promise<unknown> => {
      for (;;) {
        try {
          return await job(...args);
        } catch (error) {
          const milliseconds = await waitAfter(error, { args });
          if (milliseconds === undefined) throw error;
          await pause(milliseconds);
        }
      }
    },
  };
}

type ThrottledCall = (...args: unknown[]) => unknown;

async function fetchPlainly(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, { ...init, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  debug(`${init.method} ${url} → ${response.status}`);
  if (!url.endsWith("/graphql") || response.status !== 200) return response;
  // GraphQL reports its rate limit and its own faults with a 200, which the plugins do not always notice.
  const body = await response.text();
  const limited = /"type": ?"RATE_LIMITED"/.test(body);
  const crashed = /^\{("data": ?null, ?)?"errors": ?\[\{"message": ?"Something went wrong while executing/.test(body);
  return new Response(limited ? '{"message":"API rate limit exceeded","errors":[{"type":"RATE_LIMITED"}]}' : body, {
    status: limited ? 403 : crashed ? 500 : 200,
    headers: response.headers,
  });
}
