// Reads and names the conflict markers of a merge that was made in the object store.
import { blobsAt, readBlobs } from "./blobs.ts";
import { treeWithFiles } from "./files.ts";
import type { Repo, Sha } from "./repo.ts";

/** `line` is where it starts in our version of the file, counted from 1. */
export type ConflictHunk = {
  line: number;
  before: string[];
  ours: string[];
  ancestor: string[];
  theirs: string[];
  after: string[];
};

/** Such a merge names each side by a hash, which sets its markers apart from any that the file holds as text. */
const START = /^(<{7,}) [0-9a-f]{40,64}(:.*)?\r?$/;
const END = /^(>{7,}) [0-9a-f]{40,64}(:.*)?\r?$/;
const CONTEXT_LINES = 3;

export function hunksIn(text: string): ConflictHunk[] {
  const hunks: ConflictHunk[] = [];
  let [plain, line, size]: [string[], number, number] = [[], 1, 0];
  let side: "ours" | "ancestor" | "theirs" | undefined;
  for (const one of text.replace(/\r?\n$/, "").split(/\r?\n/)) {
    const hunk = hunks.at(-1);
    if (!side && START.test(one)) {
      hunks.push({ line, before: plain.slice(-CONTEXT_LINES), ours: [], ancestor: [], theirs: [], after: [] });
      [side, plain, size] = ["ours", [], one.indexOf(" ")];
    } else if (side === "ours" && one.startsWith(`${"|".repeat(size)} `)) side = "ancestor";
    else if (side && side !== "theirs" && one === "=".repeat(size)) side = "theirs";
    else if (side === "theirs" && END.test(one)) side = undefined;
    else {
      if (!side || side === "ours") line++;
      if (side) hunk?.[side].push(one);
      else (hunk && hunk.after.length < CONTEXT_LINES ? hunk.after : plain).push(one);
    }
  }
  return hunks;
}

/** `tree` with names that a person can read at the markers in `files`. */
export async function withNamedSides(
  repo: Repo,
  tree: Sha,
  files: string[],
  ours: string,
  theirs: string,
): Promise<Sha> {
  const blobs = await blobsAt(
    repo,
    files.map((path) => `${tree}:${path}`),
  );
  const present = files.filter((_, index) => blobs[index]);
  const contents = await readBlobs(
    repo,
    blobs.flatMap((blob) => blob ?? []),
  );
  const rename = (line: string, marker: RegExp, name: string): string =>
    line.replace(
      marker,
      (_, signs, path = "") =>
        `${signs} ${Buffer.from(name).toString("latin1")}${path}${line.endsWith("\r") ? "\r" : ""}`,
    );
  const named = present.flatMap((path, index) => {
    const text = contents[index]?.toString("latin1") ?? "";
    const lines = text.split("\n").map((line) => rename(rename(line, START, ours), END, theirs));
    return lines.join("\n") === text ? [] : [[path, Buffer.from(lines.join("\n"), "latin1")] as const];
  });
  return named.length ? treeWithFiles(repo, tree, new Map(named)) : tree;
}
