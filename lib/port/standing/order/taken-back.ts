// Finds which sources take back lines of earlier ones: #10 adds a line, and #12 removes it.
import { areAncestors } from "../../../git/ancestry.ts";
import { cached } from "../../../git/cache.ts";
import {
  type ChangedLines,
  inverseOf,
  isTelling,
  lineHash,
  linesIn,
  linesUndoing,
} from "../../../git/diff/changed-lines.ts";
import { changesNothing, trySeries } from "../../../git/merge/pick.ts";
import { required } from "../../../system/errors.ts";
import { shortHash } from "../../../system/text.ts";
import { type Source, type Sources, versionOf } from "../source.ts";
import { type Finding, isPending, type MoreEvidence, type TakenBack } from "../standing.ts";
import { linesWithoutEffect } from "./trials.ts";

/** `idle` are the lines of the source that its pick finds nothing to change in. */
type Change = { source: Source; files: readonly string[]; idle?: string[] };

/** Relates the sources that are still to be ported, and those that were ported ahead of them. */
export async function takenBackWhilePending(sources: Sources, findings: Finding[]): Promise<MoreEvidence> {
  const firstClean = findings.findIndex(({ standing, trial }) => isPending(standing) && trial?.result === "clean");
  const portedAhead = findings.filter(
    ({ source, standing, trial }, index) =>
      firstClean >= 0 && index > firstClean && standing.kind === "landed" && !trial && source.pr?.mergeCommit,
  );
  const files = await filesOf(sources, portedAhead);
  const changes = findings.flatMap((finding) => {
    const own = finding.trial?.files ?? files.get(finding.source);
    return own ? { ...finding, files: own } : [];
  });

  const isUnpicked = ({ trial, standing }: Finding): boolean =>
    trial?.result === "clean" &&
    (standing.kind !== "open" || !!standing.holding.port.rewritten || !!standing.holding.beforeMerge);
  const unpicked = afterAnother(changes.filter(({ trial }) => trial)).filter(isUnpicked);
  const lines = await linesWithoutEffect(sources, unpicked);
  const idle = new Map(unpicked.map(({ source }, index) => [source, lines[index]]));
  // A pick that conflicts waits only for what it reverts, so such a source matters only to a later pick with idle lines.
  const idleFiles = new Set(unpicked.flatMap(({ source, files }) => (idle.get(source)?.length ? files : [])));
  const related = changes.filter(
    ({ trial, open, waitsFor, files }) =>
      trial?.result !== "conflict" || open.length || waitsFor.length || files.some((path) => idleFiles.has(path)),
  );
  const found = await takenBackAmong(
    sources,
    "pending",
    related.map(({ source, files }) => ({ source, files, idle: idle.get(source) })),
  );
  return new Map([...found].map(([source, takesBack]) => [source, { takesBack }]));
}

/** Tries each source that is on its way together with the landed sources that take back its lines. */
export async function cancelledOut(sources: Sources, findings: Finding[]): Promise<MoreEvidence> {
  const { workspace, fetched } = sources;
  const landed = findings.filter(
    ({ standing, takesBack }) => takesBack.length && standing.kind === "landed" && standing.landing,
  );
  const suspects = findings.flatMap(({ source, standing, trial }) => {
    if (!isPending(standing) || trial?.result !== "clean") return [];
    const later = landed.filter(({ takesBack }) => takesBack.some((one) => one.earlier === source && one.lines.length));
    return later.length ? { source, has: standing.has, later: later.map((one) => one.source) } : [];
  });
  const answers = await cached(workspace.repo, suspects, {
    name: `all-taken-back/${workspace.base}`,
    scope: fetched.baseTip,
    key: ({ source, has, later }) => [versionOf(source, has), ...later.map((one) => versionOf(one))].join(" "),
    ask: async (asked) => {
      const isEmpty: (boolean | undefined)[] = [];
      for (const { source, has, later } of asked) {
        const picks = await sources.picks([source, ...later], (one) => (one === source ? [has] : []));
        const series = picks.every((own) => own !== undefined) ? [{ onto: fetched.baseTip, picks: picks.flat() }] : [];
        isEmpty.push((await trySeries(workspace.repo, series)).map(changesNothing)[0]);
      }
      return isEmpty;
    },
  });
  return new Map(suspects.flatMap(({ source }, index) => (answers[index] ? [[source, { isCancelledOut: true }]] : [])));
}

/** If our port of #12 was merged before the port of #10, gives for #12 the hashes of the lines that it takes back. */
export async function linesOvertaken(sources: Sources, findings: Finding[]): Promise<Map<Source, string[]>> {
  const landed = findings.flatMap(({ source, standing, landings }) => {
    const counts = standing.kind === "landed" && source.pr?.mergeCommit;
    const landing = counts ? landings.findLast(({ pr, revertedBy }) => pr && !revertedBy) : undefined;
    return landing?.pr?.mergedAt ? { source, landing, at: Date.parse(landing.pr.mergedAt) } : [];
  });
  // Most ports land in the order of their sources, and those cost nothing more.
  const swapped = new Set<Source>();
  let [latest, earliest] = [-Infinity, Infinity];
  for (const { source, at } of landed) {
    if (at <= latest) swapped.add(source);
    latest = Math.max(latest, at);
  }
  for (const { source, at } of landed.toReversed()) {
    if (at >= earliest) swapped.add(source);
    earliest = Math.min(earliest, at);
  }

  const suspects = new Map(landed.flatMap((one) => (swapped.has(one.source) ? [[one.source, one]] : [])));
  const files = await filesOf(sources, [...suspects.values()]);
  const changes = [...files].map(([source, own]) => ({ source, files: own }));
  const pairs = [...(await takenBackAmong(sources, "landed", changes))].flatMap(([source, taken]) =>
    taken.flatMap(({ earlier, lines }) => {
      const [later, early] = [required(suspects.get(source)), required(suspects.get(earlier))];
      const isSwapped = early.at >= later.at && early.landing.commit !== later.landing.commit;
      return later.landing.by === "us" && isSwapped ? { later, early, lines } : [];
    }),
  );
  const confirmed = await areAncestors(
    sources.workspace.repo,
    pairs.map(({ early, later }) => [later.landing.commit, early.landing.commit]),
  );
  const bySource = Map.groupBy(
    pairs.filter((_, index) => confirmed[index]),
    ({ later }) => later.source,
  );
  return new Map([...bySource].map(([source, own]) => [source, own.flatMap(({ lines }) => lines)]));
}

/** For each of `all`, which are in the order of their merges, what it takes back of the earlier ones. */
async function takenBackAmong(sources: Sources, name: string, all: Change[]): Promise<Map<Source, TakenBack[]>> {
  const sharing = new Set([...afterAnother(all), ...afterAnother(all.toReversed())]);
  const changes = all.filter((one) => sharing.has(one));
  type Row = [later: number, earlier: number, lines: string[], isIdle: boolean];
  const relate = (diffs: (ChangedLines | undefined)[]): Row[] => {
    const changedBy = new Map<string, Set<number>>();
    return changes.flatMap(({ files, idle = [] }, later): Row[] => {
      const own = [...(diffs[later] ?? [])].flatMap(([path, lines]) =>
        lines.filter(isTelling).map((line) => ({ path, line })),
      );
      const taken = Map.groupBy(
        own.flatMap(({ path, line }) =>
          [...(changedBy.get(`${path}\0${inverseOf(line)}`) ?? [])].map((earlier) => ({ earlier, line })),
        ),
        ({ earlier }) => earlier,
      );
      for (const { path, line } of own) changedBy.getOrInsert(`${path}\0${line}`, new Set()).add(later);
      // An idle line counts in any file of the earlier source, as one of the two may have renamed that file.
      const awaited = changes.slice(0, idle.length ? later : 0).flatMap((other, earlier) => {
        const isNear = other.files.some((path) => files.includes(path));
        return isNear && linesUndoing(idle, linesIn(diffs[earlier] ?? new Map())).length ? earlier : [];
      });
      return [...new Set([...taken.keys(), ...awaited])]
        .sort((one, other) => one - other)
        .map((earlier) => [
          later,
          earlier,
          (taken.get(earlier) ?? []).map(({ line }) => lineHash(line)),
          awaited.includes(earlier),
        ]);
    });
  };
  let rows: Row[] = [];
  const [remembered] = await cached(sources.workspace.repo, changes.length ? [name] : [], {
    name: `taken-back/${name}/${sources.workspace.base}`,
    scope: shortHash(JSON.stringify(changes.map(({ source, idle }) => [versionOf(source), idle]))),
    key: String,
    ask: async () => {
      const diffs = await sources.lines(changes.map(({ source }) => source));
      rows = relate(diffs);
      // A source that cannot be read now may be readable in the next pass.
      return [diffs.includes(undefined) ? undefined : rows];
    },
  });
  const sourceAt = (index: number): Source => required(changes[index]).source;
  return new Map(
    [...Map.groupBy(remembered ?? rows, ([later]) => later)].map(([later, own]) => [
      sourceAt(later),
      own.map(([, earlier, lines, isIdle]) => ({ earlier: sourceAt(earlier), lines, isIdle })),
    ]),
  );
}

/** Those that change a file which an earlier one changes too. */
function afterAnother<One extends Change>(changes: One[]): One[] {
  const seen = new Set<string>();
  return changes.filter(({ files }) => {
    const overlaps = files.some((path) => seen.has(path));
    for (const path of files) seen.add(path);
    return overlaps;
  });
}

/** A source whose commits cannot be read is left out. */
async function filesOf(sources: Sources, some: { source: Source }[]): Promise<Map<Source, string[]>> {
  const all = some.map(({ source }) => source);
  const files = await cached(sources.workspace.repo, all, {
    name: "files",
    key: (source) => versionOf(source),
    ask: async (asked) => (await sources.lines(asked)).map((lines) => lines && [...lines.keys()]),
  });
  return new Map(all.flatMap((source, index) => (files[index] ? [[source, files[index]]] : [])));
}
