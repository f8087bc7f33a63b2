// Reads, edits and follows files without a checkout.
import { join } from "node:path";
import { fail } from "../system/errors.ts";
import { scratchDirectory } from "../system/scratch.ts";
import type { Entry } from "./blobs.ts";
import { readObjects } from "./objects.ts";
import { fields, git, type Repo, type Sha } from "./repo.ts";

/** `tree` with these files written, made without a checkout. A file that exists keeps its mode. */
export async function treeWithFiles(repo: Repo, tree: Sha, files: Map<string, Buffer>): Promise<Sha> {
  const listing = fields(await git(repo)`ls-tree -z ${tree} -- ${[...files.keys()]}`, "\0");
  const modes = new Map(listing.map((line) => [line.slice(line.indexOf("\t") + 1), line.slice(0, 6)]));
  const entries = [...files].map(async ([path, content]): Promise<[string, Entry]> => {
    const mode = modes.get(path) ?? "100644";
    if (!mode.startsWith("100"))
      fail("refused", `${path} is not a regular file, so it cannot be written`, {
        remedy: "If it is a link, name the file that it leads to in the settings.",
      });
    return [path, { mode, sha: await writeBlob(repo, content) }];
  });
  return treeWithEntries(repo, tree, await Promise.all(entries));
}

export function writeBlob(repo: Repo, content: Buffer): Promise<Sha> {
  return git(repo, { input: content })`hash-object -w --no-filters --stdin`;
}

/** `tree` with these entries. A path without one is deleted. */
export async function treeWithEntries(repo: Repo, tree: Sha, entries: [string, Entry | undefined][]): Promise<Sha> {
  const none = { mode: "0", sha: "0".repeat(tree.length) };
  const input = entries.map(([path, { mode, sha } = none]) => `${mode} ${sha}\t${path}\0`).join("");
  using scratch = scratchDirectory();
  const env = { GIT_INDEX_FILE: join(scratch.path, "index") };
  await git(repo, { env })`read-tree --no-sparse-checkout ${tree}`;
  await git(repo, { env, input })`update-index -z --index-info`;
  return await git(repo, { env })`write-tree`;
}

/** The text of every file under `folder`, or without one, of the whole commit. */
export async function textsUnder(repo: Repo, commit: Sha, folder?: string): Promise<string[]> {
  const blobs = fields(await git(repo)`ls-tree -r --object-only ${commit} -- ${folder ? [`${folder}/`] : []}`, "\n");
  return (await readObjects(repo, blobs)).flatMap((blob) => (blob?.type === "blob" ? blob.content.toString() : []));
}
