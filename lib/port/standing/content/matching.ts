// Finds a source's files and hunks in another change. It reads only its arguments and changes nothing.
import { basename } from "node:path";
import { type Hunk, hunkOf, hunksOf, isRewordedIn, netOf } from "../../../git/diff/hunks.ts";
import type { Edit, FilePatch } from "../../../git/diff/patches.ts";

/** `ported` has the port's patches of each of the source's files, and `others` those of no such file. */
export type Matched = { ported: Map<FilePatch, FilePatch[]>; others: FilePatch[] };

/** By path, else by name. */
export function matchFiles(source: FilePatch[], port: FilePatch[]): Matched {
  const [byPath, byOldPath] = [Map.groupBy(port, ({ path }) => path), Map.groupBy(port, ({ oldPath }) => oldPath)];
  const ported = new Map(source.map((file) => [file, byPath.get(file.path) ?? byOldPath.get(file.oldPath) ?? []]));
  const left = (): FilePatch[] => [...new Set(port).difference(new Set([...ported.values()].flat()))];
  const byName = Map.groupBy(left(), ({ path }) => basename(path));
  for (const [file, own] of ported) {
    const named = own.length ? [] : (byName.get(basename(file.path)) ?? []);
    const shared = ({ edits }: FilePatch): number =>
      edits.flatMap(({ added }) => added).filter((line) => netOf(file).get(line.trim())).length;
    // Of `v1/api/types.go` and `v1/db/types.go`, the one with its lines stands for `api/types.go`, else the first.
    const ranked = named.map((patch) => ({
      patch,
      lines: named.length > 1 ? shared(patch) : 0,
      names: sharedEnd(patch.path, file.path),
    }));
    const [best] = ranked.sort((one, other) => other.lines - one.lines || other.names - one.names);
    if (best)
      ported.set(
        file,
        named.filter(({ path }) => path === best.patch.path),
      );
  }
  return { ported, others: left() };
}

function sharedEnd(one: string, other: string): number {
  const theirs = other.split("/").reverse();
  return `/${one}`
    .split("/")
    .reverse()
    .findIndex((name, index) => name !== theirs[index]);
}

/** The hunks of `files` that share lines with this one, cut down to the edits with those lines; else the ones that reword it. */
export function counterpartsOf(hunk: Hunk, files: FilePatch[]): Hunk[] {
  const scores = new Map<Hunk, number>();
  for (const byLine of files.map(hunksByLine))
    for (const line of signedLines(hunk))
      for (const other of byLine.get(line) ?? []) scores.set(other, (scores.get(other) ?? 0) + 1);
  if (scores.size === 0) return files.flatMap(hunksOf).filter((other) => isRewordedIn(hunk, other.added));

  // A line such as `return nil` is in many hunks, so only the likeliest count.
  const most = scores.values().reduce((one, other) => Math.max(one, other));
  const [added, removed] = [new Set(hunk.added), new Set(hunk.removed)];
  const isShared = (edit: Edit): boolean =>
    edit.added.some((line) => added.has(line.trim())) || edit.removed.some((line) => removed.has(line.trim()));
  return [...scores].flatMap(([other, score]) => {
    if (2 * score <= most) return [];
    const part = other.edits.every(isShared) ? other : hunkOf(other.file, other.edits.filter(isShared));
    // One edit can add the lines of two sources that were ported together.
    const own = part.added.filter((line) => added.has(line));
    return { ...part, added: own.length ? own : part.added };
  });
}

const indexes = new WeakMap<FilePatch, Map<string, Hunk[]>>();

function hunksByLine(file: FilePatch): Map<string, Hunk[]> {
  return indexes.getOrInsertComputed(file, () => {
    const byLine = new Map<string, Hunk[]>();
    for (const hunk of hunksOf(file)) for (const line of signedLines(hunk)) byLine.getOrInsert(line, []).push(hunk);
    return byLine;
  });
}

function signedLines({ added, removed }: Hunk): string[] {
  return [...added.map((line) => `+${line}`), ...removed.map((line) => `-${line}`)];
}

const GENERATED = /(?:^|\/)(?:vendor|node_modules)\/|(?:\.lock|-lock\.(?:json|yaml)|\bgo\.sum)$/;

/** A lock file or a vendored file. A tool writes those anew on each branch, from that branch's own versions. */
export function isGenerated({ path }: FilePatch): boolean {
  return GENERATED.test(path);
}

const NEWS_FOLDER =
  /(?:^|[/._-])(?:change(?:s|set|logs?)|news(?:fragments?)?|release[-_]?notes|whats[-_]?new|unreleased)(?:[._-][^/]*)?\//i;
const NEWS_FILE = /\.(?:md|rst|txt|adoc|ya?ml|json|toml)$|\/[+\d][^/]*$/i;

/** A new file such as `changelog/12.bugfix.rst`, which the next release moves into the changelog and deletes. */
export function isNewsFragment({ path, old }: FilePatch): boolean {
  return !old && NEWS_FOLDER.test(path) && NEWS_FILE.test(path);
}
