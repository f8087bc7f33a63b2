// Finds the whole change of each port, to be applied as one commit.
import { type Commit, readCommits } from "../git/commits.ts";
import { commitsAhead, commitsBetween, forkPointsOf, isAncestor, mergeBase } from "../git/history.ts";
import { withTrailers } from "../git/message.ts";
import type { Sha } from "../git/repo.ts";
import { parsePrUrl, prReference } from "../github/address.ts";
import type { Fetched } from "../port/sources/fetch.ts";
import { picksFor, SOURCE_TRAILER } from "../port/sources/picks.ts";
import type { Workspace } from "../project/workspace.ts";
import { fail, ReleasyError, required, rethrowUnless } from "../system/errors.ts";
import { warn } from "../system/output.ts";
import { sourceUrls } from "../unit/entry.ts";
import { hasFailedPick } from "../unit/status.ts";
import { unitOf } from "../unit/unit.ts";
import type { Member } from "./members.ts";

/** A port's own change, as the trees before and after it. */
export type Squash = { before: Sha; after: Sha; author: string; message: string };

/** A member without an entry here has no change that the tag lacks. */
export type Squashes = Map<Member, Squash | ReleasyError>;

type Range = { from: Sha; to: Sha; commits: Commit[] };
type Ranges = Map<Member, Range | ReleasyError>;

export async function squashPorts(
  workspace: Workspace,
  fetched: Fetched,
  members: Member[],
  tag: Sha,
): Promise<Squashes> {
  const candidates = members.filter(({ leftOut }) => !leftOut);
  const ranges = new Map([
    ...(await landedRanges(workspace, fetched, candidates, tag)),
    ...(await branchRanges(workspace, fetched, candidates)),
  ]);
  const ends = [...ranges.values()].flatMap((range) => (range instanceof ReleasyError ? [] : [range.from, range.to]));
  const trees = new Map((await readCommits(workspace.repo, ends)).map(({ sha, tree }) => [sha, tree]));
  const squash = (member: Member, { from, to, commits }: Range): Squash => ({
    before: required(trees.get(from)),
    after: required(trees.get(to)),
    author: required(commits.find(({ parents }) => parents.length === 1) ?? commits[0]).author,
    message: messageOf(workspace, member),
  });
  return new Map(
    [...ranges].map(([member, range]) => [member, range instanceof ReleasyError ? range : squash(member, range)]),
  );
}

function messageOf({ origin }: Workspace, { id, description, entry }: Member): string {
  const trailers = sourceUrls(entry).flatMap((url) => {
    const source = parsePrUrl(url);
    return source ? `${SOURCE_TRAILER}: ${prReference(source, origin)} (${url})` : [];
  });
  return withTrailers(`[releasy] ${id}: ${description}\n`, trailers);
}

/** What each merged port PR put on the base, however it was merged. Its branch may be gone. */
async function landedRanges(workspace: Workspace, fetched: Fetched, members: Member[], tag: Sha): Promise<Ranges> {
  const units = new Map(
    members.flatMap((member) => (member.merged ? [[member, unitOf(member.merged, workspace.origin)]] : [])),
  );
  // Here the port PRs are the sources, and the tag is what they go onto.
  const allPicks = await picksFor({ ...workspace, base: tag }, fetched, [...units.values()]);
  const tips = [...allPicks.values()].flatMap((picks) => (Array.isArray(picks) ? (picks.at(-1)?.source ?? []) : []));
  const sinceTag = await commitsBetween(workspace.repo, [tag], tips);
  const bySha = new Map(sinceTag.map((commit) => [commit.sha, commit]));

  const ranges: Ranges = new Map();
  for (const [member, unit] of units) {
    const picks = required(allPicks.get(unit));
    if (!Array.isArray(picks)) ranges.set(member, picks);
    else if (bySha.has(required(picks.at(-1)).source)) {
      const own = picks.map(({ commit }) => commit);
      const { parents } = required(own[0]);
      // A merge commit's author is whoever pressed the button.
      let head = bySha.get(parents[1] ?? "");
      while (head && head.parents.length > 1) head = bySha.get(required(head.parents[0]));
      ranges.set(member, { from: required(parents[0]), to: required(own.at(-1)).sha, commits: head ? [head] : own });
    }
  }
  return ranges;
}

/** From the last commit of the base that a branch has, so hand fixes and what was resolved in merges come along. */
async function branchRanges(workspace: Workspace, fetched: Fetched, members: Member[]): Promise<Ranges> {
  const ranges: Ranges = new Map();
  const tips = new Map<Member, Sha>();
  for (const member of members.filter(({ merged }) => !merged)) {
    const tip = await tipOf(workspace, fetched, member);
    const gone = `its branch ${member.entry?.branch_name ?? ""} is neither here nor on origin`;
    const remedy = "Bring the branch back, or leave the unit out with `releasy skip`.";
    if (tip) tips.set(member, tip);
    else if (member.entry?.status !== "skipped") ranges.set(member, new ReleasyError("git", gone, { remedy }));
    if (tip && hasFailedPick(member.entry))
      warn(`${member.id} was stopped by a conflict, so only a part of it is taken`);
  }
  const ahead = await commitsAhead(workspace.repo, fetched.baseTip, [...tips.values()]);
  for (const [member, tip] of tips) {
    const commits = required(ahead.get(tip)).reverse();
    const forks = new Set(forkPointsOf(commits));
    try {
      if (commits.length === 0) ranges.set(member, await rangeInBase(workspace, member, tip));
      else {
        const from = forks.size === 1 ? [...forks][0] : await mergeBase(workspace.repo, fetched.baseTip, tip);
        if (!from) fail("git", `its branch shares no history with ${workspace.base}`);
        ranges.set(member, { from, to: tip, commits });
      }
    } catch (error) {
      ranges.set(member, rethrowUnless(error, "git"));
    }
  }
  return ranges;
}

/** A branch that was merged without a PR. Only the commit that it was built on tells its commits from the base's. */
async function rangeInBase({ repo, base }: Workspace, { entry }: Member, tip: Sha): Promise<Range> {
  const from = entry?.built_on;
  const commits = from ? await commitsBetween(repo, [from], [tip]) : [];
  const ownAlone = tip === entry?.branch_tip && commits.every(({ parents }) => parents.length === 1);
  if (!from || commits.length === 0 || !ownAlone || entry.hand_edited)
    fail("git", `its branch is in ${base} with no merged PR, so its own commits cannot be told`, { remedy: "" });
  return { from, to: tip, commits };
}

/** Origin's branch is the one under review, unless the project does not push. */
async function tipOf({ repo, config }: Workspace, { refs }: Fetched, { id, entry }: Member): Promise<Sha | undefined> {
  const branch = entry?.branch_name ?? "";
  const [local, remote] = [refs.local.get(branch), refs.remote.get(branch)];
  if (!local || !remote || (await isAncestor(repo, local, remote))) return remote ?? local;
  if (!config.push) return local;
  warn(`${id}: the local ${branch} has commits that origin lacks; the release takes origin's`);
  return remote;
}
