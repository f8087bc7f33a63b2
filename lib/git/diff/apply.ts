// Makes a commit of only some of another's edits.
import { required } from "../../system/errors.ts";
import { type Entry, readBlobs } from "../blobs.ts";
import { readCommit } from "../commits.ts";
import { treeWithEntries, writeBlob } from "../files.ts";
import type { Repo, Sha } from "../repo.ts";
import type { Edit, FilePatch } from "./patches.ts";

/** With all of its edits, the file also gets its new name and mode. */
export type SomeEdits = { file: FilePatch; edits: Edit[] };

/** The tree of the commit `from` after these edits, which are from a patch that starts there. */
export async function treeAfter(repo: Repo, from: Sha, chosen: SomeEdits[]): Promise<Sha> {
  const entries: [string, Entry | undefined][] = [];
  for (const { file, edits } of chosen) {
    if (edits.length < file.edits.length && file.old?.mode.startsWith("100") && file.new?.mode.startsWith("100")) {
      entries.push([
        file.oldPath,
        { mode: file.old.mode, sha: await writeBlob(repo, await edited(repo, file, edits)) },
      ]);
    } else {
      // Deletions come first, as another file may take the old name.
      entries.unshift([file.oldPath, undefined]);
      entries.push([file.path, file.new]);
    }
  }
  return treeWithEntries(repo, (await readCommit(repo, from)).tree, entries);
}

/** The lines are taken from the two blobs as bytes, so that any encoding and line end stays. */
async function edited(repo: Repo, file: FilePatch, edits: Edit[]): Promise<Buffer> {
  const blobs = await readBlobs(repo, [required(file.old).sha, required(file.new).sha]);
  const [before = [], after = []] = blobs.map(
    (blob) =>
      required(blob)
        .toString("latin1")
        .match(/[^\n]*\n|[^\n]+/g) ?? [],
  );
  let at = 0;
  const parts = edits.flatMap(({ oldStart, start, removed, added }) => {
    const kept = before.slice(at, oldStart);
    at = oldStart + removed.length;
    return [...kept, ...after.slice(start, start + added.length)];
  });
  return Buffer.from([...parts, ...before.slice(at)].join(""), "latin1");
}
