import { readdirSync } from "node:fs";
import { join } from "node:path";
import { answerGraphql, SAML } from "./graphql.ts";
import { makeHarsh } from "./harsh.ts";
import { Refusal, refusal } from "./http.ts";
import { Repository } from "./repository.ts";

// Each file in features/ exports `install(hub)`, which adds its REST routes and GraphQL resolvers.
const FEATURES = join(import.meta.dir, "features");
const features = await Promise.all(
  readdirSync(FEATURES)
    .sort()
    .map((file) => import(join(FEATURES, file))),
);

export const TOKEN = "stand-in-token-0123456789";

/** A stateful GitHub on loopback. It answers both as github.com and, under /api, as Enterprise Server. */
export class StandInGitHub {
  repos = new Map();
  /** Valid tokens, and whose they are. A classic one has `scopes`; `refusals` is how often a new one is still refused. */
  tokens = new Map([[TOKEN, { login: "maintainer" }]]);
  /** Every request: `{ method, path, query, body, headers, token, kind: "read" | "write", at, status }`. */
  requests = [];
  /** Functions that are awaited before and after each request is served. */
  before = [];
  after = [];
  /** `resolvers.Type.field = (parent, args, request) => value`; a plain array is paged as a connection. */
  resolvers = {};
  /** How many more things may be created before the secondary rate limit refuses. */
  creationsLeft = 500;
  nextId = 1000;
  faults = [];
  #routes = [];
  #server;

  constructor(root, host = "github.com") {
    Object.assign(this, { root, host });
    for (const feature of features) feature.install(this);
    this.#server = Bun.serve({ hostname: "127.0.0.1", port: 0, idleTimeout: 0, fetch: (http) => this.#serve(http) });
    this.url = `http://127.0.0.1:${this.#server.port}`;
    if (process.env.TEST_HARSH) makeHarsh(this);
  }

  createRepo(slug) {
    const repo = new Repository(this, slug, join(this.root, `${slug}.git`));
    this.repos.set(slug.toLowerCase(), repo);
    if (this.harsh) repo.limitPushes(5);
    return repo;
  }

  repo(owner, name) {
    return this.repos.get(`${owner}/${name}`.toLowerCase());
  }

  /** `handle` gets the request with `params` and `repo`, and gives JSON or a Response. `open` needs no token. */
  route(pattern, handle, { open = false } = {}) {
    const [method, path] = pattern.split(" ");
    this.#routes.push({ method, path: new RegExp(`^${path.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`), handle, open });
  }

  resolve(type, fields) {
    this.resolvers[type] = { ...this.resolvers[type], ...fields };
  }

  /**
   * Makes the next `times` requests fail whose "METHOD path body" matches. With `afterEffect`, the request is carried
   * out first, as when a gateway times out.
   */
  fail(match, { status = 502, body = { message: "Server Error" }, headers = {}, times = 1, afterEffect = false } = {}) {
    this.faults.push({ match, status, body, headers, times, afterEffect });
  }

  /** Refuses the next matching request as the `primary` or `secondary` rate limit does. */
  limit(match, kind, { seconds = 1, times = 1 } = {}) {
    if (kind === "secondary") {
      const body = { message: "You have exceeded a secondary rate limit." };
      return this.fail(match, { status: 403, body, headers: { "retry-after": String(seconds) }, times });
    }
    const headers = {
      "x-ratelimit-remaining": "0",
      "x-ratelimit-reset": String(Math.floor(Date.now() / 1000) + seconds - 1),
    };
    const message = "API rate limit exceeded";
    const answer = match.test("POST /graphql")
      ? { status: 200, body: { errors: [{ type: "RATE_LIMITED", message }] } }
      : { status: 403, body: { message } };
    return this.fail(match, { ...answer, headers, times });
  }

  /** Routes that create content call this first. */
  countCreation() {
    this.harsh?.countCreation();
    if (this.creationsLeft-- > 0) return;
    throw refusal(
      403,
      "You have exceeded a secondary rate limit and have been temporarily blocked from content creation.",
      {},
      { "retry-after": "3600" },
    );
  }

  get reads() {
    return this.requests.filter(({ kind }) => kind === "read");
  }

  get writes() {
    return this.requests.filter(({ kind }) => kind === "write");
  }

  stop() {
    return this.#server.stop(true);
  }

  async #serve(http) {
    const url = new URL(http.url);
    const text = await http.text();
    const path = url.pathname
      .replace(/^\/api(\/v3(?!\/graphql)|(?=\/graphql$))/, "")
      .replace(
        /^\/repositories\/(\w+)/,
        (_, id) => `/repos/${[...this.repos.values()].find((repo) => repo.id === id)?.slug}`,
      );
    const body = text ? JSON.parse(text) : {};
    const reads = http.method === "GET" || (path === "/graphql" && !/^\s*mutation/.test(body.query));
    const token = http.headers.get("authorization")?.replace(/^(bearer|token) /i, "");
    const request = {
      method: http.method,
      path,
      url,
      query: Object.fromEntries(url.searchParams),
      body,
      token,
      at: Date.now(),
    };
    Object.assign(request, { kind: reads ? "read" : "write", headers: http.headers, user: this.tokens.get(token) });
    this.requests.push(request);

    for (const hook of this.before) await hook(request);
    if (request.user?.refusals > 0) {
      request.user.refusals--;
      request.user = undefined;
    }
    const fault = this.faults.find(({ match, times }) => times > 0 && match.test(`${http.method} ${path} ${text}`));
    if (fault) fault.times--;
    const real = fault && !fault.afterEffect ? undefined : await this.#answer(request);
    const response = fault ? Response.json(fault.body, fault) : real;
    request.status = response.status;
    if (request.user?.scopes) response.headers.set("x-oauth-scopes", request.user.scopes.join(", "));
    if (request.user?.expires) response.headers.set("github-authentication-token-expiration", request.user.expires);
    for (const hook of this.after) await hook(request);
    return response;
  }

  async #answer(request) {
    try {
      const route = this.#routes.find(({ method, path }) => method === request.method && path.test(request.path));
      if (!request.user && !route?.open) throw refusal(401, "Bad credentials");
      if (request.path === "/graphql") return await answerGraphql(this, request);
      if (!route) throw refusal(404, "Not Found");
      const groups = Object.entries(route.path.exec(request.path).groups ?? {});
      const params = Object.fromEntries(groups.map(([name, value]) => [name, decodeURIComponent(value)]));
      const repo = params.repo && this.repo(params.owner, params.repo);
      if (params.repo && !repo) throw refusal(404, "Not Found");
      if (repo && !route.open && repo.slug.toLowerCase() !== `${params.owner}/${params.repo}`.toLowerCase())
        return moved(request, repo);
      if (repo?.forbidden && !route.open) throw refusal(403, SAML);
      const answer = await route.handle({ ...request, params, repo });
      return answer instanceof Response
        ? answer
        : Response.json(answer, { status: request.method === "POST" ? 201 : 200 });
    } catch (error) {
      if (error instanceof Refusal) return error.response;
      throw error;
    }
  }
}

/** An old name redirects to the repo's id. */
function moved({ url, method }, repo) {
  const location = url.href.replace(/\/repos\/[^/]+\/[^/?]+/, `/repositories/${repo.id}`);
  return Response.json(
    { message: "Moved Permanently", url: location },
    { status: method === "GET" ? 301 : 307, headers: { location } },
  );
}
