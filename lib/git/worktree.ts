import { existsSync } from "node:fs";
import { join } from "node:path";
import { fields, git, type Repo, type Sha, tryGit } from "./repo.ts";

/** `branch` is absent when HEAD is detached, and `sha` on a branch with no commit yet. */
export type Head = { branch?: string; sha?: Sha };

const OPERATION_FILES = {
  "rebase-merge": "rebase",
  "rebase-apply": "rebase",
  MERGE_HEAD: "merge",
  CHERRY_PICK_HEAD: "cherry-pick",
  REVERT_HEAD: "revert",
  sequencer: "cherry-pick",
} as const;

export type Operation = (typeof OPERATION_FILES)[keyof typeof OPERATION_FILES];

export function operationInProgress(repo: Repo): Operation | undefined {
  return Object.entries(OPERATION_FILES).find(([file]) => existsSync(join(repo.gitDir, file)))?.[1];
}

export async function readHead(repo: Repo): Promise<Head> {
  const ask = async (...args: string[]): Promise<string | undefined> =>
    (await tryGit(repo, args, { uninterruptible: true })).stdout.toString().trim() || undefined;
  const [ref, sha] = await Promise.all([ask("symbolic-ref", "-q", "HEAD"), ask("rev-parse", "-q", "--verify", "HEAD")]);
  return { branch: ref?.replace(/^refs\/heads\//, ""), sha };
}

/** Tracked files with staged or unstaged changes. A stale submodule checkout is no change. */
export async function uncommittedFiles(repo: Repo): Promise<string[]> {
  const args = ["status", "--porcelain", "-z", "--no-renames", "--untracked-files=no", "--ignore-submodules=all"];
  return fields(await git(repo, args, { uninterruptible: true }), "\0").map((entry) => entry.slice(3));
}

export async function unmergedFiles(repo: Repo): Promise<string[]> {
  const entries = fields(await git(repo, ["ls-files", "--unmerged", "-z"], { uninterruptible: true }), "\0");
  return [...new Set(entries.map((entry) => entry.slice(entry.indexOf("\t") + 1)))];
}
