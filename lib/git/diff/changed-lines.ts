// Compares changes by the lines that they add and remove, whatever their context.
import { basename } from "node:path";
import { shortHash } from "../../system/text.ts";
import type { Repo } from "../repo.ts";
import { type Edit, type FilePatch, patchesOf, type Span } from "./patches.ts";

/** By path, the lines that a change adds and removes, each with its sign. A binary file's blob counts as its one line. */
export type ChangedLines = Map<string, string[]>;

/** One process serves all spans. */
export async function changedLines(repo: Repo, spans: Span[], ends: "commits" | "trees"): Promise<ChangedLines[]> {
  return (await patchesOf(repo, spans, ends)).map(changedBy);
}

export function changedBy(patch: FilePatch[]): ChangedLines {
  const signed = ({ removed, added }: Edit): string[] => [
    ...removed.map((line) => `-${line}`.trimEnd()),
    ...added.map((line) => `+${line}`.trimEnd()),
  ];
  return new Map(patch.map(({ path, edits }) => [path, edits.flatMap(signed)]));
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
