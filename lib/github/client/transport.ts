// Sends one request, once, through Octokit.
import { Octokit } from "@octokit/core";
import { version } from "../../../package.json";
import { messageOf } from "../../system/errors.ts";
import { invocation } from "../../system/invocation.ts";
import { debug } from "../../system/output/output.ts";
import { GitHubError, type Headers, kindOfStatus } from "./failures.ts";

const REQUEST_TIMEOUT_MS = 30_000;

export type Answer = { data?: unknown; headers: Headers; failure?: GitHubError };

export type Transport = (route: string, params: Record<string, unknown>, token: string) => Promise<Answer>;

type RequestFailure = { status?: number; response?: Answer; request?: { method: string; url: string } };

/** With `intervalMs` above 0, it paces its requests. */
export async function createTransport(baseUrl: string, intervalMs: number): Promise<Transport> {
  const options = {
    baseUrl,
    userAgent: `releasy/${version}`,
    log: { debug: () => {}, info: debug, warn: debug, error: debug },
    request: { fetch: fetchInTime },
  };
  const octokit = intervalMs ? (await import("./pacing.ts")).pacedOctokit(options, intervalMs) : new Octokit(options);
  return async (route, params, token) => {
    const headers = { authorization: `Bearer ${token}`, "x-github-api-version": "2022-11-28" };
    try {
      const request = { ...(params.request as object), signal: invocation().signal };
      return await octokit.request(route, { ...params, headers, request });
    } catch (error) {
      return answerIn(error as RequestFailure, route);
    }
  };
}

function answerIn(error: RequestFailure, route: string): Answer {
  // plugin-throttling throws a 200 that has RATE_LIMITED among its GraphQL errors. The client reads those itself.
  if (error.response && !error.status) return error.response;
  const { status = 500, response, request } = error;
  const what = request ? `${request.method} ${request.url}` : route;
  const outcome = response ? `GitHub answered ${status} to ${what}` : `${what} did not reach GitHub`;
  const [reason, headers] = [messageOf(error).slice(0, 500), response?.headers ?? {}];
  return { headers, failure: new GitHubError(status, `${outcome}: ${reason}`, kindOfStatus(status, reason, headers)) };
}

async function fetchInTime(url: string, init: RequestInit): Promise<Response> {
  // A write that was still waiting for its turn at Ctrl-C is not sent.
  init.signal?.throwIfAborted();
  const response = await fetch(url, { ...init, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  debug(`${init.method} ${url} → ${response.status}`);
  // Octokit takes a body that breaks off for an empty one.
  const body = await response.arrayBuffer();
  return new Response(body.byteLength ? body : null, response);
}
