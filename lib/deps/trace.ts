// Finds the commits that changed the lines of a conflict.
import type { Commit } from "../git/commits.ts";
import type { FileChange, Lines } from "../git/diffs.ts";
import { readObjects } from "../git/objects.ts";
import type { Repo, Sha } from "../git/repo.ts";
import { required } from "../system/errors.ts";
import { type Batched, batched } from "./batch.ts";
import type { History, HistoryCommit } from "./history.ts";
import { before, touches, WHOLE_FILE } from "./lines.ts";

/** The pick of `commit` onto the tree `onto` conflicts in `files`. */
export type Conflict = { commit: Commit; onto: Sha; files: string[] };

/** How far to look: at the conflicting lines, or at all that happened to their files. */
export type Reach = "lines" | "files";

/** A commit that changed the conflicting lines of `path`. */
export type Touch = { step: HistoryCommit; path: string };

/** A conflicting file. `path`, `blob` and `ranges` are as in the pick's parent; `basePath` is its name on the base. */
type Site = { path: string; blob?: Sha; ranges: Lines[]; basePath: string };

/**
 * Follows the lines of a conflict back through history. Unlike blame, this also finds the commits that deleted lines
 * there, and it needs no process of its own for each file.
 */
export class Tracer {
  readonly #blobs: Batched<string, Sha | undefined>;

  constructor(
    repo: Repo,
    private readonly baseTip: Sha,
    private readonly history: History,
  ) {
    this.#blobs = batched(String, async (names) =>
      (await readObjects(repo, names)).map((object) => (object?.type === "blob" ? object.sha : undefined)),
    );
  }

  /** The commits before the pick, on its own branch, that the conflict leads to. */
  async onSource(conflict: Conflict, reach: Reach): Promise<Touch[]> {
    const [line, sites] = await Promise.all([this.history.sourceLine(conflict.commit), this.#sites(conflict)]);
    if (reach === "lines")
      return (await Promise.all(sites.map((site) => this.#follow(line, site.path, site.ranges)))).flat();
    // A file that is in the way of a folder is reported as `<path>~<commit>`.
    const paths = [
      ...sites.map(({ path }) => path),
      ...conflict.files.map((file) => file.replace(/~[0-9a-f]{40,}$/, "")),
    ];
    return paths.flatMap((path) => lineage(line, path).map(({ step, file }) => ({ step, path: file.path })));
  }

  /** The base's own commits that changed the conflicting lines. */
  async onBase(conflict: Conflict): Promise<Touch[]> {
    const [line, sites] = await Promise.all([this.history.baseLine(conflict.commit), this.#sites(conflict)]);
    const follow = async ({ blob, ranges, basePath }: Site): Promise<Touch[]> => {
      const [baseBlob] = await this.#blobs([`${this.baseTip}:${basePath}`]);
      const hunks = await this.history.hunks(baseBlob, blob);
      return this.#follow(line, basePath, hunks ? before(hunks, ranges) : WHOLE_FILE);
    };
    return (await Promise.all(sites.map(follow))).flat();
  }

  async #sites({ commit, onto, files }: Conflict): Promise<Site[]> {
    const { history } = this;
    const [[pick], source, base] = await Promise.all([
      history.steps([commit]),
      history.sourceLine(commit),
      history.baseLine(commit),
    ]);
    const renames = (line: HistoryCommit[]): HistoryCommit[] => line.filter((step) => step.files.some(isRename));
    const [sourceRenames, baseRenames] = [renames(source), renames(base)];
    const conflicted = files.map((file) => ({ file, names: namesOf(baseRenames, file) }));

    const siteOf = async (change: FileChange): Promise<Site[]> => {
      const names = [change.path, ...namesOf(sourceRenames, change.oldPath)];
      const reported = conflicted.find((other) => other.names.some((name) => names.includes(name)));
      if (!reported) return [];
      const candidates = [reported.file, ...names];
      const blobs = await this.#blobs(candidates.map((name) => `${onto}:${name}`));
      const found = blobs.findIndex(Boolean);
      const [own, drift] = await Promise.all([
        history.hunks(change.oldBlob, change.blob),
        history.hunks(blobs[found], change.oldBlob),
      ]);
      const changed = own?.length ? own.map((hunk) => hunk.old) : WHOLE_FILE;
      const colliding = changed.filter((range) => drift && touches(drift, range));
      const ranges = colliding.length ? colliding : changed;
      return [{ path: change.oldPath, blob: change.oldBlob, ranges, basePath: candidates[found] ?? reported.file }];
    };
    return (await Promise.all(required(pick).files.map(siteOf))).flat();
  }

  async #follow(line: HistoryCommit[], path: string, start: Lines[]): Promise<Touch[]> {
    const versions = lineage(line, path);
    const allHunks = await Promise.all(versions.map(({ file }) => this.history.hunks(file.oldBlob, file.blob)));
    let ranges = start;
    return versions.flatMap(({ step, file, gone }, index) => {
      const hunks = gone ? undefined : allHunks[index];
      const touched = !hunks || ranges.some((range) => touches(hunks, range));
      ranges = hunks ? before(hunks, ranges) : WHOLE_FILE;
      return touched ? [{ step, path: file.path }] : [];
    });
  }
}

/** The changes to the file that is `path` after `line`, newest first. With `gone`, a file was renamed away from there. */
function lineage(line: HistoryCommit[], path: string): { step: HistoryCommit; file: FileChange; gone: boolean }[] {
  let name = path;
  return line.flatMap((step) => {
    const file = step.byPath.get(name);
    if (!file) return [];
    const gone = file.path !== name;
    name = file.oldPath;
    return [{ step, file, gone }];
  });
}

function namesOf(line: HistoryCommit[], path: string): string[] {
  return [path, ...lineage(line, path).map(({ file }) => file.oldPath)];
}

function isRename({ oldPath, path }: FileChange): boolean {
  return oldPath !== path;
}
