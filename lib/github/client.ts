// The client through which every request to GitHub goes.
import { z } from "zod";
import { fail, messageOf, ReleasyError } from "../system/errors.ts";
import { pause, stopIfInterrupted, unlessInterrupted } from "../system/interrupt.ts";
import type { RepoAddress } from "./address.ts";
import { Renames } from "./renames.ts";
import type { Transport } from "./transport.ts";

export type TokenSource = {
  get: () => Promise<string | undefined>;
  /** Asks for a new token after a 401; false if there is no other to be had. */
  renew: () => Promise<boolean>;
};

export type GitHubSettings = {
  origin?: RepoAddress;
  apiUrl: string;
  token: TokenSource;
  writeIntervalMs: number;
  readOnly: boolean;
};

type Params = Record<string, unknown>;

/** A request that GitHub refused or that never arrived. `status` is 0 for errors inside a GraphQL answer. */
export class GitHubError extends ReleasyError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    const limited = status === 429 || /rate limit|submitted too quickly/i.test(message);
    super(limited ? "rate_limit" : status === 401 ? "token" : "github", message);
  }
}

const graphqlAnswer = z.object({
  data: z.unknown().optional(),
  errors: z.array(z.object({ type: z.string().optional(), message: z.string() })).default([]),
});

const WRITE_TRIES = 4;

/** Reads go out at once and are retried. Writes go one at a time, paced. Every answer is parsed by a schema. */
export class GitHub {
  /** Whether the host has answered as GitHub does. */
  answered = false;
  readonly renames: Renames;
  #transport?: Promise<Transport>;
  #lastWrite: Promise<unknown> = Promise.resolve();
  #nextWriteAt = 0;

  constructor(private readonly settings: GitHubSettings) {
    this.renames = new Renames(settings.origin);
  }

  /** Waits before asking again for something that GitHub is still working out. */
  wait(seconds: number): Promise<void> {
    return pause(seconds * this.settings.writeIntervalMs);
  }

  /** `route` is a path with `{placeholders}`, which are filled from `params` and encoded. */
  async get<T>(route: string, params: Params, schema: z.ZodType<T>): Promise<T> {
    return parseAnswer(schema, (await this.#send(`GET ${route}`, params)).data, route);
  }

  /** Reads every page of a list; `page` gives the items of one. */
  async list<T>(route: string, params: Params, page: z.ZodType<T[]>): Promise<T[]> {
    const items: T[] = [];
    for (let number = 1; ; number++) {
      const { data, link } = await this.#send(`GET ${route}`, { ...params, per_page: 100, page: number });
      items.push(...parseAnswer(page, data, route));
      if (!link?.includes('rel="next"')) return items;
    }
  }

  /** Where a route redirects to, without following it: the storage behind it must not see our token. */
  async redirectOf(route: string, params: Params): Promise<string | undefined> {
    return (await this.#send(`GET ${route}`, { ...params, request: { redirect: "manual" } })).location;
  }

  /** A GraphQL query. Something that does not exist is null in the answer; any other error fails. */
  query<T>(query: string, variables: Params, schema: z.ZodType<T>): Promise<T> {
    return this.#graphql(query, variables, schema, "read");
  }

  /** One REST write, such as `PATCH /repos/{owner}/{repo}`. It is sent once: see `repeatable`. */
  write<T>(route: string, params: Params, schema: z.ZodType<T>): Promise<T> {
    return this.#paced(async () => parseAnswer(schema, (await this.#send(route, params, "write")).data, route));
  }

  /** One GraphQL mutation request. It is sent once: see `repeatable`. */
  mutate<T>(mutation: string, variables: Params, schema: z.ZodType<T>): Promise<T> {
    return this.#paced(() => this.#graphql(mutation, variables, schema, "write"));
  }

  /** A REST write that does no harm when it is sent again, and whose answer is not needed. */
  async set(route: string, params: Params): Promise<void> {
    await this.repeatable(() => this.write(route, params, z.unknown()));
  }

  /**
   * Sends a write again after a server or network error. Such a write may have taken effect all the same, so one
   * that creates something must pass `find`, which looks for the result before each new try.
   */
  async repeatable<T>(write: () => Promise<T>, find?: () => Promise<T | undefined>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await write();
      } catch (error) {
        if (!(error instanceof GitHubError)) throw error;
        const transient = error.status >= 500;
        if (transient) await pause(tries ** 2 * this.settings.writeIntervalMs);
        const found = transient || /already.exists/i.test(error.message) ? await find?.() : undefined;
        if (found !== undefined) return found;
        if (!transient || tries === WRITE_TRIES) throw error;
      }
    }
  }

  async #graphql<T>(query: string, variables: Params, schema: z.ZodType<T>, kind: "read" | "write"): Promise<T> {
    const url = `${this.settings.apiUrl.replace(/\/api\/v3$/, "/api")}/graphql`;

    const { data, errors } = parseAnswer(
      graphqlAnswer,
      (await this.#send(`POST ${url}`, { query, variables }, kind)).data,
      "GraphQL",
    );
    const failures = errors.filter((error) => kind === "write" || error.type !== "NOT_FOUND");
    if (failures.length) throw new GitHubError(0, `GitHub refused a request: ${failures[0]?.message}`);
    return parseAnswer(schema, data, "GraphQL");
  }

  #paced<T>(write: () => Promise<T>): Promise<T> {
    if (this.settings.readOnly) fail("internal", "a dry run tried to write to GitHub");
    const result = this.#lastWrite.then(async () => {
      await pause(this.#nextWriteAt - Date.now());
      this.#nextWriteAt = Date.now() + this.settings.writeIntervalMs;
      return write();
    });
    this.#lastWrite = result.catch(() => {});
    return result;
  }

  async #send(route: string, params: Params, kind: keyof Transport = "read", renewed = false): Promise<Answer> {
    stopIfInterrupted();
    const token = (await this.settings.token.get()) ?? fail("token", "this needs a GitHub token, and none was found");
    const { apiUrl, writeIntervalMs } = this.settings;
    this.#transport ??= import("./transport.ts").then(({ createTransport }) =>
      createTransport(apiUrl, Math.max(writeIntervalMs, 1)),
    );
    const headers = { authorization: `Bearer ${token}`, "x-github-api-version": "2022-11-28" };
    try {
      const response = await unlessInterrupted((await this.#transport)[kind].request(route, { ...params, headers }));
      this.answered = true;
      return {
        data: this.renames.apply(response.data),
        link: response.headers.link,
        location: response.headers.location,
      };
    } catch (error) {
      if (error instanceof ReleasyError) throw error;
      const { status = 500, response, request } = error as RequestFailure;
      if (status === 401 && !renewed && (await this.settings.token.renew()))
        return this.#send(route, params, kind, true);
      const what = request ? `${request.method} ${request.url}` : route;
      const outcome = response ? `GitHub answered ${status} to ${what}` : `${what} did not reach GitHub`;
      throw new GitHubError(status, `${outcome}: ${messageOf(error).slice(0, 500)}`);
    }
  }
}

type Answer = { data: unknown; link?: string; location?: string };
type RequestFailure = { status?: number; response?: unknown; request?: { method: string; url: string } };

export function parseAnswer<T>(schema: z.ZodType<T>, data: unknown, what: string): T {
  const parsed = schema.safeParse(data);
  return parsed.success
    ? parsed.data
    : fail("github", `GitHub's answer to ${what} is not as expected: ${z.prettifyError(parsed.error)}`);
}
