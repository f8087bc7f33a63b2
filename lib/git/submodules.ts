// Moves checked-out submodules to the commits that the index names.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fields, git, gitUninterrupted, type Repo, type Sha, tryGit } from "./repo.ts";
import { type Head, readHead } from "./worktree.ts";

/** `path` is from the root of the clone, and `wanted` is the commit that the index above it names. */
export type StaleSubmodule = { path: string; head: Head; wanted: Sha };

/**
 * The checked-out submodules that are at another commit than they should be. Each is given before those inside it are
 * looked at, as moving it changes what they should be.
 */
export async function* staleSubmodules(repo: Repo, under = ""): AsyncGenerator<StaleSubmodule> {
  if (!existsSync(join(repo.dir, under, ".gitmodules"))) return;
  for (const entry of fields(await git(inside(repo, under))`ls-files --stage -z`, "\0")) {
    const [, wanted, name] = /^160000 (\w+) 0\t(.+)$/s.exec(entry) ?? [];
    if (!wanted || !name) continue;
    const path = join(under, name);
    if (!existsSync(join(repo.dir, path, ".git"))) continue;
    const head = await readHead(inside(repo, path));
    if (head.sha !== wanted) yield { path, head, wanted };
    yield* staleSubmodules(repo, path);
  }
}

/** Fetches the commit if it is missing. Git refuses the move if a changed, untracked or ignored file is in the way. */
export async function moveSubmodule(repo: Repo, path: string, { branch, sha = "" }: Head): Promise<void> {
  // Git would take the clone around it for the submodule.
  if (!existsSync(join(repo.dir, path, ".git"))) return;
  const submodule = inside(repo, path);
  const { exitCode } = await tryGit(submodule, { uninterruptible: true })`cat-file -e ${sha}`;
  if (exitCode !== 0) {
    await git(submodule, { network: true })`fetch --quiet --no-recurse-submodules origin ${sha}`;
  }
  const flags = ["--quiet", "--no-overwrite-ignore", "--no-recurse-submodules"];
  await gitUninterrupted(submodule)`switch ${flags} ${branch ? [branch] : ["--detach", sha]}`;
}

function inside(repo: Repo, path: string): Repo {
  return { ...repo, dir: join(repo.dir, path) };
}
