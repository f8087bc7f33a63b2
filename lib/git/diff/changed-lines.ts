// Compares changes by the lines that they add and remove, whatever their context.
import { basename } from "node:path";
import { sharedDistinct } from "../../system/side-by-side.ts";
import { shortHash } from "../../system/text.ts";
import { gitBytes, type Repo, type Sha } from "../repo.ts";

/** Both ends are commits, or both are trees. */
export type Span = { from: Sha; to: Sha };

/** By path, the lines that a change adds and removes, each with its sign. A binary file's blob counts as its one line. */
export type ChangedLines = Map<string, string[]>;

/** One process serves all spans. */
export function changedLines(repo: Repo, spans: Span[], ends: "commits" | "trees"): Promise<ChangedLines[]> {
  const run = (all: Span[]): Promise<ChangedLines[]> => diffSpans(repo, all, ends);
  return sharedDistinct(spans, ({ from, to }) => `${from} ${to}`, { name: `lines of ${ends} ${repo.dir}`, run });
}

async function diffSpans(repo: Repo, spans: Span[], ends: "commits" | "trees"): Promise<ChangedLines[]> {
  if (spans.length === 0) return [];
  const input = spans.map(({ from, to }) => (ends === "trees" ? `${from} ${to}\n` : `${to} ${from}\n`)).join("");
  const diff = gitBytes(repo, { input, env: { GIT_DIFF_OPTS: undefined } });
  const patch = await diff`diff-tree --stdin -r -p -U0 -M --full-index --always --ignore-submodules=none`;
  const changes: ChangedLines[] = [];
  let [lines, blobs, inHunk]: [string[], string[], boolean] = [[], [], false];
  let path = "";
  const name = (given: string): void => void changes.at(-1)?.set(given, lines);
  for (const line of patch.toString().split("\n")) {
    if (/^[0-9a-f]{40,64}( [0-9a-f]{40,64})?$/.test(line)) changes.push(new Map());
    else if (line.startsWith("diff --git ")) {
      [lines, inHunk] = [[], false];
      // Unless the file is renamed, the header has the same path twice.
      const both = line.slice("diff --git ".length);
      path = both.slice(0, (both.length - 1) / 2).replace(/^("?)a\//, "$1");
      name(path);
    } else if (line.startsWith("@@")) inHunk = true;
    else if (inHunk && /^[+-]/.test(line)) lines.push(line.trimEnd());
    else if (line.startsWith("index ")) blobs = line.split(" ")[1]?.split("..") ?? [];
    else if (line.startsWith("Binary files ")) lines.push(`-${blobs[0]}`, `+${blobs[1]}`);
    else if (line.startsWith("rename from ")) changes.at(-1)?.delete(path);
    else if (line.startsWith("rename to ")) name(line.slice("rename to ".length));
  }
  return changes;
}

export function linesIn(change: ChangedLines): string[] {
  return [...change.values()].flat();
}

/** The items of `lines` that `others` does not have as often. */
export function linesLacking(lines: string[], others: string[]): string[] {
  const counts = new Map<string, number>();
  for (const line of others) counts.set(line, (counts.get(line) ?? 0) + 1);
  return lines.filter((line) => {
    const count = counts.get(line);
    if (count) counts.set(line, count - 1);
    return !count;
  });
}

export function sameLines(one: ChangedLines, other: ChangedLines): boolean {
  const [ours, theirs] = [linesIn(one), linesIn(other)];
  return ours.length > 0 && ours.length === theirs.length && linesLacking(ours, theirs).length === 0;
}

/** Whether they change the same file, or the same line in a file that one side has renamed. */
export function sharesFile(one: ChangedLines, other: ChangedLines): boolean {
  if (one.keys().some((path) => other.has(path))) return true;
  const lines = new Set(linesIn(other));
  return linesIn(one).some((line) => isTelling(line) && lines.has(line));
}

/** Those of `lines` that take back a line of `earlier`. */
export function linesUndoing(lines: string[], earlier: string[]): string[] {
  const inverse = new Set(earlier.map(inverseOf));
  return lines.filter((line) => inverse.has(line));
}

export function inverseOf(line: string): string {
  return (line.startsWith("+") ? "-" : "+") + line.slice(1);
}

/** A blank line or a brace is in many unrelated changes. */
export function isTelling(line: string): boolean {
  return /[\p{L}\d]/u.test(line);
}

/** Stands for a line where the line itself is too long to keep. */
export function lineHash(line: string): string {
  return shortHash(line, 8);
}

export function sharesFileName(one: ChangedLines, other: ChangedLines): boolean {
  const namesIn = (changes: ChangedLines): Set<string> => new Set(changes.keys().map((path) => basename(path)));
  return !namesIn(one).isDisjointFrom(namesIn(other));
}
