// Finds, reads and searches the files of commits that are not checked out.
import { askOnce } from "../system/batch.ts";
import { required } from "../system/errors.ts";
import { perInvocation } from "../system/invocation.ts";
import { unique } from "../system/lists.ts";
import { readObjects } from "./objects.ts";
import { fields, git, type Repo, type Sha } from "./repo.ts";

export type BlobAt = { path: string; blob: Sha };

/** A file, a link or a submodule, as a tree lists it. */
export type Entry = { mode: string; sha: Sha };

/** The first few files often have all that is looked for. Later rounds are larger, up to what memory should hold. */
const FILES_A_ROUND = { first: 100, most: 1500 };

const blobsRead = perInvocation(() => new Map<Sha, Buffer | undefined>());

/** The blob at each `<tree>:<path>`, if any. */
export async function blobsAt(repo: Repo, names: string[]): Promise<(Sha | undefined)[]> {
  return (await entriesAt(repo, names)).map((entry) => (isBlob(entry) ? entry.sha : undefined));
}

/** What is at each `<tree>:<path>`, unless that is a folder. Only trees are read, so a partial clone fetches no file for this. */
export async function entriesAt(repo: Repo, names: string[]): Promise<(Entry | undefined)[]> {
  const cut = (name: string): number => Math.max(name.indexOf(":"), name.lastIndexOf("/")) + 1;
  const folders = unique(names.map((name) => name.slice(0, cut(name))));
  const hashLength = repo.objectFormat === "sha1" ? 20 : 32;
  const entries = new Map<string, Entry | undefined>(names.map((name) => [name, undefined]));
  for (const [index, tree] of (await readObjects(repo, folders)).entries()) {
    const content = tree?.type === "tree" ? tree.content : Buffer.alloc(0);
    // An entry is a mode, a space, a name, a NUL and a hash. Only a folder's mode has five digits.
    for (let at = 0, end = content.indexOf(0); end > 0; at = end + 1 + hashLength, end = content.indexOf(0, at)) {
      const name = content[at + 5] === 0x20 ? "" : folders[index] + content.toString("utf8", at + 7, end);
      if (!entries.has(name)) continue;
      const [mode, sha] = [
        content.toString("latin1", at, at + 6),
        content.toString("hex", end + 1, end + 1 + hashLength),
      ];
      entries.set(name, { mode, sha });
    }
  }
  return names.map((name) => entries.get(name));
}

export function isBlob(entry: Entry | undefined): entry is Entry {
  return !!entry && entry.mode !== "160000";
}

export function isSameEntry(one: Entry | undefined, other: Entry | undefined): boolean {
  return one?.sha === other?.sha && one?.mode === other?.mode;
}

/** As in git, a file is binary if it has a NUL among its first bytes. */
export function isBinary(content: Buffer): boolean {
  return content.subarray(0, 8000).includes(0);
}

/** The content of each of `paths` in a commit or tree, where that is a file. */
export async function filesAt(repo: Repo, tree: Sha, paths: readonly string[]): Promise<(Buffer | undefined)[]> {
  const names = paths.map((path) => `${tree}:${path}`);
  return (await readObjects(repo, names)).map((object) => (object?.type === "blob" ? object.content : undefined));
}

/** The regular files of a commit: all, or those at or under `places`. */
export async function allBlobs(repo: Repo, commit: Sha, places: string[] = []): Promise<BlobAt[]> {
  return fields(await git(repo)`ls-tree -r -z ${commit} -- ${places}`, "\0").flatMap((line) => {
    const tab = line.indexOf("\t");
    return line.startsWith("100") ? { path: line.slice(tab + 1), blob: line.slice("100644 blob ".length, tab) } : [];
  });
}

/** Several steps of a pass read the files that its ports change. */
export function readBlobs(repo: Repo, blobs: Sha[]): Promise<(Buffer | undefined)[]> {
  return askOnce(blobsRead(), blobs, String, (open) => readAnew(repo, open));
}

async function readAnew(repo: Repo, blobs: Sha[]): Promise<(Buffer | undefined)[]> {
  if (repo.partial) await fetchMissing(repo, blobs);
  return (await readObjects(repo, blobs)).map((object) => object?.content);
}

/** Not a number for one that cannot be had. */
export async function blobSizes(repo: Repo, blobs: Sha[]): Promise<number[]> {
  if (repo.partial) await fetchMissing(repo, blobs);
  const input = blobs.map((blob) => `${blob}\n`).join("");
  return fields(await git(repo, { input })`cat-file --buffer ${"--batch-check=%(objectsize)"}`, "\n").map(Number);
}

/** Left to itself, git would fetch each blob that a partial clone lacks with a request of its own. */
export async function fetchMissing(repo: Repo, blobs: Sha[]): Promise<void> {
  if (blobs.length === 0) return;
  const listing = unique(blobs).map((blob, index) => `100644 blob ${blob}\t${index}\n`);
  const tree = await git(repo, { input: listing.join("") })`mktree --missing`;
  const objects = fields(await git(repo)`rev-list --objects --missing=print ${tree}`, "\n");
  const input = objects.flatMap((line) => (line.startsWith("?") ? `${line.slice(1)}\n` : [])).join("");
  const flags = ["--no-tags", "--no-write-fetch-head", "--no-auto-maintenance", "--recurse-submodules=no"];
  // With negotiation, origin would take it that we have the files of every commit that we have.
  if (input)
    await git(repo, {
      input,
      network: true,
    })`-c fetch.negotiationAlgorithm=noop fetch --quiet ${flags} --filter=blob:none --stdin -- ${repo.remote}`;
}

/**
 * Gives each of `files` that has one of `words` as a whole word, in order. The caller may take words out meanwhile, and
 * it ends when none is left.
 */
export async function* filesWithWords<File extends BlobAt>(
  repo: Repo,
  files: File[],
  words: Set<string>,
): AsyncGenerator<File & { text: string }> {
  for (let from = 0, count = FILES_A_ROUND.first; from < files.length && words.size; ) {
    const some = files.slice(from, from + count);
    [from, count] = [from + count, Math.min(4 * count, FILES_A_ROUND.most)];
    const contents = await readAnew(
      repo,
      some.map(({ blob }) => blob),
    );
    let [hashes, size] = [new Set<number>(), 0];
    for (const [index, content] of contents.entries()) {
      if (size !== words.size) [hashes, size] = [new Set([...words].map(hashOf)), words.size];
      if (content && hasAnyWord(content, hashes)) yield { ...required(some[index]), text: content.toString("latin1") };
    }
  }
}

const IS_WORD = Uint8Array.from({ length: 256 }, (_, byte) => Number(/\w/.test(String.fromCharCode(byte))));

function hashOf(word: string): number {
  return Buffer.from(word).reduce((hash, byte) => (Math.imul(hash, 31) + byte) | 0, 0);
}

/** It makes no strings, which is what lets it read a whole repo in a moment. Two words can have one hash. */
function hasAnyWord(content: Buffer, hashes: Set<number>): boolean {
  let hash = 0;
  for (let at = 0; at < content.length; at++) {
    const byte = content[at] as number;
    if (IS_WORD[byte]) hash = (Math.imul(hash, 31) + byte) | 0;
    else if (hash !== 0 && hashes.has(hash)) return true;
    else hash = 0;
  }
  return hashes.has(hash);
}
