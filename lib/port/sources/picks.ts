// Tells which commits a unit is picked from, and with which messages.
import { type Commit, findCommit, findCommits } from "../../git/commits.ts";
import { commitsBetween, mergeBase } from "../../git/history.ts";
import { pickedFromLine, withTrailers } from "../../git/message.ts";
import { netChange } from "../../git/pick.ts";
import { defaultBranch, fetchRefs } from "../../git/remote.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { prReference, repoUrl, sameRepo } from "../../github/address.ts";
import { landedCommits } from "../../github/landed.ts";
import type { Feature } from "../../project/schema/session.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, type ReleasyError, required, rethrowUnless } from "../../system/errors.ts";
import { warn } from "../../system/output.ts";
import type { SourcePr, Unit } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";
import { type Fetched, pullRefs } from "./fetch.ts";

export const SOURCE_TRAILER = "Source-PR";

type SourceCommit = { commit: Commit; source: Sha };

/** What to pick for each unit, or why that cannot be told. Their sources must have been fetched. */
export async function picksFor(
  workspace: Workspace,
  fetched: Fetched,
  units: Unit[],
): Promise<Map<Unit, UnitPick[] | ReleasyError>> {
  const prs = units.flatMap((unit) => unit.prs);
  const merged = prs.filter((pr) => pr.mergeCommit);
  const landed = await landedCommits(workspace.github, merged);
  const unmerged = prs.flatMap((pr) =>
    ["head", "merge"].flatMap((ref) => fetched.refs.own.get(`${pullRefs(pr)}/${ref}`) ?? []),
  );
  const commits = await findCommits(workspace.repo, [...[...landed.values()].flat(), ...unmerged]);

  const changesOf = (pr: SourcePr): Promise<SourceCommit[]> | SourceCommit[] => {
    const unreachable = fetched.unreachable.get(repoUrl(pr));
    if (unreachable) fail("git", unreachable);
    if (!pr.mergeCommit) return unmergedChanges(workspace, fetched, pr, commits);
    if (sameRepo(pr, workspace.origin) && pr.baseBranch === workspace.base) return [];
    const own = required(landed.get(pr)).map(
      (sha) => commits.get(sha) ?? fail("git", `${sha} of ${pr.url} was not fetched`),
    );
    return mergedChanges(workspace, pr, own);
  };

  const picks = new Map<Unit, UnitPick[] | ReleasyError>();
  for (const unit of units) {
    try {
      const own = unit.feature ? await featurePicks(workspace, fetched, unit.feature) : [];
      for (const [step, pr] of unit.prs.entries()) own.push(...asPicks(workspace, unit, step, await changesOf(pr)));
      picks.set(unit, own);
    } catch (error) {
      picks.set(unit, rethrowUnless(error, "git", "refused"));
    }
  }
  return picks;
}

function asPicks({ origin }: Workspace, unit: Unit, step: number, changes: SourceCommit[]): UnitPick[] {
  const pr = required(unit.prs[step]);
  return changes.map(({ commit, source }, index) => {
    const trailers = pr.mergeCommit ? [pickedFromLine(source)] : [];
    const last = index === changes.length - 1;
    if (last && unit.prs.length > 1) trailers.push(`${SOURCE_TRAILER}: ${prReference(pr, origin)} (${pr.url})`);
    return { commit, source, step, message: withTrailers(commit.message, trailers) };
  });
}

async function mergedChanges({ repo }: Workspace, pr: SourcePr, landed: Commit[]): Promise<SourceCommit[]> {
  const tip =
    landed.at(-1) ??
    fail("refused", `GitHub does not say which commits ${pr.url} landed, so it may be a squash or a rebase`);
  // In a fast-forwarded PR that merged its base, first parents would bring the base's changes along.
  if (tip.sha === pr.headSha && landed.some(({ parents }) => parents.length > 1)) {
    const commit = await netChange(repo, await forkPoint(repo, pr, tip), tip, `${pr.title}\n`);
    return [{ commit, source: tip.sha }];
  }
  return landed.map((commit) => ({ commit, source: commit.sha }));
}

async function unmergedChanges(
  workspace: Workspace,
  { refs }: Fetched,
  pr: SourcePr,
  commits: Map<Sha, Commit>,
): Promise<SourceCommit[]> {
  const [head, testMerge] = ["head", "merge"].map((ref) => commits.get(refs.own.get(`${pullRefs(pr)}/${ref}`) ?? ""));
  if (!head) fail("git", `refs/pull/${pr.number}/head of ${repoUrl(pr)} does not exist`);
  if (pr.pinnedHead && !head.sha.startsWith(pr.pinnedHead)) {
    const [now, approved] = [head.sha, pr.pinnedHead].map((sha) => sha.slice(0, 12));
    const remedy = "Look at the new commits, then change or remove `head` in its session entry.";
    fail("refused", `${pr.url} has moved to ${now} since it was approved at ${approved}`, { remedy });
  }
  if (pr.state === "closed") warn(`${pr.url} was closed without being merged; porting its last head`);
  // GitHub makes no test merge for a PR with conflicts, and may leave one for an older head.
  if (testMerge?.parents[1] === head.sha) return [{ commit: testMerge, source: head.sha }];
  const commit = await netChange(workspace.repo, await forkPoint(workspace.repo, pr, head), head, `${pr.title}\n`);
  return [{ commit, source: head.sha }];
}

async function forkPoint(repo: Repo, pr: SourcePr, head: Commit): Promise<Sha> {
  if (!(await findCommit(repo, pr.baseSha))) await fetchRefs(repo, `${repoUrl(pr)}.git`, [pr.baseSha]);
  const fork = await mergeBase(repo, pr.baseSha, head.sha);
  return fork && fork !== head.sha ? fork : fail("refused", `cannot tell where ${pr.url} left ${pr.baseBranch}`);
}

async function featurePicks({ repo }: Workspace, { refs, baseTip }: Fetched, feature: Feature): Promise<UnitPick[]> {
  const tip =
    refs.remote.get(feature.source_branch) ??
    fail("git", `the source branch ${feature.source_branch} is not on origin`);
  const name = feature.source_base ?? (await defaultBranch(repo));
  const fork = name && (refs.remote.get(name) ?? refs.own.get(`tags/${name}`) ?? (await findCommit(repo, name))?.sha);
  if (feature.source_base && !fork) fail("git", `source_base ${name} is no branch, tag or commit of origin`);
  const commits = await commitsBetween(repo, fork ? [baseTip, fork] : [baseTip], [tip], { merges: false });
  return commits.map((commit, step) => namingSource(commit, step));
}

/** A pick of the commit whose message says where it came from. */
export function namingSource(commit: Commit, step = 0): UnitPick {
  return { commit, source: commit.sha, step, message: withTrailers(commit.message, [pickedFromLine(commit.sha)]) };
}
