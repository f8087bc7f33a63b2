// Sends one request, once, through Octokit.
import { Octokit } from "@octokit/core";
import { version } from "../../../package.json";
import { messageOf } from "../../system/errors.ts";
import { debug } from "../../system/output/output.ts";
import { GitHubError, type Headers, kindOfStatus } from "./failures.ts";

const REQUEST_TIMEOUT_MS = 30_000;

export type Answer = { data?: unknown; headers: Headers; failure?: GitHubError };

export type Transport = (route: string, params: Record<string, unknown>, token: string) => Promise<Answer>;

type RequestFailure = { status?: number; response?: { headers: Headers }; request?: { method: string; url: string } };

export function createTransport(baseUrl: string): Transport {
  const octokit = new Octokit({
    baseUrl,
    userAgent: `releasy/${version}`,
    log: { debug: () => {}, info: debug, warn: debug, error: debug },
    request: { fetch: fetchInTime },
  });
  return async (route, params, token) => {
    const headers = { authorization: `Bearer ${token}`, "x-github-api-version": "2022-11-28" };
    try {
      return await octokit.request(route, { ...params, headers });
    } catch (error) {
      const { status = 500, response, request } = error as RequestFailure;
      const what = request ? `${request.method} ${request.url}` : route;
      const outcome = response ? `GitHub answered ${status} to ${what}` : `${what} did not reach GitHub`;
      const [reason, said] = [messageOf(error).slice(0, 500), response?.headers ?? {}];
      return {
        headers: said,
        failure: new GitHubError(status, `${outcome}: ${reason}`, kindOfStatus(status, reason, said)),
      };
    }
  };
}

async function fetchInTime(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, { ...init, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  debug(`${init.method} ${url} → ${response.status}`);
  // Octokit takes a body that breaks off for an empty one.
  const body = await response.arrayBuffer();
  return new Response(body.byteLength ? body : null, response);
}
