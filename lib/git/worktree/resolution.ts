// Git's part in a conflict that the user resolves in their own checkout.
import { copyFileSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { required } from "../../system/errors.ts";
import { scratchDirectory } from "../../system/scratch.ts";
import { writeThrowaways } from "../commits.ts";
import { emptyTree } from "../merge/pick.ts";
import { assertWritable, fields, git, gitBytes, gitUninterrupted, nulSeparated, type Repo, type Sha } from "../repo.ts";
import { type Head, operationInProgress, rootRef } from "./worktree.ts";

type OpenOperation = { kind: "cherry-pick" | "merge"; commit: Sha };

/** `tree` is the index with `paths` as they are on disk. `asLeft` are unmerged, and still the version that git left. */
export type CheckoutResolution = { tree: Sha; paths: string[]; asLeft: string[] };

const SUBMODULE = "160000";

/** The operation in progress, if it is one pick or one merge; a series of picks or a rebase is not. */
export async function openOperation(repo: Repo): Promise<OpenOperation | undefined> {
  const kind = await operationInProgress(repo);
  if ((kind !== "cherry-pick" && kind !== "merge") || existsSync(join(repo.gitDir, "sequencer"))) return undefined;
  const [commit, ...more] =
    kind === "merge"
      ? fields(readFileSync(join(repo.gitDir, "MERGE_HEAD"), "utf8"), "\n")
      : [await rootRef(repo, "CHERRY_PICK_HEAD")];
  return commit && more.length === 0 ? { kind, commit } : undefined;
}

/** What `git commit` offers as the message. The user's git takes it to be in their `i18n.commitEncoding`. */
export async function offerMessage(repo: Repo, message: string): Promise<void> {
  // The last value is the one that we give to each git.
  const encoding = fields(await git(repo)`config --get-all i18n.commitEncoding`, "\n").at(-2);
  const [holder] = encoding ? await writeThrowaways(repo, [{ tree: emptyTree(repo), parents: [], message }]) : [];
  const bytes =
    holder && (await gitBytes(repo)`log -1 --pretty=format:%B --encoding=${required(encoding)} ${holder} --`);
  writeFileSync(join(repo.gitDir, "MERGE_MSG"), bytes || message);
}

/** Takes from disk what is unmerged, and those of `conflicted` that were staged and edited again. The index stays as it is. */
export async function readResolution(repo: Repo, conflicted: string[]): Promise<CheckoutResolution> {
  const stages = indexEntries(await git(repo)`ls-files --unmerged -z`);
  const byPath = Map.groupBy(stages, ({ path }) => path);
  const unmerged = [...byPath.keys()];
  using scratch = scratchDirectory();
  const env = { GIT_INDEX_FILE: join(scratch.path, "index") };
  copyFileSync(join(repo.gitDir, "index"), env.GIT_INDEX_FILE);
  // What is checked out in a submodule says nothing of the pointer that is wanted.
  const pointers = unmerged.filter((path) => byPath.get(path)?.some(({ mode }) => mode === SUBMODULE));
  const files = unmerged.filter((path) => !pointers.includes(path));
  await git(repo, { env, input: nulSeparated(pointers) })`update-index --force-remove -z --stdin`;
  const edited = fields(await git(repo)`diff --name-only -z --no-renames --ignore-submodules=all`, "\0");
  const paths = [...files, ...conflicted.filter((path) => edited.includes(path) && !byPath.has(path))];
  await stage(repo, paths, env);
  const staged = files.length ? indexEntries(await git(repo, { env })`ls-files --stage -z -- ${files}`) : [];
  const untouched = files.filter((path) => {
    const left = byPath.get(path)?.find(({ stage }) => stage !== "1");
    return staged.find((entry) => entry.path === path)?.sha === left?.sha;
  });
  return { tree: await git(repo, { env })`write-tree`, paths, asLeft: [...pointers, ...untouched] };
}

/** Ends the operation with `commit`, which holds the resolution, as the new HEAD. */
export async function concludeOperation(
  repo: Repo,
  { kind }: OpenOperation,
  paths: string[],
  from: Sha,
  commit: Sha,
): Promise<void> {
  assertWritable(repo);
  await stage(repo, paths);
  await gitUninterrupted(repo)`update-ref -m ${"releasy continue"} HEAD ${commit} ${from}`;
  await gitUninterrupted(repo)`${kind} --quit`;
}

/** Ends the operation in progress, and drops the changes to tracked files. */
export async function discardOperation(repo: Repo): Promise<void> {
  assertWritable(repo);
  const kind = await operationInProgress(repo);
  await gitUninterrupted(repo)`reset --quiet --hard --no-recurse-submodules`;
  if (kind && (await operationInProgress(repo))) await gitUninterrupted(repo)`${kind} --quit`;
}

/** Notes where the user was before `branch` was checked out for them. */
export function rememberPreviousHead(repo: Repo, branch: string, home: Head): void {
  const before = home.branch && previousHead(repo, home.branch);
  const target = before || (home.branch ? `refs/heads/${home.branch}` : home.sha);
  if (target && home.branch !== branch) writeFileSync(previousHeadPath(repo), `${branch} ${target}`);
}

/** The full name of the branch, or the commit, that the user left for `branch`. */
export function previousHead(repo: Repo, branch: string): string | undefined {
  const [left, target] = existsSync(previousHeadPath(repo))
    ? readFileSync(previousHeadPath(repo), "utf8").split(" ")
    : [];
  return left === branch ? target : undefined;
}

/** Checks out what `previousHead` gave. Git refuses if that would lose a change. */
export async function switchBack(repo: Repo, target: string): Promise<void> {
  assertWritable(repo);
  const where = target.startsWith("refs/heads/")
    ? ["--no-guess", "--", target.slice("refs/heads/".length)]
    : ["--detach", target];
  await gitUninterrupted(repo)`switch --quiet --no-overwrite-ignore --no-recurse-submodules ${where}`;
  rmSync(previousHeadPath(repo), { force: true });
}

function previousHeadPath(repo: Repo): string {
  return join(repo.gitDir, "releasy-way-back");
}

async function stage(repo: Repo, paths: string[], env = {}): Promise<void> {
  if (paths.length === 0) return;
  await gitUninterrupted(repo, { env, input: nulSeparated(paths) })`update-index --add --remove -z --stdin`;
}

function indexEntries(listing: string): { mode: string; sha: Sha; stage: string; path: string }[] {
  return fields(listing, "\0").map((entry) => {
    const [, mode = "", sha = "", stage = "", path = ""] = /^(\d+) (\w+) (\d)\t(.*)$/s.exec(entry) ?? [];
    return { mode, sha, stage, path };
  });
}
