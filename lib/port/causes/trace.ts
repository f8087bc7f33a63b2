// Finds the commits that changed the lines of a conflict.
import { basename } from "node:path";
import type { Commit } from "../../git/commits.ts";
import type { FileChange, Lines } from "../../git/diff/diffs.ts";
import { type FileHistory, fileHistory, type Version } from "../../git/diff/file-history.ts";
import { before, touches, WHOLE_FILE } from "../../git/diff/line-ranges.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { take, unique } from "../../system/lists.ts";
import type { History } from "./history.ts";

/** The pick of `commit` onto the tree or commit `onto` conflicts in `files`. */
export type Conflict = { commit: Commit; onto: Sha; files: string[] };

/** How far to look: at the conflicting lines, or at all that happened to their files. */
export type Reach = "lines" | "files";

/**
 * A conflicting file. `blob` and `ranges` are as in the pick's parent, and `baseBlob` is the base's version, if it has one.
 * `source` and `base` are what each side did to it since they parted, newest first.
 */
export type Site = { blob?: Sha; ranges: Lines[]; baseBlob?: Sha; source: Version[]; base: Version[] };

/** An update of vendored code can conflict in thousands of files, all for the same few reasons. */
const FILES_TRACED = 12;

export class Tracer {
  readonly #files: FileHistory;
  readonly #sites = new WeakMap<Conflict, Promise<Site[]>>();

  constructor(
    repo: Repo,
    private readonly history: History,
  ) {
    this.#files = fileHistory(repo);
  }

  sites(conflict: Conflict): Promise<Site[]> {
    const traced = (): Promise<Site[]> =>
      Promise.all(conflict.files.slice(0, FILES_TRACED).map((file) => this.#siteOf(conflict, file)));
    return this.#sites.getOrInsertComputed(conflict, traced);
  }

  /** The commits before the pick, on its own branch, that the conflict leads to, newest first. */
  async *onSource({ source, ranges }: Site, reach: Reach): AsyncGenerator<Version> {
    yield* reach === "lines" ? this.#files.touching(source, ranges) : source;
  }

  /** Whether one of these commits of the base makes the same change to the file. */
  async isRepeated(version: Version, base: Version[]): Promise<boolean> {
    return !!(await this.#files.twinOf(version, base));
  }

  /** The base's latest commits that the conflict leads to, and that do more there than repeat one of the source side. */
  async onBase(site: Site, reach: Reach, limit: number): Promise<Version[]> {
    const { blob, baseBlob, ranges, base, source } = site;
    if (base.length === 0) return [];
    const hunks = reach === "lines" && (await this.#files.diff({ oldBlob: baseBlob, blob }))?.hunks;
    const touching = this.#files.touching(base, hunks ? before(hunks, ranges) : WHOLE_FILE);
    return take(touching, limit, async (version) => !(await this.#files.twinOf(version, source)));
  }

  async #siteOf({ commit, onto }: Conflict, reported: string): Promise<Site> {
    // A file that is in the way of a folder is reported as `<path>~<commit>`.
    const file = reported.replace(/~[0-9a-f]{40,}$/, "");
    const [[changes = []], baseLine] = await Promise.all([
      this.#files.changes([commit]),
      this.history.baseLine(commit),
    ]);
    const sourceLine = this.history.sourceLine(commit);
    const change =
      changes.find(({ path, oldPath }) => path === file || oldPath === file) ??
      (await this.#renamedTo(file, commit, changes));

    const path = change?.oldPath ?? file;
    const [source] = await Promise.all([this.#files.versions(sourceLine, path), this.#files.versions(baseLine, file)]);
    const names = unique([file, path, ...namesIn(source)]);
    const [blobs, baseBlobs] = await Promise.all(
      [onto, this.history.baseTip].map((tree) => this.#files.blobs(names.map((name) => `${tree}:${name}`))),
    );
    const basePath = names.find((_, index) => baseBlobs?.[index]) ?? names.at(-1) ?? file;
    const [base, own, drift] = await Promise.all([
      this.#files.versions(baseLine, basePath),
      this.#files.diff(change ?? {}),
      this.#files.diff({ oldBlob: blobs?.find(Boolean), blob: change?.oldBlob }),
    ]);
    const changed = own?.hunks?.length ? own.hunks.map((hunk) => hunk.old) : WHOLE_FILE;
    const colliding = changed.filter((range) => drift?.hunks && touches(drift.hunks, range));
    const ranges = colliding.length ? colliding : changed;
    return { blob: change?.oldBlob, ranges, baseBlob: baseBlobs?.find(Boolean), source, base };
  }

  /** The pick's change to the file that the base calls `file`, as one side or both have renamed it. */
  async #renamedTo(file: string, commit: Commit, changes: FileChange[]): Promise<FileChange | undefined> {
    const { baseTip } = this.history;
    const onBase = [file, ...namesIn(await this.#files.versions(await this.history.baseLine(commit), file))];
    const blobs = await this.#files.blobs(changes.map(({ oldPath }) => `${baseTip}:${oldPath}`));
    const absent = changes.filter(({ oldBlob }, index) => oldBlob && !blobs[index]);
    const line = this.history.sourceLine(commit);
    const earlier = await Promise.all(absent.map(({ oldPath }) => this.#files.versions(line, oldPath)));
    return (
      absent.find(({ oldPath }, at) => [oldPath, ...namesIn(earlier[at] ?? [])].some((one) => onBase.includes(one))) ??
      absent.find(({ oldPath }) => basename(oldPath) === basename(file))
    );
  }
}

function namesIn(versions: Version[]): string[] {
  return versions.map(({ oldPath }) => oldPath);
}
