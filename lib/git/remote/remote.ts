// Fetches.
import { pause } from "../../system/interrupt.ts";
import { perInvocation } from "../../system/invocation.ts";
import { note, progress } from "../../system/output/output.ts";
import { failWithReason, git, type Repo, tryGit } from "../repo.ts";
import { branchesKeptApart } from "./letter-case.ts";

/** As `--unshallow`, which would fail once another fetch has made the clone complete. */
const WHOLE_HISTORY = "--depth=2147483647";
const FETCH_TRIES = 6;
const LOST_RACE = /cannot lock ref|unable to update local ref|\.lock': File exists|shallow file has changed/;

/** The URLs of the other repos that this command has fetched from. */
export const otherSources = perInvocation(() => new Set<string>());

/** Fetches origin's branches, pruned, and `refspecs` with them. */
export async function fetchOrigin(repo: Repo, refspecs: string[] = []): Promise<void> {
  const branches = `+refs/heads/*:refs/remotes/${repo.remote}/*`;
  // A shallow clone lacks the parents and merge bases that picks and merges need.
  const depth = repo.shallow ? [WHOLE_HISTORY] : [];
  if (repo.shallow) note(`${repo.dir} is a shallow clone. RelEasy needs its history, so all of that is fetched now.`);
  // In a clone that only cron uses, nothing else would ever pack its objects.
  const apart = await branchesKeptApart(repo);
  await fetchRefs(repo, repo.remote, [branches, ...apart.refspecs, ...refspecs], [...depth, "--auto-maintenance"]);
  await apart.prune();
  repo.shallow = false;
}

/** `source` is a remote's name or a URL; no remote is added. */
export async function fetchRefs(repo: Repo, source: string, refspecs: string[], flags: string[] = []): Promise<void> {
  progress(`Fetching ${source}`);
  if (source !== repo.remote) otherSources().add(source);
  const always = ["--quiet", "--prune", "--no-prune-tags", "--no-tags", "--no-recurse-submodules", "--refmap="];
  const fetch = tryGit(repo, { input: refspecs.map((line) => `${line}\n`).join(""), network: true });
  for (let tries = 1; ; tries++) {
    const result =
      await fetch`fetch ${always} --no-write-fetch-head --no-auto-maintenance ${flags} --stdin -- ${source}`;
    if (result.exitCode === 0) return;
    // Another project's fetch, or the user's, may be moving the same refs in this clone.
    if (tries === FETCH_TRIES || !LOST_RACE.test(result.stderr)) failWithReason(result);
    await pause(50 * tries ** 2);
  }
}

export async function defaultBranch(repo: Repo): Promise<string | undefined> {
  const listing = await git(repo, { network: true })`ls-remote --symref -- ${repo.remote} HEAD`;
  return /^ref: refs\/heads\/(\S+)\tHEAD$/m.exec(listing)?.[1];
}

export function branchRef(branch: string): string {
  return `refs/heads/${branch}`;
}
