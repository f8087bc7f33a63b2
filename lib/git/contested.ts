import { blobHunks, type Hunk, type Lines } from "./diffs.ts";
import { readObjects } from "./objects.ts";
import { fields, type Repo, type Sha, tryGit } from "./repo.ts";

export type Sides = { ancestor: Sha; ours: Sha; theirs: Sha };

/** `<short sha> <subject>` of commits that only one side has, newest first. */
export type ContestedFile = { path: string; ours: string[]; theirs: string[] };

const COMMITS_SHOWN = 10;
const RANGES_FOLLOWED = 20;

/** The commits on each side that touched the conflicting lines of a file, or the file where lines cannot be told. */
export async function contestedHistory(repo: Repo, sides: Sides, path: string): Promise<ContestedFile> {
  const blobs = await readObjects(
    repo,
    [sides.ancestor, sides.ours, sides.theirs].map((commit) => `${commit}:${path}`),
  );
  const [ancestor, ours, theirs] = blobs.map((blob) => (blob?.type === "blob" ? blob.sha : undefined));
  const pairs = ancestor && ours && theirs ? [ours, theirs].map((side): [Sha, Sha] => [ancestor, side]) : [];
  const [ourHunks = [], theirHunks = []] = await blobHunks(repo, pairs);
  return {
    path,
    ours: await logOf(repo, `${sides.theirs}..${sides.ours}`, path, colliding(ourHunks, theirHunks)),
    theirs: await logOf(repo, `${sides.ours}..${sides.theirs}`, path, colliding(theirHunks, ourHunks)),
  };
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

async function logOf(repo: Repo, range: string, path: string, lines: Lines[]): Promise<string[]> {
  const log = ["log", "--first-parent", "--no-patch", "--format=%h %s", `--max-count=${COMMITS_SHOWN}`, range];
  // Deleted lines are found through their neighbours.
  const spans = lines.map(({ start, end }) => (start < end ? `${start + 1},${end}` : `${Math.max(1, start)},+2`));
  const byLine = spans.slice(0, RANGES_FOLLOWED).map((span) => `-L${span}:${path}`);
  for (const narrowing of [...(byLine.length ? [byLine] : []), ["--", path]]) {
    const { exitCode, stdout } = await tryGit(repo, [...log, ...narrowing]);
    if (exitCode === 0) return fields(stdout.toString(), "\n");
  }
  return [];
}
