// Merges without a checkout.
import { mkdirSync, writeFileSync } from "node:fs";
import { fail, required } from "../../system/errors.ts";
import { CORES, inParts, unique } from "../../system/lists.ts";
import { scratchDirectory } from "../../system/scratch.ts";
import { shortHash } from "../../system/text.ts";
import { readObjects } from "../objects.ts";
import { gitBytes, type Repo, type Sha } from "../repo.ts";

export type MergeRequest = { ours: Sha; theirs: Sha };

export type MergedTree = {
  /** After a conflict, it holds the markers. */
  tree: Sha;
  conflicts: string[];
  /** New files that git has put into another folder, because the other side moved their neighbours there. */
  moved: { from: string; to: string }[];
  /** Files that conflict but for their `merge` attribute, which GitHub ignores. */
  byAttribute: string[];
};

/** Each process must unpack the same trees again, so there are no more than cores, and none for just a few merges. */
const FEWEST_A_PROCESS = 20;

// Paths here are Latin-1 strings, one character a byte, so that names which are not UTF-8 survive.
type RawMerge = MergedTree & { contested: string[] };
type AttributeFile = { path: string; sha: Sha; content: Buffer };

/**
 * Merges pairs of commits in the object store, giving the trees that a checkout of `ours` would.
 *
 * merge-tree reads .gitattributes from the work tree, so it runs in an empty directory. Where both sides changed
 * a file that attributes of `ours` may cover, that merge is done again in a directory holding just those files.
 */
export async function mergeTrees(repo: Repo, requests: MergeRequest[]): Promise<MergedTree[]> {
  const merges = await mergeWithAttributes(repo, requests, []);
  const attributes = await attributesFor(repo, requests, merges);
  const covered = [...requests.keys()].filter((index) =>
    attributes[index]?.some(({ content }) => mayBearOn(repo, content, required(merges[index]).contested)),
  );
  const byAttributes = Map.groupBy(covered, (index) => attributes[index]?.map((file) => file.path + file.sha).join());
  for (const indexes of byAttributes.values()) {
    const again = indexes.map((index) => required(requests[index]));
    const redone = await mergeWithAttributes(repo, again, required(attributes[required(indexes[0])]));
    for (const [position, index] of indexes.entries()) {
      const merge = required(redone[position]);
      const byAttribute = required(merges[index]).conflicts.filter((path) => !merge.conflicts.includes(path));
      merges[index] = { ...merge, byAttribute };
    }
  }
  const text = (path: string): string => bytes(path).toString();
  return merges.map(({ tree, conflicts, moved, byAttribute }) => ({
    tree,
    conflicts: conflicts.map(text),
    moved: moved.map(({ from, to }) => ({ from: text(from), to: text(to) })),
    byAttribute: byAttribute.map(text),
  }));
}

export async function mergeTree(repo: Repo, ours: Sha, theirs: Sha): Promise<MergedTree> {
  return required((await mergeTrees(repo, [{ ours, theirs }]))[0]);
}

/** What merging `baseTip` into each of `tips` gives. */
export function mergeInto(repo: Repo, baseTip: Sha, tips: Sha[]): Promise<MergedTree[]> {
  const requests = tips.map((ours) => ({ ours, theirs: baseTip }));
  return mergeTrees(repo, requests);
}

async function attributesFor(repo: Repo, requests: MergeRequest[], merges: RawMerge[]): Promise<AttributeFile[][]> {
  const candidates = merges.map((merge) => unique(merge.contested.flatMap(attributePathsAbove)).sort());
  const names = candidates.flatMap((paths, index) => paths.map((path) => bytes(`${requests[index]?.ours}:${path}`)));
  const objects = (await readObjects(repo, names)).values();
  return candidates.map((paths) =>
    paths.flatMap((path) => {
      const object = objects.next().value;
      return object?.type === "blob" ? [{ path, sha: object.sha, content: object.content }] : [];
    }),
  );
}

/** Most repos set only line endings, or mark pictures as binary. Anything that is not plainly so counts. */
function mayBearOn({ settings }: Repo, attributes: Buffer, paths: string[]): boolean {
  const harmless = /^[-!]?(text|eol|crlf|whitespace|export-\w+|linguist-[\w-]+)(=|$)/;
  return attributes
    .toString("latin1")
    .split("\n")
    .some((line) => {
      const [pattern = "", ...given] = line.trim().split(/\s+/);
      const ending = /^\*(\.\w+)$/.exec(pattern)?.[1]?.toLowerCase();
      if (pattern.startsWith("#") || (ending && !paths.some((path) => path.toLowerCase().endsWith(ending))))
        return false;
      return settings.has("merge.renormalize") || !given.every((attribute) => harmless.test(attribute));
    });
}

function attributePathsAbove(path: string): string[] {
  const parts = path.split("/");
  if (parts.includes("..")) return [];
  return parts.map((_, depth) => [...parts.slice(0, depth), ".gitattributes"].join("/"));
}

async function mergeWithAttributes(repo: Repo, requests: MergeRequest[], files: AttributeFile[]): Promise<RawMerge[]> {
  if (requests.length === 0) return [];
  using workTree = scratchDirectory();
  for (const { path, content } of files) {
    const inside = (relative: string): Buffer => Buffer.concat([Buffer.from(`${workTree.path}/`), bytes(relative)]);
    mkdirSync(inside(path.slice(0, -".gitattributes".length)), { recursive: true });
    writeFileSync(inside(path), content);
  }
  return await inParts(requests, Math.max(FEWEST_A_PROCESS, Math.ceil(requests.length / CORES)), async (part) => {
    const output = await gitBytes(repo, {
      cwd: workTree.path,
      env: { GIT_DIR: repo.gitDir, GIT_WORK_TREE: workTree.path, GIT_INDEX_FILE: `${workTree.path}/.git-index` },
      input: part.map(({ ours, theirs }) => `${ours} ${theirs}\n`).join(""),
    })`merge-tree --stdin --name-only --messages`;
    const words = output.toString("latin1").split("\0").values();
    return part.map(() => readMerge(() => words.next().value ?? ""));
  });
}

/** One record: status, tree, conflicted paths, then messages of the form count, paths, type, text. */
function readMerge(next: () => string): RawMerge {
  const clean = next() === "1";
  const tree = next();
  if (!/^[0-9a-f]{40,64}$/.test(tree)) fail("git", "git merge-tree's output is not as expected");
  const unmerged: string[] = [];
  const contested: string[] = [];
  const moved: MergedTree["moved"] = [];
  for (let path = next(); path; path = next()) unmerged.push(path);
  // After a submodule conflict, advice for people stands where the empty word that ends the record would.
  for (let count = next(); /^\d+$/.test(count); count = next()) {
    const paths = Array.from({ length: Number(count) }, next);
    const [to = "", from = ""] = paths;
    contested.push(...paths);
    if (next() === "Path updated due to directory rename") moved.push({ from, to });
    next();
  }
  // Some conflicts, such as a directory renamed two ways, leave no path unmerged.
  const conflicts = clean ? [] : unique(unmerged.length ? unmerged : contested);
  return { tree, contested, conflicts, moved, byAttribute: [] };
}

function bytes(path: string): Buffer {
  return Buffer.from(path, "latin1");
}

/** Git's settings on which a merge's result depends, as the scope of an answer that is remembered. */
export function mergeSettings({ settings }: Repo): string {
  return shortHash(JSON.stringify([...settings].filter(([key]) => /^(merge\.|diff\.rename)/.test(key))));
}
