// Tells what kind of failure an answer of GitHub is. It reads only its arguments and changes nothing.
import { z } from "zod";
import { ReleasyError } from "../../system/errors.ts";

/**
 * `denied`: the token may not do that, or it does not exist. `heavy`: GitHub gave up on a query that asked for too much.
 * `transient`: a fault of the server or the network. `refused`: anything else, which another try would not change.
 */
export type FailureKind = "rate_limit" | "unknown_token" | "denied" | "heavy" | "transient" | "refused";

/** A request that GitHub refused or that never arrived. `status` is 0 for errors inside a GraphQL answer. */
export class GitHubError extends ReleasyError {
  constructor(
    readonly status: number,
    message: string,
    readonly kind: FailureKind,
    remedy = kind === "heavy" || kind === "transient" ? TRY_LATER : status === 422 ? INVALID : undefined,
  ) {
    const code = kind === "rate_limit" ? kind : kind === "unknown_token" ? "token" : "github";
    super(code, message, { remedy });
  }

  /** The same request may succeed later, and a write may have taken effect. */
  get isTemporary(): boolean {
    return this.kind === "heavy" || this.kind === "transient";
  }
}

/** For `catch`: gives undefined for a failure with this status, of this kind or with these words, and throws any other. */
export function harmless(sign: number | FailureKind | RegExp): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof GitHubError)) throw error;
    if (sign instanceof RegExp ? !sign.test(error.message) : sign !== error.status && sign !== error.kind) throw error;
  };
}

const TRY_LATER =
  "Check that GitHub can be reached and is up, then run the command again; it carries on where it stopped.";

const INVALID = "The token is not the cause. Correct what GitHub objects to, then run the command again.";

export type Headers = Record<string, string | number | undefined>;

const RATE_LIMIT = /rate limit|abuse detection|submitted too quickly/i;
const GAVE_UP = /^Something went wrong while executing your query|^Timeout on |respond to your request in time/;

export function kindOfStatus(status: number, message: string, headers: Headers): FailureKind {
  const spent = String(headers["x-ratelimit-remaining"]) === "0" || headers["retry-after"] !== undefined;
  if (status === 429 || (status === 403 && spent) || (status < 500 && RATE_LIMIT.test(message))) return "rate_limit";
  if (status === 401) return "unknown_token";
  if (status === 403 || status === 404) return "denied";
  if (status === 502 || status === 504) return "heavy";
  return status >= 500 || status === 408 ? "transient" : "refused";
}

export const graphqlError = z.object({
  type: z.string().optional(),
  message: z.string(),
  path: z.array(z.union([z.string(), z.number()])).nullish(),
});

type GraphqlError = z.infer<typeof graphqlError>;

/** Fields that can lead into other repos, and whose readers take a null for something that is none of ours. */
const MAY_BE_HIDDEN = new Set<unknown>(["associatedPullRequests", "closer", "draftContent", "pullContent"]);

/** Whether a query's answer is whole in spite of this error: what it is about is null, and may be. */
export function isHarmless({ type, path }: GraphqlError): boolean {
  if (type === "NOT_FOUND") return path?.join() !== "repository";
  return type === "FORBIDDEN" && !!path?.some((part) => MAY_BE_HIDDEN.has(part));
}

function kindOfGraphqlError({ type = "", message }: GraphqlError): FailureKind {
  if (/^(FORBIDDEN|INSUFFICIENT_SCOPES|NOT_FOUND)$/.test(type)) return "denied";
  if (type.startsWith("RATE_LIMIT") || RATE_LIMIT.test(message)) return "rate_limit";
  if (/^(RESOURCE_LIMITS|MAX_NODE_LIMIT)_EXCEEDED$/.test(type) || GAVE_UP.test(message)) return "heavy";
  return "refused";
}

/** Of several errors, one that another try can get over decides, as the others may only follow from it. */
export function failureAmong(errors: GraphqlError[]): GitHubError | undefined {
  const failures = errors.map((error) => ({ ...error, kind: kindOfGraphqlError(error) }));
  const failure = failures.find(({ kind }) => kind === "rate_limit" || kind === "heavy") ?? failures[0];
  return failure && new GitHubError(0, `GitHub refused a request: ${failure.message}`, failure.kind);
}

/** How long to wait out a rate limit that was met `before` times already. With `named`, GitHub has said how long. */
export function rateLimitWait(headers: Headers, before: number, now: number): { seconds: number; named: boolean } {
  const [after, reset] = [Number(headers["retry-after"]), Number(headers["x-ratelimit-reset"])];
  if (after >= 0) return { seconds: after, named: true };
  if (String(headers["x-ratelimit-remaining"]) === "0" && reset > 0)
    return { seconds: Math.max(0, Math.ceil(reset - now / 1000)) + 1, named: true };
  return { seconds: 60 * 2 ** before, named: false };
}
