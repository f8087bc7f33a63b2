// Finds the names that a port's added code uses and that the base lacks.
import { basename } from "node:path";
import { allBlobs, type BlobAt, filesWithWords } from "../../git/blobs.ts";
import { cached } from "../../git/cache.ts";
import { changesTo, type FileChange } from "../../git/diff/diffs.ts";
import { fileHistory } from "../../git/diff/file-history.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import type { MissingName } from "../../project/schema/checks.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { together } from "../../system/side-by-side.ts";
import type { Unit } from "../../unit/unit.ts";
import type { UnitPick } from "../../unit/work.ts";
import { historyOf } from "../causes/history.ts";
import { urlsOf } from "../causes/pulls.ts";
import { languageOf } from "./languages.ts";
import { namesAmong, namesUsed, type UsedName } from "./names.ts";

/** The commit `tip` is `from`, which is the base's tip or what a port started from, with `picks` made on it. */
export type Picked = { unit: Unit; from: Sha; tip: Sha; picks: UnitPick[] };

/** `sourceFile` is what the source side calls the file. */
type Use = UsedName & { port: Picked; sourceFile: string };
type Found = { name: string; file: string; commit?: Sha };

const NAMES_LISTED = 10;
/** Of the files that have a name, so many are followed back to find who brought it. */
const FILES_FOLLOWED = 12;
/** Other people's code is searched for names, but is not the port's to answer for. */
const VENDORED = /(^|\/)(vendor|node_modules|third[-_]party)\//;
/** A larger file is generated. */
const LARGEST_FILE = 1_000_000;

export async function missingNames(workspace: Workspace, baseTip: Sha, ports: Picked[]): Promise<MissingName[][]> {
  const { repo, base, origin } = workspace;
  const key = ({ from, tip, picks }: Picked): string => `${from} ${tip} ${picks.at(-1)?.commit.sha}`;
  const ask = (asked: Picked[]): Promise<Found[][]> => together("find names", () => find(repo, baseTip, asked));
  const found = await cached(repo, ports, { name: `missing-names/${base}`, scope: baseTip, key, ask });
  const commits = found.flatMap((own = [], index) =>
    own.flatMap(({ commit }) => (commit ? { commit, home: ports[index]?.unit.prs.at(-1) ?? origin } : [])),
  );
  const urls = (await urlsOf(workspace, commits)).values();
  return found.map((own = []) =>
    own.map(({ commit, ...named }) => {
      const url = commit && urls.next().value;
      return commit ? { ...named, introduced_by: { commit, ...(url && { url }) } } : named;
    }),
  );
}

async function find(repo: Repo, baseTip: Sha, ports: Picked[]): Promise<Found[][]> {
  const uses = (await Promise.all(ports.map((port) => usesIn(repo, port)))).flat();
  const holders = await filesWithLackedNames(repo, baseTip, uses);
  const suspects = uses.filter(({ name, outOfScope }) => outOfScope || holders.has(name));
  const found = await Promise.all(suspects.map((use) => confirm(repo, baseTip, use, holders.get(use.name) ?? [])));
  return ports.map((port) => {
    const own = found.flatMap((one, index) => (one && suspects[index]?.port === port ? one : []));
    return own.filter((one, at) => own.findIndex(({ name }) => name === one.name) === at).slice(0, NAMES_LISTED);
  });
}

async function usesIn(repo: Repo, port: Picked): Promise<Use[]> {
  const commits = [{ sha: port.tip, parents: [port.from] }, ...port.picks.map(({ commit }) => commit)];
  const [changes = [], ...ofPicks] = await fileHistory(repo).changes(commits);
  const theirs = ofPicks.flat();
  const inSource = ({ path }: { path: string }): FileChange | undefined =>
    theirs.findLast((one) => one.path === path) ?? theirs.findLast((one) => basename(one.path) === basename(path));
  const code = changes.filter(({ path, blob }) => blob && languageOf(path) && !VENDORED.test(path));
  const files = await Promise.all(
    code.map(async (change) => {
      const [before, after, source] = await textsOf(repo, [change.oldBlob, change.blob, inSource(change)?.blob]);
      return after && after.length <= LARGEST_FILE ? { path: change.path, before, after, source } : [];
    }),
  );
  return namesUsed(files.flat()).map((use) => ({
    ...use,
    port,
    sourceFile: inSource({ path: use.file })?.oldPath ?? use.file,
  }));
}

/** For each name that the base's code has nowhere, the paths at which the parent of some source has it. */
async function filesWithLackedNames(repo: Repo, baseTip: Sha, uses: Use[]): Promise<Map<string, string[]>> {
  const holders = new Map<string, string[]>();
  if (uses.length === 0) return holders;
  // Only a file that differs from the base's can have such a name, and from one source to the next, few change.
  const parents = unique(uses.flatMap(({ port }) => parentOf(port) ?? []));
  const steps = parents.map((sha, index) => ({ sha, parents: [parents[index - 1] ?? baseTip] }));
  const changed = (await changesTo(repo, steps, [])).flatMap((changes, step) =>
    changes.flatMap(({ path, blob }) => (blob ? { path, blob, step } : [])),
  );
  const newer = nearestFirst(changed, uses);

  // A later source's parent has what an earlier source brings, which says nothing of that one.
  const lastSteps = new Map<string, number>();
  for (const { name, port } of uses)
    lastSteps.set(name, Math.max(lastSteps.get(name) ?? -1, parents.indexOf(parentOf(port) ?? "")));
  const names = new Set(lastSteps.keys());
  const isEarly = (name: string, { step }: { step: number }): boolean => step <= required(lastSteps.get(name));
  const known = names.difference(await absentFrom(repo, newer, names, isEarly));
  const onBase = known.size ? nearestFirst(await allBlobs(repo, baseTip), uses) : [];
  // A module or a package is named by its path alone.
  for (const { path } of onBase) for (const part of path.split(/[/.]/)) known.delete(part);
  const lacked = await absentFrom(repo, onBase, known);
  for await (const { path, text } of filesWithWords(repo, newer, lacked))
    for (const name of namesAmong(lacked, path, text)) holders.set(name, unique([...(holders.get(name) ?? []), path]));
  return holders;
}

async function absentFrom<File extends BlobAt>(
  repo: Repo,
  files: File[],
  names: Set<string>,
  counts: (name: string, file: File) => boolean = () => true,
): Promise<Set<string>> {
  const left = new Set(names);
  for await (const file of filesWithWords(repo, files, left))
    for (const name of namesAmong(left, file.path, file.text)) if (counts(name, file)) left.delete(name);
  return left;
}

/** The code among `files`: first that in the folders of the uses, and vendored code last. */
function nearestFirst<File extends BlobAt>(files: File[], uses: Use[]): File[] {
  const folderOf = (path: string): string => path.slice(0, path.lastIndexOf("/") + 1);
  const near = new Set(uses.map(({ file }) => folderOf(file)));
  const code = files.filter(({ path }) => languageOf(path));
  const byDistance = Object.groupBy(code, ({ path }) => (near.has(folderOf(path)) ? 0 : VENDORED.test(path) ? 2 : 1));
  return Object.values(byDistance).flat();
}

/** Undefined unless this port's own source could count on the name. The oldest commit to write it is the one that brought it. */
async function confirm(repo: Repo, baseTip: Sha, use: Use, paths: string[]): Promise<Found | undefined> {
  const { name, file, outOfScope, port } = use;
  const { commit } = required(port.picks.at(-1));
  const history = historyOf(repo, baseTip);
  const has = async (path: string, blob: Sha | undefined): Promise<boolean> => {
    const [text] = await textsOf(repo, [blob]);
    return !!text?.includes(name) && namesAmong(new Set([name]), path, text).size > 0;
  };
  const places = paths.length ? paths.slice(0, 4 * FILES_FOLLOWED) : [use.sourceFile];
  const blobs = await fileHistory(repo).blobs(places.map((path) => `${parentOf(port)}:${path}`));
  const held = await Promise.all(places.map((path, index) => has(path, blobs[index])));
  const holders = places.filter((_, index) => held[index]).slice(0, FILES_FOLLOWED);
  if (holders.length === 0) return outOfScope ? { name, file } : undefined;

  await history.include([commit.sha]);
  const firstWithName = async (path: string): Promise<Sha | undefined> => {
    const versions = await fileHistory(repo).versions(history.sourceLine(commit), path);
    let [low, high] = [0, versions.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (await has(path, versions[middle]?.oldBlob)) low = middle + 1;
      else high = middle;
    }
    return versions[low]?.commit.sha;
  };
  const [oldest] = (await Promise.all(holders.map(firstWithName))).sort(
    (one, other) => history.generation(one ?? "") - history.generation(other ?? ""),
  );
  const isOwn = port.picks.some(({ source }) => source === oldest);
  return isOwn && !outOfScope ? undefined : { name, file, commit: isOwn ? undefined : oldest };
}

function parentOf({ picks }: Picked): Sha | undefined {
  return picks.at(-1)?.commit.parents[0];
}

function textsOf(repo: Repo, blobs: (Sha | undefined)[]): Promise<(string | undefined)[]> {
  const read = async (blob: Sha): Promise<string | undefined> =>
    (await fileHistory(repo).contents([blob]))[0]?.toString("latin1");
  return Promise.all(blobs.map((blob) => blob && read(blob)));
}
