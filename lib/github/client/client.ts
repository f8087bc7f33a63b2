// The client through which every request to GitHub goes.
import { z } from "zod";
import { fail } from "../../system/errors.ts";
import { pause, stopIfInterrupted, unlessInterrupted } from "../../system/interrupt.ts";
import { debug, warn } from "../../system/output/output.ts";
import type { RepoAddress } from "../address.ts";
import { failureAmong, GitHubError, graphqlError, isHarmless, rateLimitWait } from "./failures.ts";
import { QuerySize } from "./query-size.ts";
import { Renames } from "./renames.ts";
import type { Token } from "./token.ts";
import type { Answer, Transport } from "./transport.ts";

export type GitHubSettings = {
  origin?: RepoAddress;
  apiUrl: string;
  token: Token;
  writeIntervalMs: number;
  readOnly: boolean;
};

type Params = Record<string, unknown>;

type Kind = "read" | "write";

const TRIES = 4;
const RATE_LIMIT_WAITS = 3;
/** On cron, a longer wait would hold the lock into the next run; stopping loses nothing. */
const LONGEST_WAIT_SECONDS = 15 * 60;

const graphqlAnswer = z.object({ data: z.unknown().optional(), errors: z.array(graphqlError).default([]) });

/** Reads go out at once and are retried. Writes go one at a time, paced. Every answer is parsed by a schema. */
export class GitHub {
  /** Whether the host has answered as GitHub does. */
  answered = false;
  /** Those of the last answer, which say something of the token. */
  lastHeaders: Answer["headers"] = {};
  readonly renames: Renames;
  readonly size = new QuerySize();
  readonly #transports: Partial<Record<Kind, Promise<Transport>>> = {};
  #lastWrite: Promise<unknown> = Promise.resolve();

  constructor(private readonly settings: GitHubSettings) {
    this.renames = new Renames(settings.origin);
  }

  /** Waits before asking again for something that GitHub is still working out. */
  wait(seconds: number): Promise<void> {
    return pause(seconds * this.settings.writeIntervalMs);
  }

  /** `route` is a path with `{placeholders}`, which are filled from `params` and encoded. */
  async get<T>(route: string, params: Params, schema: z.ZodType<T>): Promise<T> {
    return parseAnswer(schema, (await this.#read(route, params)).data, route);
  }

  /** Reads every page of a list; `page` gives the items of one. */
  async list<T>(route: string, params: Params, page: z.ZodType<T[]>): Promise<T[]> {
    const items: T[] = [];
    for (let number = 1; ; number++) {
      const { data, headers } = await this.#read(route, { ...params, per_page: 100, page: number });
      items.push(...parseAnswer(page, data, route));
      if (!String(headers.link).includes('rel="next"')) return items;
    }
  }

  /** Where a route redirects to, without following it: the storage behind it must not see our token. */
  async redirectOf(route: string, params: Params): Promise<string | undefined> {
    const once = async (from: string, given: Params): Promise<string | undefined> =>
      (await this.#read(from, { ...given, request: { redirect: "manual" } })).headers.location?.toString();
    const location = await once(route, params);
    // A repo that was renamed first redirects to its id.
    return location?.startsWith(`${this.settings.apiUrl}/repositories/`) ? once(location, {}) : location;
  }

  /**
   * A GraphQL query, whose pages are made smaller while it is too heavy. A field that does not exist is null in the
   * answer; other errors fail. A `divisible` one fails at once if it is too heavy, so that the caller can ask for less.
   */
  async query<T>(query: string, variables: Params, schema: z.ZodType<T>, { divisible = false } = {}): Promise<T> {
    for (let tries = 1; ; ) {
      const page = this.size.pageOf(query);
      try {
        return await this.#graphql(this.size.fill(query), variables, schema, "read");
      } catch (error) {
        if (!(error instanceof GitHubError && error.isTemporary)) throw error;
        if (error.kind === "heavy") {
          debug(`The query was too heavy: ${error.message}`);
          const smaller = this.size.halvePages(page);
          if (divisible) throw error;
          if (smaller) continue;
        }
        if (tries === TRIES) throw error;
        await this.wait((tries++) ** 2);
      }
    }
  }

  /** One REST write, such as `PATCH /repos/{owner}/{repo}`. It is sent once: see `repeatable`. */
  write<T>(route: string, params: Params, schema: z.ZodType<T>): Promise<T> {
    return this.#inTurn(async () => parseAnswer(schema, (await this.#send(route, params, "write")).data, route));
  }

  /** One GraphQL mutation request. It is sent once: see `repeatable`. */
  mutate<T>(mutation: string, variables: Params, schema: z.ZodType<T>): Promise<T> {
    return this.#inTurn(() => this.#graphql(mutation, variables, schema, "write"));
  }

  /** A REST write that does no harm when it is sent again, and whose answer is not needed. */
  async set(route: string, params: Params): Promise<void> {
    await this.repeatable(() => this.write(route, params, z.unknown()));
  }

  /** As `set`, for the GraphQL mutation `name`. `input` is written as in a query. */
  async change(name: string, input: string): Promise<void> {
    const mutation = `mutation { ${name}(input: { ${input} }) { clientMutationId } }`;
    await this.repeatable(() => this.mutate(mutation, {}, z.unknown()));
  }

  /**
   * Sends a request again after a server or network error. A write may have taken effect all the same, so one that
   * creates something must pass `find`, which looks for the result before each new try.
   */
  async repeatable<T>(send: () => Promise<T>, find?: () => Promise<T | undefined>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await send();
      } catch (error) {
        if (!(error instanceof GitHubError)) throw error;
        if (error.isTemporary && (find || tries < TRIES)) await this.wait(tries ** 2);
        const found = error.isTemporary || /already.exists/i.test(error.message) ? await find?.() : undefined;
        if (found !== undefined) return found;
        if (!error.isTemporary || tries === TRIES) throw error;
      }
    }
  }

  #read(route: string, params: Params): Promise<Answer> {
    return this.repeatable(() => this.#send(`GET ${route}`, params, "read"));
  }

  async #graphql<T>(query: string, variables: Params, schema: z.ZodType<T>, kind: Kind): Promise<T> {
    const url = `${this.settings.apiUrl.replace(/\/api\/v3$/, "/api")}/graphql`;
    const unwrap = (answer: Answer): Answer => {
      const { data, errors } = parseAnswer(graphqlAnswer, answer.data, "GraphQL");
      const failure = failureAmong(kind === "read" ? errors.filter((error) => !isHarmless(error)) : errors);
      // Some of its mutations were carried out, so it must not be sent again as it is.
      if (failure && kind !== "read" && Object.values(data ?? {}).some(Boolean)) throw failure;
      return { ...answer, data, failure };
    };
    return parseAnswer(schema, (await this.#send(`POST ${url}`, { query, variables }, kind, unwrap)).data, "GraphQL");
  }

  #inTurn<T>(write: () => Promise<T>): Promise<T> {
    if (this.settings.readOnly) fail("internal", "a dry run tried to write to GitHub");
    const result = this.#lastWrite.then(write);
    this.#lastWrite = result.catch(() => {});
    return result;
  }

  #transport(kind: Kind): Promise<Transport> {
    const { apiUrl, writeIntervalMs } = this.settings;
    const intervalMs = kind === "write" ? writeIntervalMs : 0;
    this.#transports[kind] ??= import("./transport.ts").then(({ createTransport }) =>
      createTransport(apiUrl, intervalMs),
    );
    return this.#transports[kind];
  }

  /** Sends it again only when GitHub has turned it away without acting on it: for a rate limit, or for the token. */
  async #send(route: string, params: Params, kind: Kind, unwrap = (answer: Answer): Answer => answer): Promise<Answer> {
    const { token } = this.settings;
    const retry = token.retryFor("api");
    for (let limits = 0; ; ) {
      stopIfInterrupted();
      const secret = (await token.get()) ?? fail("token", "this needs a GitHub token, and none was found");
      const send = await this.#transport(kind);
      const sent = await unlessInterrupted(send(route, params, secret));
      this.answered ||= !sent.failure;
      const { data, headers, failure } = sent.failure ? sent : unwrap(sent);
      if (!failure) {
        this.lastHeaders = headers;
        await token.accept(secret);
        return { data: this.renames.apply(data), headers };
      }
      if (failure.kind === "rate_limit") await this.#waitOut(failure, headers, limits++);
      else if (failure.kind !== "unknown_token" && failure.kind !== "denied") throw failure;
      else if (!(await retry(failure.kind === "denied" ? "denied" : "unknown", secret))) throw failure;
    }
  }

  async #waitOut(limit: GitHubError, headers: Answer["headers"], before: number): Promise<void> {
    const { seconds, named } = rateLimitWait(headers, before, Date.now());
    if (before === RATE_LIMIT_WAITS || seconds > LONGEST_WAIT_SECONDS) throw limit;
    warn(`GitHub's rate limit is reached; waiting ${seconds} s`);
    await (named ? pause(seconds * 1000) : this.wait(seconds));
  }
}

export function parseAnswer<T>(schema: z.ZodType<T>, data: unknown, what: string): T {
  const parsed = schema.safeParse(data);
  return parsed.success
    ? parsed.data
    : fail("github", `GitHub's answer to ${what} is not as expected: ${z.prettifyError(parsed.error)}`);
}
