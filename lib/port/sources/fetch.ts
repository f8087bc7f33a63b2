// Fetches the base and the sources.
import { OWN_REFS, type Refs, readRefs, validRefPart } from "../../git/refs.ts";
import { fetchOrigin, fetchRefs } from "../../git/remote.ts";
import type { Sha } from "../../git/repo.ts";
import { fetchWithTags } from "../../git/tags.ts";
import { type PrAddress, repoUrl, sameRepo, slug } from "../../github/address.ts";
import type { PullRequest } from "../../github/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, rethrowUnless } from "../../system/errors.ts";
import type { Unit } from "../../unit/unit.ts";

/** The clone after a pass's fetch. `unreachable` has git's reason for each other repo, by URL, that failed. */
export type Fetched = { refs: Refs; baseTip: Sha; unreachable: Map<string, string> };

/** Fetches origin and all that `units` are picked from: one fetch a repo. */
export async function fetchSources(workspace: Workspace, units: Unit[], missingBaseExitCode = 1): Promise<Fetched> {
  const { repo, origin } = workspace;
  const prs = units.flatMap((unit) => unit.prs);
  const tags = units.flatMap(({ feature }) => (feature?.source_base ? ["+refs/tags/*:refs/releasy/tags/*"] : []));
  const own = prs.filter((pr) => sameRepo(pr, origin));
  await fetchOrigin(repo, [...new Set([...own.map((pr) => refspecOf(pr, false)), ...tags])]);
  const unreachable = await fetchForeignPulls(workspace, prs);

  const refs = await readRefs(repo);
  const remedy = "Create and push it, or correct the branch's name.";
  return { refs, baseTip: baseTipIn(workspace, refs, { remedy, exitCode: missingBaseExitCode }), unreachable };
}

export async function fetchBaseAndTags(workspace: Workspace): Promise<Fetched> {
  const refs = await fetchWithTags(workspace.repo);
  const baseTip = baseTipIn(workspace, refs, { remedy: "Correct target_branch in the config." });
  return { refs, baseTip, unreachable: new Map() };
}

function baseTipIn({ base, config }: Workspace, refs: Refs, details: { remedy: string; exitCode?: number }): Sha {
  const missing = `the base branch ${base} does not exist on ${config.origin.remote}`;
  return refs.remote.get(base) ?? fail("git", missing, details);
}

/** Where the refs of an unmerged PR are kept, under refs/releasy/. */
export function pullRefs(pr: PrAddress): string {
  return `pulls/${validRefPart(slug(pr).toLowerCase())}/${pr.number}`;
}

async function fetchForeignPulls({ repo, origin }: Workspace, prs: PullRequest[]): Promise<Map<string, string>> {
  const unreachable = new Map<string, string>();
  const foreign = prs.filter((pr) => !sameRepo(pr, origin));
  for (const [url, pulls] of Map.groupBy(foreign, repoUrl)) {
    await fetchRefs(repo, `${url}.git`, [...new Set(pulls.map((pr) => refspecOf(pr, true)))]).catch((error: unknown) =>
      unreachable.set(url, rethrowUnless(error, "git").message),
    );
  }
  return unreachable;
}

function refspecOf(pr: PullRequest, foreign: boolean): string {
  // A pattern, as the merge ref is absent while a PR has conflicts, and naming it would fail the whole fetch.
  if (!pr.mergeCommit) return `+refs/pull/${pr.number}/*:${OWN_REFS}${pullRefs(pr)}/*`;
  // Without a ref of its own, another repo's history would be downloaded anew for each PR.
  return foreign ? `+${pr.mergeCommit.sha}:${OWN_REFS}${pullRefs(pr)}/landed` : pr.mergeCommit.sha;
}
