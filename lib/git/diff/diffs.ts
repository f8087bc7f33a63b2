// What commits change: files, lines and patches.
import { askOnce } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";
import { unique } from "../../system/lists.ts";
import { sharedDistinct } from "../../system/side-by-side.ts";
import type { WithParents } from "../history.ts";
import { fields, git, gitBytes, type Repo, type Sha } from "../repo.ts";

/** What a commit did to one file. A blob is absent where the file is, and for a `submodule`, which has its two commits. */
export type FileChange = { oldPath: string; path: string; oldBlob?: Sha; blob?: Sha; submodule?: (Sha | undefined)[] };

/** Lines from `start` up to `end`, counted from 0. Where they are equal, it is the gap before that line. */
export type Lines = { start: number; end: number };

export type HunkLines = { old: Lines; new: Lines };

/** `hunks` are as a merge sees them, and a binary file has none. `lines` is equal where the same lines come and go. */
export type BlobDiff = { hunks?: HunkLines[]; lines?: string };

const SUBMODULE = "160000";

const changesRead = perInvocation(() => new Map<string, FileChange[]>());

/** What each commit changed against its first parent, with renames. One process serves all. */
export function fileChanges(repo: Repo, commits: WithParents[]): Promise<FileChange[][]> {
  const run = (all: WithParents[]): Promise<FileChange[][]> => diffFiles(repo, all, ["-M"]);
  const key = ({ sha, parents }: WithParents): string => `${sha} ${parents[0]}`;
  return askOnce(changesRead(), commits, key, (open) =>
    sharedDistinct(open, key, { name: `file changes ${repo.dir}`, run }),
  );
}

/** As `fileChanges`, for just `paths` if there are any. A rename is a deletion and an addition, so no blob is read. */
export function changesTo(repo: Repo, commits: WithParents[], paths: string[]): Promise<FileChange[][]> {
  return diffFiles(repo, commits, ["--no-renames", "--", ...paths]);
}

async function diffFiles(repo: Repo, commits: WithParents[], flags: string[]): Promise<FileChange[][]> {
  if (commits.length === 0) return [];
  const input = commits.map(({ sha, parents }) => `${[sha, ...parents.slice(0, 1)].join(" ")}\n`).join("");
  const raw = ["--raw", "-z", "--no-abbrev", "--always"];
  const output = await git(repo, { input })`diff-tree --stdin -r --root --ignore-submodules=none ${raw} ${flags}`;
  const words = fields(output, "\0").values();
  const changes: FileChange[][] = [];
  for (const word of words) {
    if (!word.startsWith(":")) {
      changes.push([]);
      continue;
    }
    const [oldMode, mode, oldBlob, blob, status] = word.slice(1).split(" ");
    const oldPath = required(words.next().value);
    const path = status?.startsWith("R") ? required(words.next().value) : oldPath;
    const commits = [oldMode === SUBMODULE ? oldBlob : undefined, mode === SUBMODULE ? blob : undefined];
    const blobs = { oldBlob: blobOf(oldMode, oldBlob), blob: blobOf(mode, blob) };
    required(changes.at(-1)).push({ oldPath, path, ...blobs, ...(commits.some(Boolean) && { submodule: commits }) });
  }
  return changes;
}

/** For each commit, the files that it changes. A renamed file counts under both names. */
export async function pathsChangedBy(repo: Repo, commits: WithParents[]): Promise<string[][]> {
  const changes = await fileChanges(repo, commits);
  return changes.map((files) => unique(files.flatMap(({ oldPath, path }) => [oldPath, path])));
}

export async function diffBlobs(repo: Repo, pairs: [old: Sha, new: Sha][]): Promise<BlobDiff[]> {
  if (pairs.length === 0) return [];
  // Two made-up trees let one diff compare any number of blobs, and keep odd file names out of its output.
  const listing = (side: 0 | 1): string => pairs.map((pair, index) => `100644 blob ${pair[side]}\t${index}\n`).join("");
  const trees = await git(repo, { input: `${listing(0)}\n${listing(1)}` })`mktree --batch --missing`;
  const diff = gitBytes(repo, { env: { GIT_DIFF_OPTS: undefined } });
  const patch = await diff`diff-tree -p -U0 --histogram --no-indent-heuristic ${fields(trees, "\n")}`;

  const diffs: BlobDiff[] = pairs.map(() => ({ hunks: [] }));
  for (const section of `\n${patch.toString("latin1")}`.split("\ndiff --git a/").slice(1)) {
    const hunks = Array.from(section.matchAll(HUNK_HEADER), ([, oldStart, oldCount, start, count]) => ({
      old: linesOf(oldStart, oldCount),
      new: linesOf(start, count),
    }));
    const lines = section.slice(section.indexOf("\n@@ ")).replace(HUNK_HEADER, "").trimEnd();
    diffs[Number.parseInt(section, 10)] = hunks.length ? { hunks, lines: Bun.hash(lines).toString(36) } : {};
  }
  return diffs;
}

const HUNK_HEADER = /\n@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@[^\n]*/g;

function linesOf(first = "0", count = "1"): Lines {
  const start = count === "0" ? Number(first) : Number(first) - 1;
  return { start, end: start + Number(count) };
}

function blobOf(mode: string | undefined, sha: Sha | undefined): Sha | undefined {
  return mode === "000000" || mode === SUBMODULE ? undefined : sha;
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

/** The lines that each file gains and loses; neither for a binary one. */
export async function lineCounts(
  repo: Repo,
  from: Sha,
  to: Sha,
): Promise<{ path: string; added?: number; removed?: number }[]> {
  return fields(await git(repo)`diff-tree -r -z --numstat --no-renames ${from} ${to}`, "\0").map((entry) => {
    const [, added, removed, path = ""] = /^(\S+)\t(\S+)\t(.*)$/s.exec(entry) ?? [];
    return added === "-" ? { path } : { path, added: Number(added), removed: Number(removed) };
  });
}
