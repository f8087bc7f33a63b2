// Reads the PRs and commits that people name, and that decisions speak of.
import { findCommits, subjectOf } from "../../git/commits.ts";
import { presentAmong } from "../../git/history.ts";
import { fetchRefs } from "../../git/remote/remote.ts";
import { isShortName, parsePrUrl, prKey, prReference, prsAt, type RepoAddress, repoUrl } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import { findSources, urlOf } from "../../port/sources/find.ts";
import { claimsOf } from "../../port/standing/holders/claims.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { oneLine } from "../../system/text.ts";
import { idInBranchName, PORT_LABEL, parsePortBranch } from "../../unit/branch.ts";
import { type Unit, unitOf, unitOfCommit } from "../../unit/unit.ts";
import type { Repository } from "../repo/repository.ts";

const COMMIT_URL = /^https?:\/\/[^/]+\/[^/]+\/[^/]+\/commit\/([0-9a-f]{7,64})\b/i;

/** Names as a user gives them, several to a word with commas. Each must exist. */
export async function namedUnits(repository: Repository, word: string): Promise<Unit[]> {
  const { project, origin } = repository;
  const urls: string[] = [];
  for (const given of word.split(",").filter((part) => part.trim())) {
    const name = COMMIT_URL.exec(given)?.[1] ?? given.replace(/^(pr|commit)-/, "");
    if (!parsePrUrl(name) && !isShortName(name)) {
      fail("usage", `${given} names no PR or commit`, {
        remedy: "Write it as 12, '#12', owner/repo#12, a URL or a SHA.",
      });
    }
    if ((parsePrUrl(name) ?? origin).host !== origin.host)
      fail("usage", `${given} is not on ${origin.host}, where origin is`);
    urls.push(await urlOf(project, name));
  }
  if (urls.length === 0) fail("usage", "name a PR, as in `releasy port 12 1.0`");
  const units = await unitsAt(repository, urls);
  const remedy = "Check the number; an issue is not a PR.";
  const found = urls.map(
    (url) => units.get(url) ?? fail("not_found", `${url} does not exist, or the token cannot see it`, { remedy }),
  );
  return [...new Map(found.map((unit) => [unit.id, unit])).values()];
}

/** The units of those URLs that exist. */
export async function unitsAt({ project, origin, repo }: Repository, urls: string[]): Promise<Map<string, Unit>> {
  const pulls = await findSources(project, prsAt(urls));
  const shas = urls.flatMap((url) => COMMIT_URL.exec(url)?.[1] ?? []);
  // A commit that no branch has is not part of the usual fetch.
  for (const sha of new Set(shas).difference(await presentAmong(repo, shas))) {
    await fetchRefs(repo, repo.remote, [sha]).catch((error) => rethrowUnless(error, "git"));
  }
  const commits = await findCommits(repo, await presentAmong(repo, shas));
  return new Map(
    urls.flatMap((url) => {
      const [pull, commit] = [pulls.get(prKey(url)), commits.get(COMMIT_URL.exec(url)?.[1] ?? "")];
      const unit = pull ? unitOf(pull, origin) : commit && unitOfCommit(commit.sha, oneLine(subjectOf(commit)));
      return unit ? [[url, unit]] : [];
    }),
  );
}

export function sourceUrl({ prs, feature }: Unit, origin: RepoAddress): string {
  return (
    prs[0]?.url ??
    `${repoUrl(origin)}/${feature?.commit ? `commit/${feature.commit}` : `tree/${feature?.source_branch}`}`
  );
}

/** `#12`, `owner/repo#12`, or the start of a SHA. */
export function sourceName({ prs: [pr], feature, id }: Unit, origin: RepoAddress): string {
  return pr ? prReference(pr, origin) : (feature?.source_branch ?? id);
}

/** The source and base of the port on this branch, whatever template named it. */
export function portOnBranch(
  { decisions, project }: Repository,
  name: string,
): { base: string; id: string } | undefined {
  const pushed = decisions
    .all()
    .findLast((one) => one.kind === "tip" && one.standalone && one.keys.branch_name === name);
  return pushed ? { base: pushed.base, id: pushed.unit } : parsePortBranch(project.policy.branchTemplates, name);
}

/** A port's PR or branch stands for its source and its base. */
export async function sourceBehind(repository: Repository, name: string): Promise<{ unit: Unit; base?: string }> {
  const one = async (source: string): Promise<Unit> => {
    const [unit, other] = await namedUnits(repository, source);
    return other ? fail("usage", "name one PR") : required(unit);
  };
  const named = portOnBranch(repository, name);
  if (named) return { unit: await one(named.id), base: named.base };
  const unit = await one(name);
  const [pr] = unit.prs;
  if (!pr || pr.fromFork) return { unit };
  const byBranch = portOnBranch(repository, pr.headBranch)?.id;
  const isPort =
    byBranch ||
    (hasLabel(pr.labels, PORT_LABEL) && !idInBranchName([repository.project.policy.foreignTemplate], pr.headBranch));
  const original = isPort && (claimsOf(pr).ours[0] ?? byBranch);
  return original ? { unit: await one(original), base: pr.baseBranch } : { unit };
}
