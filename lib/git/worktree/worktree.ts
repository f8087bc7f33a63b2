// Reads and changes the checkout: HEAD, the index and the files.
import { existsSync, lstatSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { scratchDirectory } from "../../system/scratch.ts";
import { listSome } from "../../system/text.ts";
import { identityVariables } from "../commits.ts";
import {
  askGit,
  assertWritable,
  failWithReason,
  fields,
  gitUninterrupted,
  nulSeparated,
  type Repo,
  type Sha,
  tryGit,
} from "../repo.ts";

/** `branch` is absent when HEAD is detached, and `sha` on a branch with no commit yet. */
export type Head = { branch?: string; sha?: Sha };

export type OperationKind = "rebase" | "merge" | "cherry-pick" | "revert";

export async function operationInProgress(repo: Repo): Promise<OperationKind | undefined> {
  const has = (file: string): boolean => existsSync(join(repo.gitDir, file));
  if (has("rebase-merge") || has("rebase-apply")) return "rebase";
  if (has("MERGE_HEAD")) return "merge";
  const [picked, reverted] = await Promise.all([rootRef(repo, "CHERRY_PICK_HEAD"), rootRef(repo, "REVERT_HEAD")]);
  if (reverted && !picked) return "revert";
  return picked || has("sequencer") ? "cherry-pick" : undefined;
}

/** These are refs, and so in a reftable clone they are no files. */
const ROOT_REFS = ["CHERRY_PICK_HEAD", "REVERT_HEAD", "REBASE_HEAD", "AUTO_MERGE"] as const;

export function rootRef(repo: Repo, name: (typeof ROOT_REFS)[number]): Promise<Sha | undefined> {
  return askGit(repo, { uninterruptible: true })`rev-parse -q --verify ${name}`;
}

export async function readHead(repo: Repo): Promise<Head> {
  const ask = askGit(repo, { uninterruptible: true });
  const [ref, sha] = await Promise.all([ask`symbolic-ref -q HEAD`, ask`rev-parse -q --verify HEAD`]);
  return { branch: ref?.replace(/^refs\/heads\//, ""), sha };
}

/** Tracked files with staged or unstaged changes. A stale submodule checkout is no change. */
export async function uncommittedFiles(repo: Repo): Promise<string[]> {
  return (await status(repo, ["--untracked-files=no", "--ignore-submodules=all"])).map((entry) => entry.slice(3));
}

async function status(repo: Repo, flags: string[]): Promise<string[]> {
  return fields(await gitUninterrupted(repo)`status --porcelain -z --no-renames ${flags}`, "\0");
}

/** What git does not track. An ignored folder or a nested repo is one entry, ending in a slash. */
export type Untracked = { visible: string[]; ignored: string[] };

/** A pick or merge to start for real, so that it stops at its conflicts. `tree` is what it is known to give. */
export type PickOrMerge = { kind: "cherry-pick" | "merge"; commit: Sha; tree: Sha; message: string };

const LEFT_BY_A_STOPPED_GIT = [
  ...["index.lock", "HEAD.lock", "rebase-merge", "rebase-apply", "sequencer"],
  ...["MERGE_HEAD", "MERGE_MODE", "MERGE_MSG", "SQUASH_MSG", ...ROOT_REFS.map((name) => `${name}.lock`)],
];

export async function untrackedFiles(repo: Repo): Promise<Untracked> {
  const entries = await status(repo, ["-uall", "--ignored=matching", "--ignore-submodules"]);
  const marked = (mark: string): string[] => entries.flatMap((entry) => (entry.startsWith(mark) ? entry.slice(3) : []));
  return { visible: marked("??"), ignored: marked("!!") };
}

export async function indexedFiles(repo: Repo): Promise<string[]> {
  return unique(fields(await gitUninterrupted(repo)`ls-files -z`, "\0"));
}

/** Changed files that `git status` does not show, as they are marked assume-unchanged or skip-worktree. */
export async function hiddenChanges(repo: Repo): Promise<string[]> {
  const entries = fields(await gitUninterrupted(repo)`ls-files -v --stage -z`, "\0");
  const hidden = entries.filter(
    (entry) => /^[a-zS]/.test(entry) && existsSync(join(repo.dir, entry.slice(entry.indexOf("\t") + 1))),
  );
  if (hidden.length === 0) return [];
  using scratch = scratchDirectory();
  const env = { GIT_INDEX_FILE: join(scratch.path, "index") };
  const input = nulSeparated(hidden.map((line) => line.slice(2)));
  await gitUninterrupted(repo, { env, input })`update-index -z --index-info`;
  return fields(await gitUninterrupted(repo, { env })`diff --name-only -z --no-ext-diff --ignore-submodules`, "\0");
}

/** A clone that was made without files has no index, and so looks as if all of them had been deleted. Gives whether it was one. */
export async function fillEmptyCheckout(repo: Repo): Promise<boolean> {
  if (existsSync(join(repo.gitDir, "index")) || readdirSync(repo.dir).length > 1) return false;
  const { sha } = await readHead(repo);
  if (sha) await gitUninterrupted(repo)`read-tree --reset -u --no-recurse-submodules ${sha}`;
  return true;
}

/** Makes it a clone without files again. */
export function emptyCheckout({ dir, gitDir }: Repo): void {
  for (const name of readdirSync(dir)) if (name !== ".git") rmSync(join(dir, name), { recursive: true, force: true });
  rmSync(join(gitDir, "index"), { force: true });
}

/** Checks out `sha` as `branch`. Git refuses if an untracked or ignored file is in the way. */
export async function switchTo(repo: Repo, branch: string, sha: Sha): Promise<void> {
  assertWritable(repo);
  await gitUninterrupted(repo)`switch --quiet --no-overwrite-ignore --no-recurse-submodules -C ${branch} ${sha}`;
}

export async function startOperation(repo: Repo, { kind, commit, tree, message }: PickOrMerge): Promise<void> {
  // Unlike a switch, these overwrite ignored files.
  const added = await gitUninterrupted(repo)`diff-tree -r -z --name-only --diff-filter=A HEAD ${tree}`;
  const isFile = (path: string): boolean => existsSync(path) && !lstatSync(path).isDirectory();
  const inTheWay = fields(added, "\0").filter((path) => isFile(join(repo.dir, path)));
  if (inTheWay.length) fail("checkout", `the ${kind} would overwrite the untracked ${listSome(inTheWay)}`);
  const flags = kind === "merge" ? ["--no-ff", "--no-commit", "--no-verify-signatures", "-m", message] : ["-m", "1"];
  const env = await identityVariables(repo);
  const result = await tryGit(repo, { env, uninterruptible: true })`${kind} --no-gpg-sign ${flags} ${commit}`;
  if (result.exitCode !== 0 && !(await gitUninterrupted(repo)`ls-files --unmerged`)) failWithReason(result);
}

/** Drops the record of an open pick, merge or rebase, and the locks of a git that was killed. */
export async function forgetOperations(repo: Repo): Promise<void> {
  for (const name of LEFT_BY_A_STOPPED_GIT) rmSync(join(repo.gitDir, name), { recursive: true, force: true });
  const input = ROOT_REFS.map((name) => `delete ${name}\n`).join("");
  await gitUninterrupted(repo, { input })`update-ref --no-deref --stdin`;
}

/** A commit on top of `parents` that holds `paths` as they are on disk. The index stays as it is. */
export async function snapshot(repo: Repo, parents: Sha[], paths: string[]): Promise<Sha> {
  using scratch = scratchDirectory();
  const env = { ...(await identityVariables(repo)), GIT_INDEX_FILE: join(scratch.path, "index") };
  await gitUninterrupted(repo, { env })`read-tree ${parents[0] ?? "--empty"}`;
  await gitUninterrupted(repo, { env, input: nulSeparated(paths) })`update-index --add --remove --replace -z --stdin`;
  const tree = await gitUninterrupted(repo, { env })`write-tree`;
  const links = parents.flatMap((parent) => ["-p", parent]);
  const message = "What was left in the checkout";
  return gitUninterrupted(repo, { env })`commit-tree --no-gpg-sign ${links} -m ${message} ${tree}`;
}

/**
 * Makes HEAD, the index and the tracked files those of `head`, whatever they are now. Files in `spare` stay on disk
 * though they were staged, and those in `reveal` lose the marks that hid their changes.
 */
export async function forceHead(repo: Repo, head: Head, spare: string[], reveal: string[]): Promise<void> {
  const marks = reveal.length ? ["--no-assume-unchanged", "--no-skip-worktree"] : [];
  for (const mark of marks)
    await gitUninterrupted(repo, { input: nulSeparated(reveal) })`update-index ${mark} -z --stdin`;
  if (spare.length)
    await gitUninterrupted(repo, { input: nulSeparated(spare) })`update-index --force-remove -z --stdin`;
  const tree = head.sha ?? (await gitUninterrupted(repo)`mktree`);
  await gitUninterrupted(repo)`read-tree --reset -u --no-recurse-submodules ${tree}`;
  if (head.branch) await gitUninterrupted(repo)`symbolic-ref -m releasy HEAD refs/heads/${head.branch}`;
  else await detachHead(repo, tree);
}

export async function branchTips(repo: Repo): Promise<Map<string, Sha>> {
  const listing = await gitUninterrupted(repo)`for-each-ref --format=${"%(refname:strip=2) %(objectname)"} refs/heads`;
  return new Map(fields(listing, "\n").map((line) => line.split(" ") as [string, Sha]));
}

/** Every branch that this checkout has switched to, oldest first, as far as its reflog tells. */
export async function branchesVisited(repo: Repo): Promise<string[]> {
  // It fails on a branch with no commit, which the checks refuse anyway.
  const { stdout } = await tryGit(repo, { uninterruptible: true })`reflog show --format=%gs HEAD --`;
  const moves = stdout.toString().matchAll(/^checkout: moving from \S+ to (\S+)$/gm);
  return [...moves].map(([, branch = ""]) => branch).reverse();
}

export async function detachHead(repo: Repo, sha: Sha): Promise<void> {
  await gitUninterrupted(repo)`update-ref -m releasy --no-deref HEAD ${sha}`;
}
