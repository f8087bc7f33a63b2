// Fetches and pushes.
import { pause } from "../system/interrupt.ts";
import { note, progress } from "../system/output.ts";
import { mask } from "../system/secrets.ts";
import { assertWritable, failWithReason, fields, git, type Repo, type Sha, tryGit } from "./repo.ts";

/** Without `replaces` the push is plain. With it, it overwrites that commit and no other. */
export type Push = { ref: string; sha: Sha; replaces?: Sha };

/** As `--unshallow`, which would fail once another fetch has made the clone complete. */
const WHOLE_HISTORY = "--depth=2147483647";
const FETCH_TRIES = 6;
const LOST_RACE = /cannot lock ref|unable to update local ref|\.lock': File exists|shallow file has changed/;

/** Fetches origin's branches, pruned, and `refspecs` with them. */
export async function fetchOrigin(repo: Repo, refspecs: string[] = []): Promise<void> {
  const branches = `+refs/heads/*:refs/remotes/${repo.remote}/*`;
  // A shallow clone lacks the parents and merge bases that picks and merges need.
  const depth = repo.shallow ? [WHOLE_HISTORY] : [];
  if (repo.shallow) note(`${repo.dir} is a shallow clone. Picks need its history, so all of that is fetched now.`);
  // In a clone that only cron uses, nothing else would ever pack its objects.
  await fetchRefs(repo, repo.remote, [branches, ...refspecs], [...depth, "--auto-maintenance"]);
  repo.shallow = false;
}

/** `source` is a remote's name or a URL; no remote is added. */
export async function fetchRefs(repo: Repo, source: string, refspecs: string[], flags: string[] = []): Promise<void> {
  progress(`Fetching ${source}`);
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

/** Pushes all refs at once, and gives git's reason for each one that was refused. */
export async function pushRefs(repo: Repo, pushes: Push[]): Promise<Map<string, string>> {
  if (pushes.length === 0) return new Map();
  assertWritable(repo);
  const branches = pushes.flatMap(({ ref }) => /^refs\/heads\/(.*)/.exec(ref)?.[1] ?? []);
  progress(`Pushing ${branches.length > 1 ? `${branches.length} branches` : (branches[0] ?? pushes[0]?.ref)}`);
  const leases = pushes.flatMap(({ ref, replaces }) => (replaces ? [`--force-with-lease=${ref}:${replaces}`] : []));
  const refspecs = pushes.map(({ ref, sha }) => `${sha}:${ref}`);
  const flags = ["--porcelain", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"];
  const result = await tryGit(repo, { network: true })`push ${flags} ${leases} -- ${repo.remote} ${refspecs}`;

  const verdicts = new Map(
    fields(result.stdout.toString(), "\n").map((line) => {
      const [mark, refspec, summary] = line.split("\t");
      return [refspec, { accepted: mark !== "!", summary }];
    }),
  );
  const explanation = fields(mask(result.stderr), "\n")
    .filter((line) => !/^(hint:|error: failed to push some refs)/.test(line))
    .map((line) => line.trim());
  return new Map(
    pushes.flatMap(({ ref }, index) => {
      const verdict = verdicts.get(refspecs[index]);
      return verdict?.accepted ? [] : [[ref, [verdict?.summary, ...explanation].filter(Boolean).join(" ")] as const];
    }),
  );
}
