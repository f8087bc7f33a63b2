// What the base's commits and merged PRs claim to have ported, and which of its commits are still in force. A claim
// only nominates a change, which saves having each of thousands of commits judged.
import { areAncestors, inBaseAmong } from "../../../git/ancestry.ts";
import { cached } from "../../../git/cache.ts";
import { type Commit, readCommits } from "../../../git/commits.ts";
import { changesTo } from "../../../git/diff/diffs.ts";
import { type Hunk, hunksOf } from "../../../git/diff/hunks.ts";
import { commitTime, type WithParents } from "../../../git/history.ts";
import type { Sha } from "../../../git/repo.ts";
import { type PrAddress, prKey } from "../../../github/address.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { DAY_MS } from "../../../system/time.ts";
import { revertsInForce } from "../../sources/branch-log.ts";
import { isNewsFragment } from "../content/matching.ts";
import { readEach } from "../content/reader.ts";
import { isBack, isDoubled } from "../content/undone.ts";
import { bareSubject, namesOf, wordsOfCommit } from "../holders/claims.ts";
import { pullsSince } from "../holders/pulls.ts";
import { resolveSpans, spanOfCommit } from "../source.ts";
import { baseLog } from "./base-log.ts";

export type BaseClaims = {
  /** False for a commit of the base that a later one reverts. */
  isInForce: (sha: Sha) => boolean;
  /** Whether commits in force say that they were picked from this one, or from each that it has `brought` as a merge. */
  namesCommit: (sha: Sha, brought: WithParents[]) => boolean;
};

export async function readClaims({ repo, base }: Workspace, baseTip: Sha): Promise<BaseClaims> {
  const log = await baseLog(repo, base, baseTip);
  const reverts = revertsInForce(log);
  const isInForce = (sha: Sha): boolean => !reverts.get(sha)?.length;
  const picked = new Set(
    log.marks.flatMap(({ sha, picked, head }) => (isInForce(sha) ? [...picked, ...(head ? [head.sha] : [])] : [])),
  );
  const namesCommit = (sha: Sha, brought: WithParents[]): boolean => {
    const own = brought.filter(({ parents }) => parents.length === 1);
    return picked.has(sha) || (own.length > 0 && own.every((one) => picked.has(one.sha)));
  };
  return { isInForce, namesCommit };
}

/** Those of these PRs that a commit or merged PR of the base names. `commit` is one that the PR brought; the oldest is first. */
export async function claimedAmong(
  workspace: Workspace,
  baseTip: Sha,
  merged: { pr: PrAddress; commit: Commit }[],
): Promise<PrAddress[]> {
  const { repo, base, origin, github } = workspace;
  const [oldest] = merged;
  if (!oldest) return [];
  // A commit's date comes from its committer's clock.
  const since = new Date((await commitTime(repo, oldest.commit.sha)) - DAY_MS).toISOString();
  const claims = (await pullsSince(workspace, since)).flatMap(({ state, claims }) =>
    state === "merged" ? claims : [],
  );
  const names = new Set([
    ...claims.flatMap(({ ours, any }) => [...ours, ...any]),
    ...(await baseLog(repo, base, baseTip)).marks.flatMap(({ prs }) => prs.map(({ name, url }) => prKey(url ?? name))),
  ]);
  const subjects = new Set(claims.flatMap(({ subject, isPrefixed }) => (isPrefixed ? subject : [])));
  return merged.flatMap(({ pr, commit }) => {
    const isNamed = [...namesOf(pr, origin, github), commit.sha.slice(0, 7)].some((name) => names.has(name));
    return isNamed || subjects.has(bareSubject(wordsOfCommit(commit.message).title)) ? pr : [];
  });
}

/**
 * Of these commits, which the base once had, those that it has lost to a force-push or reverted, each with its revert
 * if there is one. `pr` is the PR that merged the commit.
 */
export async function lostAmong(
  workspace: Workspace,
  tip: Sha,
  landed: { commit: Sha; pr?: PrAddress }[],
): Promise<Map<Sha, { revert?: Sha }>> {
  const { repo, base, origin, github } = workspace;
  const ask = async (asked: typeof landed): Promise<({ revert?: Sha } | false)[]> => {
    const inBase = await inBaseAmong(
      workspace,
      tip,
      asked.map(({ commit }) => commit),
    );
    const reverts = revertsInForce(await baseLog(repo, base, tip));
    const pairs = asked.flatMap(({ commit, pr }) =>
      [commit, ...(pr ? namesOf(pr, origin, github) : [])].flatMap((name) =>
        (reverts.get(name) ?? []).map((revert): [Sha, Sha] => [commit, revert]),
      ),
    );
    const isLater = await areAncestors(repo, pairs);
    const revertOf = new Map(pairs.filter((_, index) => isLater[index]));
    return asked.map(({ commit }) => (!inBase.has(commit) || revertOf.has(commit)) && { revert: revertOf.get(commit) });
  };
  const key = ({ commit, pr }: (typeof landed)[number]): string => `${commit} ${pr?.number}`;
  const answers = await cached(repo, landed, { name: `lost/${base}`, scope: tip, key, ask });
  return new Map(landed.flatMap(({ commit }, index) => (answers[index] ? [[commit, answers[index]]] : [])));
}

/** Of these commits of the base, those of which its tip has undone a hunk or has it twice. Whether that is a fault is for the judge to say. */
export async function disturbedAmong({ repo, base }: Workspace, tip: Sha, commits: Sha[]): Promise<Sha[]> {
  const ask = async (asked: Sha[]): Promise<boolean[]> => {
    const files = await changesTo(repo, await readCommits(repo, asked), []);
    const spans = await resolveSpans(repo, asked.map(spanOfCommit));
    return readEach(repo, [...spans.entries()], async (reader, [index, span]) => {
      // Most files are as the commit left them, and trees alone show that.
      const changed = await Promise.all(
        required(files[index]).map(async ({ path, blob }) => (await reader.entry(tip, path))?.sha !== blob),
      );
      const [patch = []] = span && changed.includes(true) ? await reader.patches([span]) : [];
      const hunks = patch.filter((file) => !isNewsFragment(file)).flatMap(hunksOf);
      const isDisturbed = async (hunk: Hunk): Promise<boolean> => {
        const now = await reader.entry(tip, hunk.file.path);
        return (await isBack(reader, hunk, now)) || isDoubled(reader, hunk, now);
      };
      return (await Promise.all(hunks.map(isDisturbed))).includes(true);
    });
  };
  const answers = await cached(repo, commits, { name: `disturbed/${base}`, scope: tip, key: String, ask });
  return commits.filter((_, index) => answers[index]);
}
