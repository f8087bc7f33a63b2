// Follows a PR that was merged into a topic branch, to the PR that has brought it to the default branch or a release branch.
import { areAncestors, inBaseAmong } from "../../git/ancestry.ts";
import type { Sha } from "../../git/repo.ts";
import { sameRepo } from "../../github/address.ts";
import { pullsFromBranches } from "../../github/pulls/lists.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { byMergeTime } from "../../port/sources/order.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { looksLikeReleaseBranch } from "../../unit/branch.ts";
import type { SourcePr } from "../../unit/unit.ts";
import { type Repository, targetBranches } from "../repo/repository.ts";

type Way = Pick<SourcePr, "carrier" | "isStranded">;

/** By URL, for those of `prs` that were merged into a topic branch. */
export async function waysOf(repository: Repository, prs: PullRequest[]): Promise<Map<string, Way>> {
  const { project, origin, repo, refs, defaultBranch, hasEnded } = repository;
  const named = new Set([defaultBranch, ...targetBranches(repository)]);
  const isMainline = (branch: string): boolean =>
    named.has(branch) || looksLikeReleaseBranch(branch) || hasEnded(branch);
  const mergeOf = ({ mergeCommit }: PullRequest): Sha => required(mergeCommit).sha;
  const inTopics = prs.filter((pr) => pr.mergeCommit && sameRepo(pr, origin) && !isMainline(pr.baseBranch));
  const chains = new Map(inTopics.map((pr) => [pr.url, [pr]]));
  const lastOf = (chain: PullRequest[]): PullRequest => required(chain.at(-1));

  for (let open = [...chains.values()]; open.length; ) {
    const pulls = await pullsFromBranches(
      project.github,
      origin,
      unique(open.map((chain) => lastOf(chain).baseBranch)),
    );
    const merged = pulls.filter(({ mergeCommit }) => mergeCommit).sort(byMergeTime);
    const steps = open.flatMap((chain) => {
      const { baseBranch, mergedAt = "" } = lastOf(chain);
      const next = merged.find(
        (one) =>
          one.headBranch === baseBranch &&
          required(one.mergedAt) >= mergedAt &&
          !chain.some(({ url }) => url === one.url),
      );
      return next ? { chain, next } : [];
    });
    // GitHub merges all PRs of a stack into the default branch at once, the lower ones first.
    const isBelow = await areAncestors(
      repo,
      steps.map(({ chain, next }) => [mergeOf(next), mergeOf(lastOf(chain))]),
    );
    const taken = steps.filter((_, index) => !isBelow[index]);
    for (const { chain, next } of taken) chain.push(next);
    open = taken.flatMap(({ chain, next }) => (isMainline(next.baseBranch) ? [] : [chain]));
  }

  // Without a PR, a topic branch may have been merged by a push.
  const unsure = [...chains.values()]
    .map(lastOf)
    .filter(({ baseBranch }) => !isMainline(baseBranch))
    .map(mergeOf);
  const pushed = new Set<Sha>();
  for (const [base, tip] of unsure.length ? refs.remote : [])
    if (isMainline(base)) for (const sha of await inBaseAmong({ repo, base }, tip, unsure)) pushed.add(sha);

  return new Map(
    [...chains].map(([url, chain]): [string, Way] => {
      const last = lastOf(chain);
      if (!isMainline(last.baseBranch) && !pushed.has(mergeOf(last))) return [url, { isStranded: true }];
      return [url, { carrier: chain.length > 1 ? last : undefined }];
    }),
  );
}
