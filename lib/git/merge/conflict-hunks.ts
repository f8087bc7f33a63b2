// Reads and names the conflict markers of a merge that was made in the object store.
import { filesAt } from "../blobs.ts";
import { linesLacking } from "../diff/changed-lines.ts";
import { treeWithFiles } from "../files.ts";
import type { Repo, Sha } from "../repo.ts";

type Sides = { ours: string[]; ancestor: string[]; theirs: string[] };

/** `line` is where it starts in our version of the file, counted from 1. */
export type ConflictHunk = Sides & { line: number; before: string[]; after: string[] };

/** Such a merge names each side by a hash, which sets its markers apart from any that the file holds as text. */
const START = /^(<{7,}) [0-9a-f]{40,64}(:.*)?\r?$/;
const END = /^(>{7,}) [0-9a-f]{40,64}(:.*)?\r?$/;
const CONTEXT_LINES = 3;

/** The file's lines, with each conflict as one item. */
function partsOf(text: string): (string | Sides)[] {
  const parts: (string | Sides)[] = [];
  let open: { sides: Sides; side: keyof Sides; size: number } | undefined;
  for (const line of text.replace(/\r?\n$/, "").split(/\r?\n/)) {
    if (!open) {
      if (START.test(line))
        open = { sides: { ours: [], ancestor: [], theirs: [] }, side: "ours", size: line.indexOf(" ") };
      parts.push(open?.sides ?? line);
    } else if (open.side === "ours" && line.startsWith(`${"|".repeat(open.size)} `)) open.side = "ancestor";
    else if (open.side !== "theirs" && line === "=".repeat(open.size)) open.side = "theirs";
    else if (open.side === "theirs" && END.test(line)) open = undefined;
    else open.sides[open.side].push(line);
  }
  return parts;
}

export function hunksIn(text: string): ConflictHunk[] {
  const parts = partsOf(text);
  const context = (from: number, step: number): string[] => {
    const lines: string[] = [];
    for (let at = from + step; typeof parts[at] === "string" && lines.length < CONTEXT_LINES; at += step)
      lines.push(parts[at] as string);
    return step < 0 ? lines.reverse() : lines;
  };
  let next = 1;
  return parts.flatMap((part, at) => {
    const line = next;
    next += typeof part === "string" ? 1 : part.ours.length;
    return typeof part === "string" ? [] : { ...part, line, before: context(at, -1), after: context(at, 1) };
  });
}

/** Our side of each conflict, and the lines that theirs adds. It is no resolution, but shows what one must be able to use. */
export function withAddedLines(text: string): string {
  const lines = partsOf(text).flatMap((part) =>
    typeof part === "string" ? part : [...part.ours, ...linesLacking(part.theirs, part.ancestor)],
  );
  return `${lines.join("\n")}\n`;
}

/** `tree` with names that a person can read at the markers in `files`. */
export async function withNamedSides(
  repo: Repo,
  tree: Sha,
  files: string[],
  ours: string,
  theirs: string,
): Promise<Sha> {
  const contents = await filesAt(repo, tree, files);
  const rename = (line: string, marker: RegExp, name: string): string =>
    line.replace(
      marker,
      (_, signs, path = "") =>
        `${signs} ${Buffer.from(name).toString("latin1")}${path}${line.endsWith("\r") ? "\r" : ""}`,
    );
  const named = files.flatMap((path, index) => {
    const text = contents[index]?.toString("latin1") ?? "";
    const lines = text.split("\n").map((line) => rename(rename(line, START, ours), END, theirs));
    return lines.join("\n") === text ? [] : [[path, Buffer.from(lines.join("\n"), "latin1")] as const];
  });
  return named.length ? treeWithFiles(repo, tree, new Map(named)) : tree;
}
