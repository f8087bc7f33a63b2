// Finds the later changes on a source's branch that revert or repair it, and that the base lacks.
import { cached } from "../../git/cache.ts";
import { findCommits } from "../../git/commits.ts";
import { commitsSaying, presentAmong } from "../../git/history.ts";
import { changesNothing, trySeries } from "../../git/merge/pick.ts";
import type { Sha } from "../../git/repo.ts";
import { parsePrUrl, prKey, prsAt, type RepoAddress, sameRepo } from "../../github/address.ts";
import { mergedPullsMentioning } from "../../github/pulls/mentions.ts";
import { findPulls } from "../../github/pulls/pulls.ts";
import type { FollowUp } from "../../project/schema/checks.ts";
import type { Workspace } from "../../project/workspace.ts";
import { askOnce } from "../../system/batch.ts";
import { ReleasyError, required } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";
import { unique } from "../../system/lists.ts";
import { sharedDistinct, together } from "../../system/side-by-side.ts";
import { type SourcePr, type Unit, unitOf, unitOfCommit } from "../../unit/unit.ts";
import { historyOf } from "../causes/history.ts";
import { urlsOf } from "../causes/pulls.ts";
import { logSince, revertsInForce } from "../sources/branch-log.ts";
import { type Fetched, sourceBranchTip } from "../sources/fetch.ts";
import { mergedChanges } from "../sources/merged.ts";
import { standingsOf } from "../standing/arrived.ts";
import { namesOf } from "../standing/holders/claims.ts";
import { REFERENCE_WORDS, type Reference, referencesIn } from "./references.ts";

/** `tip` is the commit that holds the unit's change: its port, or the base. `carried` are other source commits in that port. */
export type Held = { unit: Unit; tip: Sha; carried?: Sha[] };

/** A merged source, with all that a later text may call it. `branch` is the tip of the branch that it is on. */
type Subject = { held: Held; pr?: SourcePr; home?: RepoAddress; branch: Sha; names: string[]; commits: Sha[] };
type Later = { commit: Sha; references: Reference[]; url?: string };
type Candidate = FollowUp & { subject: Subject };

/** The tips of the branches on which a follow-up of the unit could be. */
export function sourceBranchesOf(workspace: Workspace, fetched: Fetched, { prs, feature }: Unit): (Sha | undefined)[] {
  const trunk = fetched.refs.remote.get(workspace.defaultBranch ?? "");
  if (feature) return [feature.commit && trunk];
  // A branch that is gone was most likely merged into the default one.
  const branchOf = (pr: SourcePr): Sha | undefined =>
    sourceBranchTip(workspace, fetched, pr) ?? (sameRepo(pr, workspace.origin) ? trunk : undefined);
  return prs.map((pr) => (pr.mergeCommit ? branchOf(pr) : undefined));
}

/** All that may follow up on the sources. A second call costs nothing, so it can be made while other work waits for git. */
export async function readLaterChanges(
  workspace: Workspace,
  fetched: Fetched,
  all: Held[],
): Promise<{ subjects: Subject[]; branches: Sha[]; logs: (Later[] | undefined)[]; pulls: Later[][] }> {
  const subjects = await subjectsOf(workspace, fetched, all);
  const branches = unique(subjects.map(({ branch }) => branch));
  const [logs, pulls] = await Promise.all([
    logsOf(workspace, fetched.baseTip, branches),
    pullsAfter(workspace, subjects),
  ]);
  return { subjects, branches, logs, pulls };
}

export async function followUps(workspace: Workspace, fetched: Fetched, all: Held[]): Promise<FollowUp[][]> {
  const { subjects, branches, logs, pulls } = await readLaterChanges(workspace, fetched, all);
  const indexes = new Map(branches.map((tip, at) => [tip, byName(logs[at] ?? [])]));
  const candidates = subjects.flatMap((subject, at): Candidate[] => {
    const index = required(indexes.get(subject.branch));
    const found = [index, byName(pulls[at] ?? [])].flatMap((some) => naming(some, subject.names, subject.commits));
    return found.flatMap(({ commit, kind, url }) =>
      subject.commits.includes(commit) ? [] : { commit, kind, url, subject },
    );
  });
  const lacking = candidates.length ? await lackingAmong(workspace, fetched, candidates, subjects) : [];
  return all.map((held) => lacking.flatMap(({ subject, ...followUp }) => (subject.held === held ? followUp : [])));
}

async function subjectsOf(workspace: Workspace, fetched: Fetched, all: Held[]): Promise<Subject[]> {
  const { github, origin } = workspace;
  const merged = all.flatMap(({ unit }) => unit.prs.filter(({ mergeCommit }) => mergeCommit));
  const changes = await mergedChanges(workspace, fetched, merged);
  return all.flatMap((held) =>
    sourceBranchesOf(workspace, fetched, held.unit).flatMap((branch, index): Subject | [] => {
      const pr = held.unit.prs[index];
      if (!branch) return [];
      if (!pr) return { held, home: origin, branch, names: [], commits: [required(held.unit.feature?.commit)] };
      const change = required(changes.get(pr));
      const own = change instanceof ReleasyError ? [] : [...change.commits, ...change.own];
      const commits = unique([required(pr.mergeCommit).sha, ...own]);
      return { held, pr, home: pr, branch, names: namesOf(pr, pr, github), commits };
    }),
  );
}

/** For each branch, the commits that refer to others and that are no ancestors of the base. */
function logsOf({ repo, base }: Workspace, baseTip: Sha, branches: Sha[]): Promise<(Later[] | undefined)[]> {
  const read = async (tip: Sha): Promise<Later[]> =>
    (await commitsSaying(repo, REFERENCE_WORDS, tip, [baseTip], { anyCase: true }))
      .map(({ sha, message }) => ({ commit: sha, references: referencesIn(message) }))
      .filter(({ references }) => references.length)
      .reverse();
  const ask = (tips: Sha[]): Promise<Later[][]> => Promise.all(tips.map(read));
  return cached(repo, branches, { name: `references/${base}`, scope: baseTip, most: 10, key: String, ask });
}

const mentionsRead = perInvocation(() => new Map<string, Later[]>());

/** For each source, the PRs into the same branch whose own text mentions it. */
async function pullsAfter({ github }: Workspace, subjects: Subject[]): Promise<Later[][]> {
  const prs = subjects.flatMap(({ pr }) => pr ?? []);
  const run = async (asked: SourcePr[]): Promise<Later[][]> => {
    const mentions = await mergedPullsMentioning(github, asked);
    return asked.map((pr, index) =>
      (mentions[index] ?? [])
        .filter(({ url, baseBranch }) => sameRepo(parsePrUrl(url), pr) && baseBranch === pr.baseBranch)
        .map(({ commit, url, text }) => ({ commit, url, references: referencesIn(text) })),
    );
  };
  const urlOf = ({ url }: SourcePr): string => url;
  const ask = (open: SourcePr[]): Promise<Later[][]> => sharedDistinct(open, urlOf, { name: "mentions", run });
  const found = (await askOnce(mentionsRead(), prs, urlOf, ask)).values();
  return subjects.map(({ pr }) => (pr ? required(found.next().value) : []));
}

type Index = Map<string, (Later & Reference)[]>;

/** A commit goes by the first seven digits of its SHA. */
function byName(later: Later[]): Index {
  const named = later.flatMap((one) => one.references.map((reference) => ({ ...one, ...reference })));
  return Map.groupBy(named, ({ name }) => (name.includes("#") ? name : name.slice(0, 7)));
}

function naming(index: Index, prs: string[], commits: Sha[]): (Later & Reference)[] {
  return [
    ...prs.flatMap((name) => index.get(name) ?? []),
    ...commits.flatMap((sha) => index.get(sha.slice(0, 7))?.filter(({ name }) => sha.startsWith(name)) ?? []),
  ];
}

/**
 * One candidate for each PR, less those that were reverted in turn, that the port holds, or that have landed.
 */
async function lackingAmong(
  workspace: Workspace,
  fetched: Fetched,
  candidates: Candidate[],
  subjects: Subject[],
): Promise<Candidate[]> {
  const [{ repo }, { baseTip }] = [workspace, fetched];
  const history = historyOf(repo, baseTip);
  const branches = unique(candidates.map(({ subject }) => subject.branch));
  await together("read history", () => history.include(branches));
  const withBrought = (shas: Iterable<Sha>): Set<Sha> =>
    new Set([...shas].flatMap((sha) => [sha, ...history.broughtBy(history.commit(sha)).map((one) => one.sha)]));
  const reverted = new Set<string>();
  for (const [tip, [first] = []] of Map.groupBy(candidates, ({ subject }) => subject.branch)) {
    const log = await logSince(repo, `${first?.subject.pr?.repoId}/${first?.subject.pr?.baseBranch}`, tip, baseTip);
    for (const [name, reverts] of revertsInForce(log)) if (reverts.length) reverted.add(name);
  }

  const unnamed = candidates.filter(({ url }) => !url);
  const urls = await urlsOf(
    workspace,
    unnamed.map(({ commit, subject }) => ({ commit, home: subject.home })),
  );
  for (const [index, candidate] of unnamed.entries()) candidate.url = urls[index];
  const found = await landedCommits(workspace, fetched, candidates);
  const open = [...Map.groupBy(candidates, ({ subject }) => subject.held)].flatMap(([held, own]) => {
    const sources = subjects.flatMap((subject) => (subject.held === held ? subject.commits : []));
    const inPort = withBrought([...sources, ...(held.carried ?? [])]);
    // The revert of a source whose port is still open has an empty pick on the base, and has not landed for that.
    const landed = held.tip === baseTip ? found.landed : found.brought;
    const isSettled = ({ commit, url = "" }: Candidate): boolean =>
      [commit, prKey(url)].some((name) => reverted.has(name)) || inPort.has(commit) || landed.has(commit);
    return [...Map.groupBy(own, ({ url, commit }) => url ?? commit).values()].flatMap((same) => {
      const lacked = same.filter((one) => !isSettled(one));
      // A PR's merge repeats what its commits say, so it counts only if they say nothing.
      const plain = same.filter(({ commit }) => history.commit(commit).parents.length < 2);
      const counting = plain.length ? lacked.filter((one) => plain.includes(one)) : lacked;
      return counting.find(({ kind }) => kind === "revert") ?? counting[0] ?? [];
    });
  });

  // A reviewer may have added the follow-up to the port without naming it.
  const inPorts = open.filter(({ subject }) => subject.held.tip !== baseTip);
  const commits = await findCommits(
    repo,
    inPorts.map(({ commit }) => commit),
  );
  const series = inPorts.map(({ commit, subject }) => ({
    onto: subject.held.tip,
    picks: [{ commit: required(commits.get(commit)), message: "" }],
  }));
  const tried = await trySeries(repo, series);
  const held = new Set(inPorts.filter((_, index) => changesNothing(required(tried[index]))));
  return open.filter((one) => !held.has(one));
}

/** The candidates' commits that have `landed`, with their PR or on their own, and those of them that a commit has `brought`. */
async function landedCommits(
  workspace: Workspace,
  fetched: Fetched,
  candidates: Candidate[],
): Promise<Record<"landed" | "brought", Set<Sha>>> {
  const { repo, github, origin } = workspace;
  const pulls = await findPulls(github, prsAt(candidates.map(({ url }) => url)));
  const byPull = new Map([...pulls].map(([key, pull]) => [key, unitOf(pull, origin)]));
  const present = await presentAmong(
    repo,
    candidates.map(({ commit }) => commit),
  );
  const byCommit = new Map(
    candidates.flatMap(({ commit, url = "" }) => {
      const isWholePr = pulls.get(prKey(url))?.mergeCommit?.sha === commit;
      return isWholePr || !present.has(commit) ? [] : [[commit, unitOfCommit(commit, "")] as const];
    }),
  );
  const { sources, findingOf } = await standingsOf(workspace, fetched, [...byPull.values(), ...byCommit.values()], {
    asks: "landed",
  });
  const landings = candidates.flatMap(({ commit, url = "" }) =>
    [byPull.get(prKey(url)), byCommit.get(commit)]
      .flatMap((unit) => (unit ? sources.of(unit).map(findingOf) : []))
      .flatMap(({ standing }) => (standing.kind === "landed" ? { commit, by: standing.landing } : [])),
  );
  const commitsOf = (some: typeof landings): Set<Sha> => new Set(some.map(({ commit }) => commit));
  return { landed: commitsOf(landings), brought: commitsOf(landings.filter(({ by }) => by)) };
}
