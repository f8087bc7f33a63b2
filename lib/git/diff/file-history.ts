// What commits did to single files and their lines. All of a command's questions share its git processes and answers.
import { type Batched, batched } from "../../system/batch.ts";
import { required } from "../../system/errors.ts";
import { perInvocation } from "../../system/invocation.ts";
import { inParts, unique } from "../../system/lists.ts";
import { blobSizes, blobsAt, readBlobs } from "../blobs.ts";
import { cached } from "../cache.ts";
import type { WithParents } from "../history.ts";
import type { Repo, Sha } from "../repo.ts";
import { type BlobDiff, changesTo, diffBlobs, type FileChange, fileChanges, type Lines } from "./diffs.ts";
import { before, touches, WHOLE_FILE } from "./line-ranges.ts";

/** What a commit did to a file, against its first parent. */
export type Version = FileChange & { commit: WithParents };

/** Git compares each path with each entry of a tree, so for more paths it is quicker to read all files. */
const PATHS_READ_ALONE = 40;
/** A command that asks this often will ask again. */
const READS_FOR_SOME_PATHS = 2;
const FIRST_VERSIONS_DIFFED = 24;
const DIFFS_A_PROCESS = 250;
const DIFFS_REMEMBERED = 20_000;

const histories = perInvocation(() => new Map<string, FileHistory>());

export function fileHistory(repo: Repo): FileHistory {
  return histories().getOrInsertComputed(repo.gitDir, () => new FileHistory(repo));
}

export class FileHistory {
  /** All that each commit changed, with renames. */
  readonly changes: Batched<WithParents, FileChange[]>;
  /** The blob at each `<tree>:<path>`, and the content of each blob. */
  readonly blobs: Batched<string, Sha | undefined>;
  readonly contents: Batched<Sha, Buffer | undefined>;
  readonly #diffs: Batched<[Sha, Sha], BlobDiff | undefined>;
  readonly #sizes: Batched<Sha, number>;
  readonly #read: Batched<{ line: WithParents[]; path: string }, undefined>;
  readonly #byPath = new Map<string, Map<Sha, FileChange>>();
  readonly #readInFull = new Set<Sha>();
  #reads = 0;

  constructor(private readonly repo: Repo) {
    this.changes = batched(
      ({ sha, parents }) => `${sha} ${parents[0]}`,
      (commits) => fileChanges(repo, commits),
    );
    const diffAll = (pairs: [Sha, Sha][]): Promise<BlobDiff[]> =>
      inParts(pairs, DIFFS_A_PROCESS, (part) => diffBlobs(repo, part));
    this.blobs = batched(String, (names) => blobsAt(repo, names));
    this.contents = batched(String, (blobs) => readBlobs(repo, blobs));
    this.#sizes = batched(String, (blobs) => blobSizes(repo, blobs));
    this.#diffs = batched(String, (pairs) =>
      cached(repo, pairs, { name: "blob-diffs", most: DIFFS_REMEMBERED, key: String, ask: diffAll }),
    );
    this.#read = batched(
      ({ line, path }) => `${line[0]?.sha} ${line.length} ${path}`,
      (asked) => this.#readFiles(unique(asked.map(({ line }) => line)), unique(asked.map(({ path }) => path))),
    );
  }

  /** Undefined for a file that is new, deleted or a submodule. */
  async diff({ oldBlob, blob }: Pick<FileChange, "oldBlob" | "blob">): Promise<BlobDiff | undefined> {
    return oldBlob && blob ? (await this.#diffs([[oldBlob, blob]]))[0] : undefined;
  }

  /** The first of `others` that adds and removes the same lines. It must then add as many bytes, which is quick to tell. */
  async twinOf(version: Version, others: Version[]): Promise<Version | undefined> {
    const { oldBlob, blob } = version;
    const same = others.find((one) => (blob ?? oldBlob) && one.blob === blob && one.oldBlob === oldBlob);
    const edits = others.filter((one) => one.blob && one.oldBlob);
    if (same || !blob || !oldBlob || edits.length === 0) return same;
    const growth = async (some: Version[]): Promise<number[]> => {
      const sizes = await this.#sizes(some.flatMap((one) => [required(one.blob), required(one.oldBlob)]));
      return some.map((_, index) => required(sizes[2 * index]) - required(sizes[2 * index + 1]));
    };
    const [own, ...theirs] = await growth([version, ...edits]);
    const alike = edits.filter((_, index) => theirs[index] === own);
    const [lines, ...their] = await Promise.all([version, ...alike].map(async (one) => (await this.diff(one))?.lines));
    return lines ? alike[their.indexOf(lines)] : undefined;
  }

  /** The changes to the file that is `path` after `line`, through renames. Both lists are newest first. */
  async versions(line: WithParents[], path: string): Promise<Version[]> {
    await this.#read([{ line, path }]);
    const byCommit = this.#byPath.get(path);
    const versions: Version[] = [];
    for (const commit of byCommit ? line.filter(({ sha }) => byCommit.has(sha)) : []) {
      const change = required(byCommit?.get(commit.sha));
      const [all = []] = change.blob && !change.oldBlob ? await this.changes([commit]) : [];
      const rename = all.find((one) => one.path === path && one.oldPath !== path);
      versions.push({ ...(rename ?? change), commit });
      if (rename) return [...versions, ...(await this.versions(line.slice(line.indexOf(commit) + 1), rename.oldPath))];
    }
    return versions;
  }

  /**
   * Those of `versions` that wrote, deleted or adjoined `lines` of the newest one. Unlike blame, this finds deletions
   * too. Older versions are compared only if the caller reads on.
   */
  async *touching(versions: Version[], lines: Lines[]): AsyncGenerator<Version> {
    let ranges = lines;
    for (let from = 0, count = FIRST_VERSIONS_DIFFED; from < versions.length; from += count, count *= 4) {
      const some = versions.slice(from, from + count);
      for (const [index, diff] of (await Promise.all(some.map((version) => this.diff(version)))).entries()) {
        const hunks = diff?.hunks;
        if (!hunks || ranges.some((range) => touches(hunks, range))) yield required(some[index]);
        ranges = hunks ? before(hunks, ranges) : WHOLE_FILE;
      }
    }
  }

  async #readFiles(lines: WithParents[][], paths: string[]): Promise<undefined[]> {
    const unread = new Map<Sha, WithParents>();
    for (const line of lines)
      for (const commit of line) if (!this.#readInFull.has(commit.sha)) unread.set(commit.sha, commit);
    // A name that is not UTF-8 cannot be given back to git.
    const areNamed = paths.length <= PATHS_READ_ALONE && !paths.some((path) => path.includes("\ufffd"));
    const inFull = !areNamed || this.#reads++ >= READS_FOR_SOME_PATHS;
    const commits = [...unread.values()];
    for (const [index, changes] of (await changesTo(this.repo, commits, inFull ? [] : paths)).entries()) {
      const { sha } = required(commits[index]);
      if (inFull) this.#readInFull.add(sha);
      for (const change of changes) this.#byPath.getOrInsertComputed(change.path, () => new Map()).set(sha, change);
    }
    return [];
  }
}
