// What commits change: files, lines and patches.
import { required } from "../system/errors.ts";
import { sharedDistinct } from "../system/side-by-side.ts";
import type { WithParents } from "./history.ts";
import { fields, git, gitBytes, type Repo, type Sha } from "./repo.ts";

/** What a commit did to one file. A blob is absent where the file is, and for a submodule. */
export type FileChange = { oldPath: string; path: string; oldBlob?: Sha; blob?: Sha };

/** Lines from `start` up to `end`, counted from 0. Where they are equal, it is the gap before that line. */
export type Lines = { start: number; end: number };

export type Hunk = { old: Lines; new: Lines };

/** What each commit changed against its first parent, with renames. One process serves all. */
export function fileChanges(repo: Repo, commits: WithParents[]): Promise<FileChange[][]> {
  const run = (all: WithParents[]): Promise<FileChange[][]> => diffFiles(repo, all);
  return sharedDistinct(commits, ({ sha, parents }) => `${sha} ${parents[0]}`, {
    name: `file changes ${repo.dir}`,
    run,
  });
}

async function diffFiles(repo: Repo, commits: WithParents[]): Promise<FileChange[][]> {
  const output = await diffCommits(repo, commits, ["--raw", "-z", "-M", "--no-abbrev", "--always"]);
  const words = fields(output.toString(), "\0").values();
  const changes: FileChange[][] = [];
  for (const word of words) {
    if (!word.startsWith(":")) {
      changes.push([]);
      continue;
    }
    const [oldMode, mode, oldBlob, blob, status] = word.slice(1).split(" ");
    const oldPath = required(words.next().value);
    const path = status?.startsWith("R") ? required(words.next().value) : oldPath;
    required(changes.at(-1)).push({ oldPath, path, oldBlob: blobOf(oldMode, oldBlob), blob: blobOf(mode, blob) });
  }
  return changes;
}

/** Equal for commits that make the same change to their first parent. One that changes nothing has none. */
export async function patchIds(repo: Repo, commits: WithParents[]): Promise<(string | undefined)[]> {
  if (commits.length === 0) return [];
  const input = await diffCommits(repo, commits, ["-p", "--full-index"]);
  const lines = fields(await git(repo, { input })`patch-id --stable`, "\n").map((line) => line.split(" "));
  const ids = new Map(lines.map(([id, sha]) => [sha, id]));
  return commits.map(({ sha }) => ids.get(sha));
}

/** The lines in which each pair of blobs differs, as a merge sees them; undefined for binary files. */
export async function blobHunks(repo: Repo, pairs: [old: Sha, new: Sha][]): Promise<(Hunk[] | undefined)[]> {
  if (pairs.length === 0) return [];
  // Two made-up trees let one diff compare any number of blobs, and keep odd file names out of its output.
  const listing = (side: 0 | 1): string => pairs.map((pair, index) => `100644 blob ${pair[side]}\t${index}\n`).join("");
  const trees = await git(repo, { input: `${listing(0)}\n${listing(1)}` })`mktree --batch --missing`;
  const diff = gitBytes(repo, { env: { GIT_DIFF_OPTS: undefined } });
  const patch = await diff`diff-tree -p -U0 --histogram --no-indent-heuristic ${fields(trees, "\n")}`;

  const hunks: (Hunk[] | undefined)[] = pairs.map(() => []);
  let index = 0;
  for (const line of patch.toString("latin1").split("\n")) {
    const [hunk, oldStart, oldCount, start, count] = HUNK_HEADER.exec(line) ?? [];
    if (hunk) hunks[index]?.push({ old: linesOf(oldStart, oldCount), new: linesOf(start, count) });
    else if (line.startsWith("diff --git ")) index = Number(line.slice(line.lastIndexOf("/") + 1));
    else if (line.startsWith("Binary files ")) hunks[index] = undefined;
  }
  return hunks;
}

const HUNK_HEADER = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/;

function linesOf(first = "0", count = "1"): Lines {
  const start = count === "0" ? Number(first) : Number(first) - 1;
  return { start, end: start + Number(count) };
}

function blobOf(mode: string | undefined, sha: Sha | undefined): Sha | undefined {
  return mode === "000000" || mode === "160000" ? undefined : sha;
}

async function diffCommits(repo: Repo, commits: WithParents[], flags: string[]): Promise<Buffer> {
  if (commits.length === 0) return Buffer.alloc(0);
  const input = commits.map(({ sha, parents }) => `${[sha, ...parents.slice(0, 1)].join(" ")}\n`).join("");
  return gitBytes(repo, { input })`diff-tree --stdin -r --root --ignore-submodules=none ${flags}`;
}

/** Files that any commit in `from..to` adds, even if a later one deletes them again. */
export async function filesEverAdded(repo: Repo, from: Sha, to: Sha): Promise<string[]> {
  const flags = ["--first-parent", "-m", "--format=", "--name-only", "--no-renames", "--diff-filter=A"];
  return fields(await git(repo)`log ${flags} -z ${from}..${to} --`, "\0");
}

/** Submodules that both trees have, at different commits. */
export async function movedSubmodules(repo: Repo, from: Sha, to: Sha): Promise<string[]> {
  const words = fields(await git(repo)`diff-tree -r -z --ignore-submodules=none ${from} ${to}`, "\0");
  return words.filter((_, index) => index % 2 === 1 && words[index - 1]?.startsWith(":160000 160000 "));
}

/** The patch from one tree to another, for all files or for `paths`. */
export function patchBetween(repo: Repo, from: Sha, to: Sha, paths: string[] = []): Promise<string> {
  return git(repo)`diff-tree -r -p -M --no-ext-diff --no-textconv ${from} ${to} -- ${paths}`;
}
