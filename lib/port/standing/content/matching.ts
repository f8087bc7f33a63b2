// Finds a source's files and hunks in another change. It reads only its arguments and changes nothing.
import { basename } from "node:path";
import { type Hunk, hunksOf, isRewordedIn, sizeOf } from "../../../git/diff/hunks.ts";
import type { FilePatch } from "../../../git/diff/patches.ts";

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
    // Of `v1/api/types.go` and `v1/db/types.go`, the first stands for `api/types.go`.
    const best = Math.max(...named.map(({ path }) => sharedEnd(path, file.path)));
    if (named.length)
      ported.set(
        file,
        named.filter(({ path }) => sharedEnd(path, file.path) === best),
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

/** The hunks of `files` that share lines with this one, cut down to those lines; else the ones that reword it. */
export function counterpartsOf(hunk: Hunk, files: FilePatch[]): Hunk[] {
  const others = files.flatMap(hunksOf);
  const [added, removed] = [new Set(hunk.added), new Set(hunk.removed)];
  const alike = others.flatMap((other) => {
    const shared = {
      ...other,
      added: other.added.filter((line) => added.has(line)),
      removed: other.removed.filter((line) => removed.has(line)),
    };
    // A port that replaces the same line with another has that other line as its part.
    const isReplaced = shared.added.length === 0 && added.size > 0;
    return sizeOf(shared) ? { ...shared, added: isReplaced ? other.added : shared.added } : [];
  });
  // A line such as `return nil` is in many hunks, so only the likeliest count.
  const most = Math.max(...alike.map(sizeOf));
  return alike.length
    ? alike.filter((one) => 2 * sizeOf(one) > most)
    : others.filter((other) => isRewordedIn(hunk, other.added));
}

const NEWS_FOLDER =
  /(?:^|[/._-])(?:change(?:s|set|logs?)|news(?:fragments?)?|release[-_]?notes|whats[-_]?new|unreleased)(?:[._-][^/]*)?\//i;
const NEWS_FILE = /\.(?:md|rst|txt|adoc|ya?ml|json|toml)$|\/[+\d][^/]*$/i;

/** A new file such as `changelog/12.bugfix.rst`, which the next release moves into the changelog and deletes. */
export function isNewsFragment({ path, old }: FilePatch): boolean {
  return !old && NEWS_FOLDER.test(path) && NEWS_FILE.test(path);
}
