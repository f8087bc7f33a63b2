import { fields, git, type Repo, type Sha } from "./repo.ts";

/** Files that any commit in `from..to` adds, even if a later one deletes them again. */
export async function filesEverAdded(repo: Repo, from: Sha, to: Sha): Promise<string[]> {
  const args = ["log", "--first-parent", "-m", "--format=", "--name-only", "--no-renames", "--diff-filter=A", "-z"];
  return fields(await git(repo, [...args, `${from}..${to}`, "--"]), "\0");
}

/** Submodules that both trees have, at different commits. */
export async function movedSubmodules(repo: Repo, from: Sha, to: Sha): Promise<string[]> {
  const words = fields(await git(repo, ["diff-tree", "-r", "-z", "--ignore-submodules=none", from, to]), "\0");
  return words.filter((_, index) => index % 2 === 1 && words[index - 1]?.startsWith(":160000 160000 "));
}

/** The patch from one tree to another, for all files or for `paths`. */
export function patchBetween(repo: Repo, from: Sha, to: Sha, paths: string[] = []): Promise<string> {
  return git(repo, ["diff-tree", "-r", "-p", "-M", "--no-ext-diff", "--no-textconv", from, to, "--", ...paths]);
}
