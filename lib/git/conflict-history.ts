// The commits on each side that touched the conflicting lines of each file, or the file where lines cannot be told.
import { blobHunks, fileChanges, type Hunk, type Lines } from "./diffs.ts";
import { mergeBase } from "./history.ts";
import { fields, type Repo, type Sha, tryGit } from "./repo.ts";

export type Sides = { ancestor: Sha; ours: Sha; theirs: Sha };

/** `<short sha> <subject>` of commits that only one side has, newest first. */
export type FileHistory = { path: string; ours: string[]; theirs: string[] };

const COMMITS_SHOWN = 10;
const RANGES_FOLLOWED = 20;

export async function conflictHistory(repo: Repo, sides: Sides, paths: string[]): Promise<FileHistory[]> {
  const { ancestor, ours, theirs } = sides;
  const tips = [ours, theirs].map((sha) => ({ sha, parents: [ancestor] }));
  const changes = await fileChanges(repo, tips);
  // Unless the fork point is named, git leaves out a merge that directly follows it.
  const fork = await mergeBase(repo, ours, theirs);
  const only = (own: Sha, other: Sha): string[] => [own, `^${other}`, `^${fork ?? other}`];
  const files: FileHistory[] = [];
  for (const path of paths) {
    const oldPath = changes.flat().find((change) => change.path === path)?.oldPath ?? path;
    const [our, their] = changes.map((side) => side.find((change) => change.oldPath === oldPath));
    const pairs = [our, their].flatMap((side): [Sha, Sha][] =>
      side?.oldBlob && side.blob ? [[side.oldBlob, side.blob]] : [],
    );
    const [ourHunks = [], theirHunks = []] = await blobHunks(repo, pairs.length === 2 ? pairs : []);
    files.push({
      path,
      ours: await logOf(repo, only(ours, theirs), our?.path ?? path, colliding(ourHunks, theirHunks)),
      theirs: await logOf(repo, only(theirs, ours), their?.path ?? path, colliding(theirHunks, ourHunks)),
    });
  }
  return files;
}

/** This side's lines in each collision, widened to all that the other side changed there. */
function colliding(own: Hunk[], others: Hunk[]): Lines[] {
  return own.flatMap(({ old, new: now }) =>
    others
      .filter((other) => other.old.start <= old.end && old.start <= other.old.end)
      .map((other) => ({
        start: now.start - Math.max(0, old.start - other.old.start),
        end: now.end + Math.max(0, other.old.end - old.end),
      })),
  );
}

async function logOf(repo: Repo, range: string[], path: string, lines: Lines[]): Promise<string[]> {
  const log = ["log", "--first-parent", "--no-patch", "--format=%h %s", `--max-count=${COMMITS_SHOWN}`, ...range];
  // Deleted lines are found through their neighbours.
  const spans = lines.map(({ start, end }) => (start < end ? `${start + 1},${end}` : `${Math.max(1, start)},+2`));
  const byLine = spans.slice(0, RANGES_FOLLOWED).map((span) => `-L${span}:${path}`);
  for (const narrowing of [...(byLine.length ? [byLine] : []), ["--", path]]) {
    const { exitCode, stdout } = await tryGit(repo)`${log} ${narrowing}`;
    if (exitCode === 0) return fields(stdout.toString(), "\n");
  }
  return [];
}
