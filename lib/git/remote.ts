// Fetches and pushes.
import { progress } from "../system/output.ts";
import { mask } from "../system/secrets.ts";
import { assertWritable, fields, git, type Repo, type Sha, tryGit } from "./repo.ts";

/** Without `replaces` the push is plain. With it, it overwrites that commit and no other. */
export type Push = { branch: string; sha: Sha; replaces?: Sha };

/** Fetches origin's branches, pruned, and `refspecs` with them. */
export async function fetchOrigin(repo: Repo, refspecs: string[] = []): Promise<void> {
  const branches = `+refs/heads/*:refs/remotes/${repo.remote}/*`;
  // A shallow clone lacks the parents and merge bases that picks and merges need.
  const depth = repo.shallow ? ["--unshallow"] : [];
  // In a clone that only cron uses, nothing else would ever pack its objects.
  await fetchRefs(repo, repo.remote, [branches, ...refspecs], [...depth, "--auto-maintenance"]);
  repo.shallow = false;
}

/** `source` is a remote's name or a URL; no remote is added. */
export async function fetchRefs(repo: Repo, source: string, refspecs: string[], flags: string[] = []): Promise<void> {
  progress(`Fetching ${source}`);
  const always = ["--quiet", "--prune", "--no-prune-tags", "--no-tags", "--no-recurse-submodules", "--refmap="];
  const options = { input: refspecs.map((line) => `${line}\n`).join(""), network: true };
  await git(repo, options)`fetch ${always} --no-write-fetch-head --no-auto-maintenance ${flags} --stdin -- ${source}`;
}

export async function defaultBranch(repo: Repo): Promise<string | undefined> {
  const listing = await git(repo, { network: true })`ls-remote --symref -- ${repo.remote} HEAD`;
  return /^ref: refs\/heads\/(\S+)\tHEAD$/m.exec(listing)?.[1];
}

/** Pushes all branches at once, and gives git's reason for each one that was refused. */
export async function pushBranches(repo: Repo, pushes: Push[]): Promise<Map<string, string>> {
  if (pushes.length === 0) return new Map();
  assertWritable(repo);
  progress(`Pushing ${pushes.length === 1 ? pushes[0]?.branch : `${pushes.length} branches`}`);
  const leases = pushes.flatMap(({ branch, replaces }) =>
    replaces ? [`--force-with-lease=refs/heads/${branch}:${replaces}`] : [],
  );
  const refspecs = pushes.map(({ branch, sha }) => `${sha}:refs/heads/${branch}`);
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
    pushes.flatMap(({ branch }, index) => {
      const verdict = verdicts.get(refspecs[index]);
      return verdict?.accepted ? [] : [[branch, [verdict?.summary, ...explanation].filter(Boolean).join(" ")] as const];
    }),
  );
}
