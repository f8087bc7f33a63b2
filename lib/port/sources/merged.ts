// Tells what a merged PR's change consists of.
import { cached, isRemembered } from "../../git/cache.ts";
import { type Commit, findCommit, findCommits } from "../../git/commits.ts";
import { ancestorsAmong, commitsBetween, commitsBrought, isAncestor, mergeBase } from "../../git/history.ts";
import { pickedFrom, type Reverted, revertedIn } from "../../git/message.ts";
import { fetchRefs } from "../../git/remote/remote.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { repoUrl } from "../../github/address.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, type ReleasyError, required, rethrowUnless } from "../../system/errors.ts";
import { reachable } from "../../system/lists.ts";
import { type Fetched, fetchForeignPulls } from "./fetch.ts";
import { askForLanded, landedOnBase } from "./landed.ts";

export type MergedChange = {
  /** The commits that a port names as its sources, oldest first. */
  commits: Sha[];
  /** The PR's own commits, where they are not those. Other tools pick these. */
  own: Sha[];
  /** Its change is all from this commit up to the one in `commits`, as no commit on its base holds just that. */
  from?: Sha;
  /** What its commits say that they revert. */
  reverts: Reverted[];
  /** What its commits were all picked from, if each says that it was. */
  picked: Sha[];
};

const CACHE = "merged-changes";

function keyOf(pr: PullRequest): string {
  return `${pr.mergeCommit?.sha} ${pr.number}`;
}

/** Asks GitHub ahead of time what `mergedChanges` will need to know. */
export function askAboutMerges(
  { repo, github }: Pick<Workspace, "repo" | "github">,
  prs: PullRequest[],
): Promise<void> {
  return askForLanded(
    github,
    prs.filter((pr) => pr.mergeCommit && !isRemembered(repo, CACHE, keyOf(pr))),
  );
}

/** The change of each merged PR, or why it cannot be told. */
export async function mergedChanges(
  workspace: Workspace,
  fetched: Fetched,
  prs: PullRequest[],
): Promise<Map<PullRequest, MergedChange | ReleasyError>> {
  const failures = new Map<string, ReleasyError>();
  const ask = async (asked: PullRequest[]): Promise<(MergedChange | undefined)[]> => {
    await fetchForeignPulls(workspace, fetched, asked);
    const landed = await landedOnBase(workspace, asked);
    const commits = await findCommits(workspace.repo, [...landed.values()].flat());
    const brought = await ownCommits(workspace.repo, asked, commits);
    const changes: (MergedChange | undefined)[] = [];
    for (const pr of asked) {
      try {
        const unreachable = fetched.unreachable.get(repoUrl(pr));
        if (unreachable) fail("git", unreachable);
        const own = required(landed.get(pr)).map(
          (sha) => commits.get(sha) ?? fail("git", `${sha} of ${pr.url} was not fetched`),
        );
        changes.push(await changeOf(workspace.repo, pr, own, brought.get(pr) ?? []));
      } catch (error) {
        failures.set(keyOf(pr), rethrowUnless(error, "git", "refused"));
        changes.push(undefined);
      }
    }
    return changes;
  };
  const changes = await cached(workspace.repo, prs, { name: CACHE, key: keyOf, ask });
  return new Map(prs.map((pr, index) => [pr, changes[index] ?? required(failures.get(keyOf(pr)))]));
}

/** For each PR that has a merge commit to itself, the commits that this brought. */
async function ownCommits(
  repo: Repo,
  prs: PullRequest[],
  commits: Map<Sha, Commit>,
): Promise<Map<PullRequest, Commit[]>> {
  const merges = prs
    .toSorted((one, other) => Date.parse(one.mergedAt ?? "") - Date.parse(other.mergedAt ?? ""))
    .flatMap((pr) => {
      const merge = commits.get(required(pr.mergeCommit).sha);
      return merge && isOwnMerge(pr, merge) ? { pr, ...merge } : [];
    });
  const brought = await commitsBrought(repo, merges);
  const found = await findCommits(repo, [...brought.values()].flat());
  return new Map(merges.map(({ pr, sha }) => [pr, required(brought.get(sha)).flatMap((one) => found.get(one) ?? [])]));
}

function isOwnMerge(pr: PullRequest, { parents }: Commit): boolean {
  return parents.length === 2 && parents[1] === pr.headSha;
}

async function changeOf(repo: Repo, pr: PullRequest, landed: Commit[], brought: Commit[]): Promise<MergedChange> {
  const tip =
    landed.at(-1) ??
    fail("refused", `GitHub does not say which commits ${pr.url} landed, so it may be a squash or a rebase`);
  const reverts = [...landed, ...brought].flatMap(({ message }) => revertedIn(message) ?? []);
  const lines = [...landed, ...brought].flatMap(({ parents, message }) =>
    parents.length > 1 ? [] : [pickedFrom(message)],
  );
  const picked = lines.every((shas) => shas.length > 0) ? lines.flat() : [];
  // In a fast-forwarded PR that merged its base, first parents would bring the base's changes along.
  if (tip.sha === pr.headSha && landed.some(({ parents }) => parents.length > 1)) {
    return { commits: [tip.sha], own: [], from: await forkPoint(repo, pr, tip.sha), reverts, picked };
  }
  if (tip.parents.length > 1 && !isOwnMerge(pr, tip)) return shareOfMerge(repo, pr, tip);
  const stacked = topOfStack(pr, brought);
  if (stacked) return stacked;
  const own = brought.flatMap(({ sha, parents }) => (parents.length === 1 ? sha : []));
  const alone = pr.commitCount === 1 && tip.sha !== pr.headSha ? [pr.headSha] : [];
  return { commits: landed.map(({ sha }) => sha), own: own.length ? own : alone, reverts, picked };
}

/** A merge queue's commit, or that of a PR which contains this one, holds other people's changes too. */
async function shareOfMerge(repo: Repo, pr: PullRequest, merge: Commit): Promise<MergedChange> {
  const { headSha: head } = pr;
  const refuse = (): never => refuseToSeparate(pr, merge.sha);
  if (!(await ancestorsAmong(repo, [head], merge.sha)).has(head)) refuse();
  const others: Sha[] = [];
  for (const parent of merge.parents) if (!(await isAncestor(repo, head, parent))) others.push(parent);
  const from = (others.length > 0 && (await mergeBase(repo, head, ...others))) || refuse();
  const all = await commitsBetween(repo, others, [head]);
  const stacked = topOfStack(pr, all);
  if (stacked) return stacked;
  const own = all.filter(({ parents }) => parents.length === 1);
  const reverts = own.flatMap(({ message }) => revertedIn(message) ?? []);
  return { commits: [head], own: own.map(({ sha }) => sha), from, reverts, picked: [] };
}

/** GitHub counts no more commits of a PR than this. */
const MOST_COMMITS_COUNTED = 250;

/** One merge brings all PRs of a stack. If it `brought` more commits than this PR has, gives the change of just the PR's own. */
function topOfStack(pr: PullRequest, brought: Commit[]): MergedChange | undefined {
  if (brought.length <= pr.commitCount || pr.commitCount >= MOST_COMMITS_COUNTED) return undefined;
  const bySha = new Map(brought.map((commit) => [commit.sha, commit]));
  const reachedFrom = (sha: Sha): Set<Sha> => reachable([sha], (one) => bySha.get(one)?.parents ?? []);
  const above = (sha: Sha): Commit[] => {
    const below = reachedFrom(sha);
    return brought.filter((commit) => !below.has(commit.sha));
  };
  // The PR below ends in the one commit that leaves as many above it as this PR has.
  const [from, other] = brought.filter(({ sha }) => above(sha).length === pr.commitCount).map(({ sha }) => sha);
  const start = other ? [pr.baseSha].find((sha) => above(sha).length === pr.commitCount) : from;
  if (!start) refuseToSeparate(pr, required(pr.mergeCommit).sha);
  const own = above(start).filter(({ parents }) => parents.length === 1);
  const reverts = own.flatMap(({ message }) => revertedIn(message) ?? []);
  return { commits: [pr.headSha], own: own.map(({ sha }) => sha), from: start, reverts, picked: [] };
}

function refuseToSeparate({ url }: PullRequest, merge: Sha): never {
  return fail(
    "refused",
    `${url} came in with other changes in ${merge.slice(0, 12)}, and cannot be separated from them`,
    {
      remedy: "Pick it by hand with `git cherry-pick -x`, or skip it.",
    },
  );
}

/** Where a PR's head left its base. */
export async function forkPoint(repo: Repo, pr: PullRequest, head: Sha): Promise<Sha> {
  if (!(await findCommit(repo, pr.baseSha))) await fetchRefs(repo, `${repoUrl(pr)}.git`, [pr.baseSha]);
  const fork = await mergeBase(repo, pr.baseSha, head);
  return fork && fork !== head ? fork : fail("refused", `cannot tell where ${pr.url} left ${pr.baseBranch}`);
}
