// Moves checked-out submodules to the commits that the index names.
import { existsSync, lstatSync, readFileSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { warn } from "../../system/output/output.ts";
import { fields, git, gitUninterrupted, type Repo, type Sha, tryGit } from "../repo.ts";
import { type Head, readHead } from "./worktree.ts";

/** `path` is from the root of the clone, and `wanted` is the commit that the index above it names. */
export type StaleSubmodule = { path: string; head: Head; wanted: Sha };

/** With `onlyAbsorbed`, git runs only in submodules whose own folder lies in ours: the checkout's files are not trusted. */
export type Superproject = Repo & { onlyAbsorbed?: boolean };

/**
 * The checked-out submodules that are at another commit than they should be. Each is given before those inside it are
 * looked at, as moving it changes what they should be.
 */
export async function* staleSubmodules(repo: Superproject, under = ""): AsyncGenerator<StaleSubmodule> {
  if (!existsSync(join(repo.dir, under, ".gitmodules"))) return;
  for (const entry of fields(await git(inside(repo, under))`ls-files --stage -z`, "\0")) {
    const [, wanted, name] = /^160000 (\w+) 0\t(.+)$/s.exec(entry) ?? [];
    if (!wanted || !name) continue;
    const path = join(under, name);
    if (!isCheckedOut(repo, path)) continue;
    const head = await readHead(inside(repo, path));
    if (head.sha !== wanted) yield { path, head, wanted };
    yield* staleSubmodules(repo, path);
  }
}

/** Fetches the commit if it is missing. Git refuses the move if a changed, untracked or ignored file is in the way. */
export async function moveSubmodule(repo: Superproject, path: string, { branch, sha = "" }: Head): Promise<void> {
  if (!isCheckedOut(repo, path)) return;
  const submodule = inside(repo, path);
  const { exitCode } = await tryGit(submodule, { uninterruptible: true })`cat-file -e ${sha}`;
  if (exitCode !== 0) {
    await git(submodule, { network: true })`fetch --quiet --no-recurse-submodules origin ${sha}`;
  }
  const flags = ["--quiet", "--no-overwrite-ignore", "--no-recurse-submodules"];
  await gitUninterrupted(submodule)`switch ${flags} ${branch ? [branch] : ["--detach", sha]}`;
}

/** If not, git would take the clone around it for the submodule. */
function isCheckedOut({ dir, gitDir, onlyAbsorbed }: Superproject, path: string): boolean {
  const link = join(dir, path, ".git");
  if (!existsSync(link) || !onlyAbsorbed) return existsSync(link);
  const named = lstatSync(link).isFile() && /^gitdir: (.*)\n?$/.exec(readFileSync(link, "utf8"))?.[1];
  const folder = named && resolve(realpathSync(join(dir, path)), named);
  const isOurs =
    !!named &&
    !!folder &&
    /^(\.\.\/)*(?!.*\.\.\/)/.test(named) &&
    folder.startsWith(join(realpathSync(gitDir), "modules/"));
  if (!isOurs)
    warn(
      `the submodule ${path} has a .git folder of its own, so it is left as it is; \`git submodule absorbgitdirs\` fixes that`,
    );
  return isOurs;
}

function inside(repo: Repo, path: string): Repo {
  return { ...repo, dir: join(repo.dir, path) };
}
