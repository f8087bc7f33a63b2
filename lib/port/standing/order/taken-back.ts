// Tells which lines of an earlier source a later one takes back, and where their ports landed in the other order.
import { cached } from "../../../git/cache.ts";
import { isTelling, lineHash, linesUndoing } from "../../../git/diff/changed-lines.ts";
import { unique } from "../../../system/lists.ts";
import { areAncestors } from "../base/branch-log.ts";
import type { Findings } from "../findings.ts";
import type { Source } from "../source.ts";
import { type Sources, versionOf } from "../source.ts";

type Pair = { early: Source; later: Source };

export async function filesOf(sources: Sources, some: Source[]): Promise<(string[] | undefined)[]> {
  const ask = async (asked: Source[]): Promise<(string[] | undefined)[]> =>
    (await sources.lines(asked)).map((lines) => lines && [...lines.keys()]);
  return await cached(sources.workspace.repo, some, { name: "files", key: (source) => versionOf(source), ask });
}

/** For each pair, the hashes of the later source's lines that take back a line of the earlier one. */
export function linesTakenBack(sources: Sources, pairs: Pair[]): Promise<(string[] | undefined)[]> {
  const ask = async (asked: Pair[]): Promise<(string[] | undefined)[]> => {
    const lines = (await sources.lines(asked.flatMap(({ early, later }) => [early, later]))).values();
    return asked.map(() => {
      const [made, taken] = [lines.next().value, lines.next().value];
      if (!made || !taken) return undefined;
      return [...made].flatMap(([path, own]) =>
        linesUndoing(taken.get(path) ?? [], own)
          .filter(isTelling)
          .map(lineHash),
      );
    });
  };
  const key = ({ early, later }: Pair): string => `${versionOf(early)} ${versionOf(later)}`;
  return cached(sources.workspace.repo, pairs, { name: "taken-back", key, ask });
}

/** For each source that we have ported, the hashes of its lines that take back an earlier source which landed after it. */
export async function linesOvertaken(sources: Sources, findings: Findings): Promise<Map<Source, string[]>> {
  const landed = [...findings.values()].flatMap(({ source, standing, evidence }) => {
    const counts = standing.kind === "landed" && source.pr?.mergeCommit;
    const landing = counts ? evidence.landings.findLast(({ pr, revertedBy }) => pr && !revertedBy) : undefined;
    return landing?.pr?.mergedAt ? { source, landing, at: Date.parse(landing.pr.mergedAt) } : [];
  });
  // Most ports land in their sources' order, and those cost nothing more.
  const swapped = new Set<(typeof landed)[number]>();
  let [latest, earliest] = [-Infinity, Infinity];
  for (const one of landed) {
    if (one.at <= latest) swapped.add(one);
    latest = Math.max(latest, one.at);
  }
  for (const one of landed.toReversed()) {
    if (one.at >= earliest) swapped.add(one);
    earliest = Math.min(earliest, one.at);
  }

  const suspects = landed.filter((one) => swapped.has(one));
  const files = await filesOf(
    sources,
    suspects.map(({ source }) => source),
  );
  const byFile = new Map<string, typeof landed>();
  const pairs = suspects.flatMap((later, index) => {
    const paths = files[index] ?? [];
    const earlier = unique(paths.flatMap((path) => byFile.get(path) ?? []));
    for (const path of paths) byFile.set(path, [...(byFile.get(path) ?? []), later]);
    return earlier.flatMap((early) =>
      later.landing.by === "us" && early.at >= later.at && early.landing.commit !== later.landing.commit
        ? { early, later }
        : [],
    );
  });
  const taken = await linesTakenBack(
    sources,
    pairs.map(({ early, later }) => ({ early: early.source, later: later.source })),
  );
  const undoing = pairs.flatMap((pair, index) => (taken[index]?.length ? { ...pair, lines: taken[index] } : []));
  const inOrder = await areAncestors(
    sources.workspace.repo,
    undoing.map(({ early, later }) => [later.landing.commit, early.landing.commit]),
  );
  const bySource = Map.groupBy(
    undoing.filter((_, index) => inOrder[index]),
    ({ later }) => later.source,
  );
  return new Map([...bySource].map(([source, own]) => [source, own.flatMap(({ lines }) => lines)]));
}
