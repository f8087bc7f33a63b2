// Fetches the base, the sources and the decisions.
import { textsUnder } from "../../git/files.ts";
import { presentAmong } from "../../git/history.ts";
import { OWN_REFS, type Refs, readRefs, validRefPart } from "../../git/refs.ts";
import { fetchOrigin, fetchRefs } from "../../git/remote/remote.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { TAGS_REFSPEC } from "../../git/tags.ts";
import { type PrAddress, type RepoAddress, repoUrl, sameRepo, slug } from "../../github/address.ts";
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Decisions } from "../../project/state/decisions.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, rethrowUnless } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { sharedOnce } from "../../system/side-by-side.ts";
import { shortHash } from "../../system/text.ts";
import type { SourcePr, Unit } from "../../unit/unit.ts";

/** The clone after a pass's fetch. */
export type Fetched = {
  refs: Refs;
  baseTip: Sha;
  /** The URLs of the PRs that were fetched from other repos. */
  foreign: Set<string>;
  /** Git's reason for each other repo, by URL, that failed. */
  unreachable: Map<string, string>;
};

export const DECISIONS_REF = `${OWN_REFS}decisions`;

export const DECISIONS_REFSPEC = `+${DECISIONS_REF}*:${DECISIONS_REF}*`;

type Extras = {
  /** Commits of origin that are of use, and that the pass can do without. */
  commits?: Sha[];
  tags?: boolean;
  missingBaseExitCode?: number;
  /** The refs after a fetch that this pass has made already. They stand unless something is missing. */
  earlier?: Refs;
};

type Wanted = { patterns: string[]; absent: Sha[]; needed: Sha[] };

/** Fetches origin, with its decisions and all that `units` are picked from there. */
export async function fetchSources(workspace: Workspace, units: Unit[], extras: Extras = {}): Promise<Fetched> {
  const { repo, origin } = workspace;
  const tags = extras.tags || units.some(({ feature }) => feature?.source_base) ? [TAGS_REFSPEC] : [];
  const own = units.flatMap((unit) => unit.prs).filter((pr) => sameRepo(pr, origin));
  const needed = own.flatMap(({ mergeCommit }) => mergeCommit?.sha ?? []);
  const commits = [...needed, ...(extras.commits ?? [])];
  // Patterns, as naming a ref that does not exist would fail the whole fetch.
  const patterns = [...own.flatMap((pr) => (pr.mergeCommit ? [] : refspecOf(pr))), ...tags];
  const present = await sharedOnce(commits, {
    name: "find commits",
    run: (all) => presentAmong(repo, unique(all.flat())),
  });
  const isAbsent = (sha: Sha): boolean => !present.has(sha);
  const wanted = { patterns, absent: commits.filter(isAbsent), needed: needed.filter(isAbsent) };
  const earlier = patterns.length + wanted.absent.length === 0 && extras.earlier;
  const refs = earlier || (await sharedOnce(wanted, { name: "fetch", run: (all) => fetchAll(repo, all), last: true }));
  const details = {
    remedy: "Create and push it, or correct the branch's name.",
    exitCode: extras.missingBaseExitCode ?? 1,
  };
  return fetchedAt(refs, baseTipIn(workspace, refs, details));
}

async function fetchAll(repo: Repo, wanted: Wanted[]): Promise<Refs> {
  const all = (key: keyof Wanted): string[] => unique(wanted.flatMap((one) => one[key]));
  await fetchFirstOf(repo, [DECISIONS_REFSPEC, ...all("patterns")], [all("absent"), all("needed"), []]);
  return readRefs(repo);
}

/** One commit that origin no longer has fails a whole fetch. Whatever needs that commit reports it, so fewer are tried. */
async function fetchFirstOf(repo: Repo, patterns: string[], [commits = [], ...fewer]: Sha[][]): Promise<void> {
  await fetchOrigin(repo, [...patterns, ...commits]).catch((error: unknown) => {
    const isGone = /not our ref|unadvertised object|no such remote ref/i.test(rethrowUnless(error, "git").message);
    if (!isGone || fewer.length === 0) throw error;
    return fetchFirstOf(repo, patterns, fewer);
  });
}

export function fetchedAt(refs: Refs, baseTip: Sha): Fetched {
  return { refs, baseTip, foreign: new Set(), unreachable: new Map() };
}

function baseTipIn({ base, config }: Workspace, refs: Refs, details: { remedy: string; exitCode?: number }): Sha {
  const missing = `the base branch ${base} does not exist on ${config.origin.remote}`;
  return refs.remote.get(base) ?? fail("git", missing, details);
}

/** Where the refs of an unmerged PR are kept, under refs/releasy/. */
export function pullRefs(pr: PrAddress): string {
  return `pulls/${validRefPart(slug(pr).toLowerCase())}/${pr.number}`;
}

/** The tip of the branch that a PR was merged into, or came to from there, if that still exists. */
export function sourceBranchTip(
  { origin }: Workspace,
  { refs }: Fetched,
  pr: PullRequest & Pick<SourcePr, "carrier">,
): Sha | undefined {
  return sameRepo(pr, origin)
    ? refs.remote.get((pr.carrier ?? pr).baseBranch)
    : refs.own.get(branchRefs(pr) + pr.baseBranch);
}

/** Fetches those of `prs` that are in other repos and were not fetched yet, one fetch a repo, and updates `fetched`. */
export async function fetchForeignPulls(
  { repo, origin }: Workspace,
  fetched: Fetched,
  prs: PullRequest[],
): Promise<void> {
  const foreign = prs.filter(
    (pr) => !sameRepo(pr, origin) && !fetched.foreign.has(pr.url) && !fetched.unreachable.has(repoUrl(pr)),
  );
  if (foreign.length === 0) return;
  for (const [url, pulls] of Map.groupBy(foreign, repoUrl)) {
    await fetchRefs(repo, `${url}.git`, unique(pulls.flatMap(foreignRefspecs))).catch((error: unknown) =>
      fetched.unreachable.set(url, rethrowUnless(error, "git").message),
    );
  }
  for (const { url } of foreign) fetched.foreign.add(url);
  fetched.refs.own = (await readRefs(repo)).own;
}

function branchRefs(repo: RepoAddress): string {
  return `branches/${shortHash(slug(repo).toLowerCase())}/`;
}

/** A pattern, as the merge ref is absent while a PR has conflicts. */
function refspecOf(pr: PullRequest): string {
  return `+refs/pull/${pr.number}/*:${OWN_REFS}${pullRefs(pr)}/*`;
}

function foreignRefspecs(pr: PullRequest): string[] {
  if (!pr.mergeCommit) return [refspecOf(pr)];
  return [
    // Without a ref of its own, another repo's history would be downloaded anew for each PR.
    `+${pr.mergeCommit.sha}:${OWN_REFS}${pullRefs(pr)}/landed`,
    // That branch shows whether the PR was reverted. It may be gone, hence the pattern.
    `+refs/heads/${pr.baseBranch}*:${OWN_REFS}${branchRefs(pr)}${pr.baseBranch}*`,
  ];
}

/** Where a base's files lie in `refs/releasy/decisions`. */
export function decisionsFolder(base: string): string {
  return `on-${encodeURIComponent(base)}`;
}

/** Takes in the decisions about `base`, or without a base, all of them. */
export async function readDecisions(repo: Repo, decisions: Decisions, refs: Refs, base?: string): Promise<void> {
  const tip = refs.own.get(DECISIONS_REF.slice(OWN_REFS.length));
  const whole = !base || decisions.origin?.whole;
  if (decisions.origin?.whole && decisions.origin.tip === tip) return;
  const texts = tip ? await textsUnder(repo, tip, whole ? undefined : decisionsFolder(base)) : [];
  decisions.origin = { tip, whole };
  decisions.receive(texts.flatMap((text) => text.split("\n").filter(Boolean)));
}
