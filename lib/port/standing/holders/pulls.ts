// Reads the PRs that may be ports onto the base. Those that have ended are remembered, and only changes are asked for.
import { readCache, writeCache } from "../../../git/cache.ts";
import { type Reverted, revertedIn } from "../../../git/message.ts";
import { prsAt, type RepoAddress, repoUrl, sameRepo } from "../../../github/address.ts";
import { pullsFromBranches, pullsInto } from "../../../github/pulls/lists.ts";
import { findPulls, type PullRequest } from "../../../github/pulls/pulls.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { perInvocation } from "../../../system/invocation.ts";
import { unique } from "../../../system/lists.ts";
import type { FailedPick } from "../../../unit/keys.ts";
import { hasBanner, stoppedAt } from "../../text/notices.ts";
import { type Claims, claimsOf } from "./claims.ts";

/** The body is kept only while it is open. `stopped` is what its banner says of a failed pick. */
export type PortPr = PullRequest & { claims: Claims; reverts?: Reverted; stopped?: FailedPick };

/** `ended` has all that changed from the time `since` up to `until`. */
type Remembered = { since: string; until: string; ended: PortPr[] };

const listedNow = perInvocation(() => new Map<string, { since: string; all: PortPr[] }>());

/**
 * The PRs into the base that are open or have changed since the time `since`, and those at `urls`, wherever they go
 * now. Oldest first.
 */
export async function readPortPrs(
  workspace: Workspace,
  origin: RepoAddress,
  since: string,
  urls: string[],
): Promise<PortPr[]> {
  const { github, base } = workspace;
  const stored = recall(workspace, origin);
  const covers = stored !== undefined && stored.since <= since;
  const listed = (await pullsInto(github, origin, base, covers ? stored.until : since)).map(asPortPr);
  const pulls = new Map([...(stored?.ended ?? []), ...listed].map((pull) => [pull.number, pull]));

  const unknown = prsAt(urls).filter((pr) => sameRepo(pr, origin) && !pulls.has(pr.number));
  const named = [...(await findPulls(github, unknown)).values()].map(asPortPr);
  for (const pull of named) pulls.set(pull.number, pull);

  const until = required([covers ? stored.until : since, ...listed.map(({ updatedAt }) => updatedAt)].sort().at(-1));
  const ended = [...pulls.values()].filter(
    ({ state, baseBranch }) => state === "merged" || (state === "closed" && baseBranch === base),
  );
  const now = { since: covers ? stored.since : since, until, ended };
  const sameAsStored = now.since === stored?.since && until === stored.until && ended.length === stored.ended.length;
  if (!sameAsStored) writeCache(workspace.repo, cacheName(base), repoUrl(origin), now);
  const all = [...pulls.values()].sort(byNumber);
  listedNow().set(base, { since: now.since, all });
  return all;
}

/** As `readPortPrs`, but with no request if this command has read the list back to the time `since` already. */
export async function pullsSince(workspace: Workspace, since: string): Promise<PortPr[]> {
  const { base, origin } = workspace;
  const listed = listedNow().get(base);
  if (listed && listed.since <= since) return listed.all;
  return origin ? readPortPrs(workspace, origin, since, []) : [];
}

/** `pulls`, and the PRs from those of `branches` that have none among them. */
export async function withPullsFrom(
  workspace: Workspace,
  origin: RepoAddress,
  pulls: PortPr[],
  branches: string[],
): Promise<PortPr[]> {
  const known = new Set(pulls.flatMap(({ fromFork, headBranch }) => (fromFork ? [] : headBranch)));
  const unknown = unique(branches).filter((branch) => !known.has(branch));
  const found = (await pullsFromBranches(workspace.github, origin, unknown)).map(asPortPr);
  const [stored, merged] = [recall(workspace, origin), found.filter(({ state }) => state === "merged")];
  if (stored && merged.length) {
    writeCache(workspace.repo, cacheName(workspace.base), repoUrl(origin), {
      ...stored,
      ended: [...stored.ended, ...merged],
    });
  }
  return [...pulls, ...found].sort(byNumber);
}

function asPortPr(pull: PullRequest): PortPr {
  const { title, body, state } = pull;
  const said = {
    claims: claimsOf(pull),
    reverts: revertedIn(`${title}\n${body}`),
    stopped: hasBanner(body) ? stoppedAt(body) : undefined,
  };
  return { ...pull, ...said, body: state === "open" ? body : "" };
}

function recall({ repo, base }: Workspace, origin: RepoAddress): Remembered | undefined {
  const stored = readCache<Remembered>(repo, cacheName(base));
  return stored?.scope === repoUrl(origin) ? stored.value : undefined;
}

function cacheName(base: string): string {
  return `pulls/${base}`;
}

function byNumber(one: PullRequest, other: PullRequest): number {
  return one.number - other.number;
}
