// Finds the whole change of each port, to be applied as one commit.
import { type Commit, readCommits } from "../../git/commits.ts";
import type { Span } from "../../git/diff/patches.ts";
import { commitsAhead, commitsBetween, forkPointsOf, isAncestor, mergeBase } from "../../git/history.ts";
import { withTrailers } from "../../git/message.ts";
import type { Sha } from "../../git/repo.ts";
import { prsAt, prUrl } from "../../github/address.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Fetched } from "../../port/sources/fetch.ts";
import { sourceLine } from "../../port/sources/marks.ts";
import { picksFor } from "../../port/sources/picks.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, ReleasyError, required, rethrowUnless } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { hasFailedPick } from "../../unit/port-record.ts";
import { unitOf } from "../../unit/unit.ts";
import type { Member } from "./members.ts";

/** A unit's own change: for each of its ports, its span of commits, and the trees before and after it. */
export type Squash = { parts: (Span & { before: Sha; after: Sha })[]; author: string; message: string };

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
  const landed = await landedRanges(workspace, fetched, unique(candidates.flatMap(({ merged }) => merged)), tag);
  const open = await branchRanges(
    workspace,
    fetched,
    candidates.filter(({ takesBranch }) => takesBranch),
  );
  const ends = [...landed.values(), ...open.values()].flatMap((range) =>
    range instanceof ReleasyError ? [] : [range.from, range.to],
  );
  const trees = new Map((await readCommits(workspace.repo, ends)).map(({ sha, tree }) => [sha, tree]));

  const squashes: Squashes = new Map();
  for (const member of candidates) {
    const found = [...member.merged.map((pull) => landed.get(pull)), open.get(member)].filter(
      (range) => range !== undefined,
    );
    const ranges = found.filter((range): range is Range => !(range instanceof ReleasyError));
    const failure = found.find((range) => range instanceof ReleasyError);
    const commits = ranges.flatMap((range) => range.commits);
    if (failure) squashes.set(member, failure);
    else if (ranges.length) {
      squashes.set(member, {
        parts: ranges.map(({ from, to }) => ({
          from,
          to,
          before: required(trees.get(from)),
          after: required(trees.get(to)),
        })),
        author: required(commits.find(({ parents }) => parents.length === 1) ?? commits[0]).author,
        message: messageOf(workspace, member),
      });
    }
  }
  return squashes;
}

function messageOf({ origin }: Workspace, { id, description, sources }: Member): string {
  const trailers = prsAt(sources).map((pr) => sourceLine({ ...pr, url: prUrl(pr) }, origin));
  return withTrailers(`[releasy] ${id}: ${description}\n`, trailers);
}

/** What each merged port PR put on the base, however it was merged. Its branch may be gone. */
async function landedRanges(
  workspace: Workspace,
  fetched: Fetched,
  pulls: PullRequest[],
  tag: Sha,
): Promise<Map<PullRequest, Range | ReleasyError>> {
  const units = new Map(pulls.map((pull) => [pull, unitOf(pull, workspace.origin)]));
  // Here the port PRs are the sources, and the tag is what they go onto.
  const allPicks = await picksFor({ ...workspace, base: tag }, fetched, [...units.values()]);
  const tips = [...allPicks.values()].flatMap((picks) => (Array.isArray(picks) ? (picks.at(-1)?.source ?? []) : []));
  const sinceTag = await commitsBetween(workspace.repo, [tag], tips);
  const bySha = new Map(sinceTag.map((commit) => [commit.sha, commit]));

  const ranges = new Map<PullRequest, Range | ReleasyError>();
  for (const [pull, unit] of units) {
    const picks = required(allPicks.get(unit));
    if (!Array.isArray(picks)) ranges.set(pull, picks);
    else if (bySha.has(required(picks.at(-1)).source)) {
      const own = picks.map(({ commit }) => commit);
      const { parents } = required(own[0]);
      // A merge commit's author is whoever pressed the button.
      let head = bySha.get(parents[1] ?? "");
      while (head && head.parents.length > 1) head = bySha.get(required(head.parents[0]));
      ranges.set(pull, { from: required(parents[0]), to: required(own.at(-1)).sha, commits: head ? [head] : own });
    }
  }
  return ranges;
}

/** From the last commit of the base that a branch has, so hand fixes and what was resolved in merges come along. */
async function branchRanges(workspace: Workspace, fetched: Fetched, members: Member[]): Promise<Ranges> {
  const ranges: Ranges = new Map();
  const tips = new Map<Member, Sha>();
  for (const member of members) {
    const tip = await tipOf(workspace, fetched, member);
    const gone = `its branch ${member.entry?.branch_name ?? ""} is neither here nor on origin`;
    const remedy = "Bring the branch back, or leave the unit out with `releasy skip`.";
    if (tip) tips.set(member, tip);
    else if (member.entry?.status !== "skipped") ranges.set(member, new ReleasyError("git", gone, { remedy }));
    if (tip && (hasFailedPick(member.entry) || member.progress?.pulls.at(-1)?.stopped))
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
    fail("git", `its branch is in ${base} with no merged PR, so its commits cannot be told apart from the base's`, {
      remedy: "",
    });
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
