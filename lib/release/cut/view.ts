// Reads what `cut`, `versions` and `changelog` decide by.
import { type Commit, readCommit } from "../../git/commits.ts";
import { ancestorsAmong, commitsBetween } from "../../git/history.ts";
import { trailerValues } from "../../git/message.ts";
import { fetchWithTags, originTags } from "../../git/tags.ts";
import type { RepoAddress } from "../../github/address.ts";
import { latestPullsFrom } from "../../github/pulls/lists.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import { requireOrigin } from "../../project/connection.ts";
import { type Forced, readSpelt } from "../next/forced.ts";
import { CUT_BRANCHES } from "../notes/notes.ts";
import { findPackages } from "../packages/find.ts";
import type { Packages, ReleaseBranch } from "../packages/package.ts";

/** A commit of ours names its own tree, so an amended one is told from it in any clone. */
export const TREE_TRAILER = "Release-Tree";
/** Keeps a forced version when a later run, as on cron, brings the PR up to date. */
export const FORCED_TRAILER = "Release-As";

/** It is read from origin each time, so any clone can carry on after any interruption. */
export type CutView = ReleaseBranch & {
  origin: RepoAddress;
  packages: Packages;
  /** The release PRs' branch, and those PRs, newest first. */
  branch: string;
  pulls: PullRequest[];
  /** Our commit on that branch, unless someone has added to it or changed it. */
  proposal?: Commit | "edited";
  /** The versions that it was forced to, and that are still to come. */
  kept: Forced;
};

export async function observeCut(fetched: ReleaseBranch): Promise<CutView> {
  const origin = requireOrigin(fetched);
  const branch = CUT_BRANCHES + fetched.base;
  const pulls = await latestPullsFrom(fetched.github, origin, branch, fetched.base);
  const current = await withLatestMerge(fetched, pulls);
  const packages = await findPackages(current);

  // A branch that is left from a PR that has ended is free to be replaced, since GitHub keeps that PR's commits.
  const head = current.refs.remote.get(branch);
  const isLeft = pulls.some(({ state, headSha }) => state !== "open" && headSha === head);
  const commits = head && !isLeft ? await commitsBetween(current.repo, [current.tip.sha], [head]) : [];
  const [commit, ...more] = commits;
  const isOurs = commit && more.length === 0 && trailerValues(commit.message, TREE_TRAILER).includes(commit.tree);
  const trailers = commits.flatMap(({ message }) => trailerValues(message, FORCED_TRAILER));
  const kept = readSpelt(packages, trailers).filter(([{ versions, last }, version]) =>
    versions.isHigher(version, last?.version ?? versions.none),
  );
  return {
    ...current,
    origin,
    packages,
    branch,
    pulls,
    proposal: isOurs ? commit : commit && "edited",
    kept: new Map(kept),
  };
}

/** A release PR that was merged after the fetch would otherwise be proposed a second time. */
async function withLatestMerge(fetched: ReleaseBranch, pulls: PullRequest[]): Promise<ReleaseBranch> {
  const { repo, base, tip } = fetched;
  const merge = pulls.find(({ mergeCommit }) => mergeCommit)?.mergeCommit?.sha;
  if (!merge || (await ancestorsAmong(repo, [merge], tip.sha)).size) return fetched;
  const refs = await fetchWithTags(repo);
  const sha = refs.remote.get(base) ?? tip.sha;
  return { ...fetched, refs, tip: await readCommit(repo, sha), tags: await originTags(repo, sha) };
}
