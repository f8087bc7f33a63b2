// Chooses the comments that the agent may see.
import { type PrAddress, parsePrUrl, prKey, prUrl } from "../github/address.ts";
import { hasOurMark } from "../github/comments.ts";
import type { Remark } from "../github/pulls/discussion.ts";
import type { Config } from "../project/schema/config.ts";
import type { UnitState } from "../project/schema/state.ts";
import { fail } from "../system/errors.ts";
import { parseInstant } from "../system/time.ts";

/** Logins are in lower case. */
export type Trust = { logins: Set<string>; associations: string[] };

export type Since = { instant: number } | { pr: PrAddress; anchor: string };

/** Why a comment is not shown to the agent, in the order in which the reasons are tried. */
const DROP_REASONS = ["own", "untrusted", "earlier", "resolved", "hidden", "command"] as const;
export type DropReason = (typeof DROP_REASONS)[number];

export type Sorted = { wanted: Remark[]; dropped: Record<DropReason, Remark[]> };

/** The footers of this tool and the Python one. A quoted one is not ours. */
const OUR_FOOTER = /^🤖 \*(Generated|Posted automatically|This reply was posted automatically) by `?releasy /mu;

export function trustFrom({ review_response }: Config, reviewers: string[]): Trust {
  const named = [...review_response.trusted_reviewers, ...reviewers];
  const logins = new Set(named.map((login) => login.trim().replace(/^@/, "").toLowerCase()).filter(Boolean));
  if (logins.size === 0 && review_response.trusted_associations.length === 0) {
    fail("config", "no reviewer is trusted, so no comment may be shown to the agent", {
      remedy: "List logins under review_response.trusted_reviewers, or pass --reviewer to address-review.",
    });
  }
  return { logins, associations: review_response.trusted_associations };
}

export function parseSince(given: string): Since {
  const pr = parsePrUrl(given);
  // The Files tab writes #r12 for #discussion_r12.
  const anchor = /#((issuecomment-|discussion_r|pullrequestreview-|r)\d+)$/.exec(given.trim())?.[1];
  if (pr && anchor) return { pr, anchor: anchor.replace(/^r/, "discussion_r") };
  const instant = parseInstant(given);
  if (instant !== undefined) return { instant };
  return fail("refused", `--since: ${given} is neither the URL of a comment nor an ISO 8601 time`, {
    remedy: "Give a URL ending in #issuecomment-N, #discussion_rN or #pullrequestreview-N, or 2026-05-01T12:00:00Z.",
  });
}

/** Tells the comments that are still to be dealt with: by `--since`, else by what the state remembers. */
export function freshness(
  pull: PrAddress,
  remarks: Remark[],
  since: Since | undefined,
  entry: UnitState | undefined,
): (remark: Remark) => boolean {
  if (since && "instant" in since) return ({ at }) => Date.parse(at) >= since.instant;
  if (since) {
    const from = prKey(since.pr) === prKey(pull) && remarks.find(({ anchor }) => anchor === since.anchor);
    if (!from) {
      fail("not_found", `--since: ${prUrl(pull)} has no comment #${since.anchor}`, { remedy: "Check the URL." });
    }
    return ({ at }) => Date.parse(at) > Date.parse(from.at);
  }
  // Times alone would lose a comment made in the second of the last read, or while our clock was ahead.
  const seen = entry?.review_comments_seen;
  if (seen) return ({ anchor }) => !seen.includes(anchor);
  return ({ at }) => !(Date.parse(at) <= Date.parse(entry?.last_review_addressed_at ?? ""));
}

export function sortOut(remarks: Remark[], trust: Trust, isFresh: (remark: Remark) => boolean): Sorted {
  const applies: Record<DropReason, (remark: Remark) => boolean> = {
    own: ({ body }) => hasOurMark(body) || OUR_FOOTER.test(body),
    untrusted: (remark) => !isTrusted(remark, trust),
    earlier: (remark) => !isFresh(remark),
    resolved: ({ thread }) => !!thread?.resolved,
    hidden: ({ hidden }) => hidden,
    command: ({ body }) => /^\/releasy\b[^\n]*$/.test(body.trim()),
  };
  const groups = Map.groupBy(
    remarks.filter(({ body }) => body.trim()),
    (remark) => DROP_REASONS.find((reason) => applies[reason](remark)),
  );
  const dropped = Object.fromEntries(DROP_REASONS.map((reason) => [reason, groups.get(reason) ?? []]));
  return { wanted: groups.get(undefined) ?? [], dropped: dropped as Sorted["dropped"] };
}

function isTrusted({ author, association, editor }: Remark, { logins, associations }: Trust): boolean {
  if (!author) return false;
  const unaltered = !editor || editor === author || logins.has(editor.toLowerCase());
  return unaltered && (logins.has(author.toLowerCase()) || associations.includes(association));
}
