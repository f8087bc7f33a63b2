// Tries the picks of sources on the base.
import { cached } from "../../../git/cache.ts";
import {
  type ChangedLines,
  changedLines,
  isTelling,
  lineHash,
  linesIn,
  linesLacking,
} from "../../../git/diff/changed-lines.ts";
import { pathsChangedBy } from "../../../git/diff/diffs.ts";
import { commitsChanging } from "../../../git/history.ts";
import { mergeSettings } from "../../../git/merge/merge.ts";
import { changesNothing, type TriedSeries, trySeries } from "../../../git/merge/pick.ts";
import type { Sha } from "../../../git/repo.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import type { UnitPick } from "../../../unit/work.ts";
import { borneOut } from "../holders/nominees.ts";
import { type Holding, NOTHING, type Source, type Sources, spanOf, spanOfCommit, versionOf } from "../source.ts";
import type { Finding, Landing, MoreEvidence, Trial } from "../standing.ts";

/** A source, less the part that the base `has`. */
type Rest = { source: Source; has: Holding };

/** `twin` is a commit of the base that changes the same lines as the source. */
type Tried = Trial & { twin?: Sha };

/** Gives each source its trial, and a landing for its twin. */
export async function tryPicks(
  sources: Sources,
  unlanded: Finding[],
): Promise<{ trials: MoreEvidence; twins: Map<Source, Landing[]> }> {
  const due = unlanded.filter(({ source: { pr, unit }, standing, open }) => {
    // Nobody has approved the code of an open PR that is passed over.
    if (unit.passOver && !pr?.mergeCommit) return false;
    return standing.kind === "skipped" ? open.length > 0 : standing.kind !== "reverted" && standing.kind !== "partial";
  });
  const tried = await remembered(sources, "trials", due.map(restOf), (asked) => trialsOf(sources, asked));
  const twins = due.flatMap(({ source, landings }, index): [Source, Landing[]][] => {
    const commit = tried[index]?.twin;
    if (!commit || landings.some((known) => known.commit === commit)) return [];
    return [[source, [{ commits: source.commits, commit, by: "source", span: spanOfCommit(commit) }]]];
  });
  return { trials: new Map(due.map(({ source }, index) => [source, { trial: tried[index] }])), twins: new Map(twins) };
}

/** For each source, the lines that it changes and its clean pick does not, as the base has nothing there to change. */
export function linesWithoutEffect(sources: Sources, findings: Finding[]): Promise<(string[] | undefined)[]> {
  return remembered(sources, "without-effect", findings.map(restOf), async (asked) =>
    (await linesOfPicks(sources, asked)).map((lines) => lines && linesLacking(lines.meant, lines.made)),
  );
}

/** For each source, the hashes of the lines that a pick of all of it changes; none if the pick conflicts. */
export function linesWithEffect(sources: Sources, some: Source[]): Promise<(string[] | undefined)[]> {
  return remembered(
    sources,
    "with-effect",
    some.map((source) => ({ source, has: NOTHING })),
    async (asked) => (await linesOfPicks(sources, asked)).map((lines) => lines?.made.filter(isTelling).map(lineHash)),
  );
}

function restOf({ source, standing }: Finding): Rest {
  return { source, has: standing.has };
}

function remembered<Answer>(
  { workspace: { repo, base }, fetched }: Sources,
  name: string,
  rests: Rest[],
  ask: (asked: Rest[]) => Promise<(Answer | undefined)[]>,
): Promise<(Answer | undefined)[]> {
  const key = ({ source, has }: Rest): string => versionOf(source, has);
  return cached(repo, rests, { name: `${name}/${base}`, scope: fetched.baseTip + mergeSettings(repo), key, ask });
}

/** Undefined for a source whose commits cannot be told. */
async function trialsOf(sources: Sources, rests: Rest[]): Promise<(Tried | undefined)[]> {
  const { workspace, fetched } = sources;
  const allPicks = await picksOf(sources, rests);
  const series = allPicks.flatMap((picks) => (picks ? { onto: fetched.baseTip, picks } : []));
  const tried = (await trySeries(workspace.repo, series)).map(resultOf).values();
  const commits = allPicks.flatMap((picks) => picks?.map(({ commit }) => commit) ?? []);
  const changes = (await pathsChangedBy(workspace.repo, commits)).values();
  const trials = allPicks.map((picks): Trial | undefined => {
    const files = unique((picks ?? []).flatMap(() => required(changes.next().value)));
    return picks && { result: required(tried.next().value), files };
  });
  const twins = await twinsOf(
    sources,
    rests.flatMap(({ source }, index) => {
      const trial = trials[index];
      return trial?.result === "conflict" && (source.pr || source.unit.feature?.commit)
        ? { source, files: trial.files }
        : [];
    }),
  );
  return trials.map((trial, index) => trial && { ...trial, twin: twins.get(required(rests[index]).source) });
}

function resultOf(tried: TriedSeries): Trial["result"] {
  return tried.conflict ? "conflict" : changesNothing(tried) ? "empty" : "clean";
}

function picksOf(sources: Sources, rests: Rest[]): Promise<(UnitPick[] | undefined)[]> {
  return sources.picks(
    rests.map(({ source }) => source),
    (_, index) => [required(rests[index]).has],
  );
}

/** The lines that each source is `meant` to change, and those that its pick has `made`. Both are empty after a conflict. */
async function linesOfPicks(
  sources: Sources,
  rests: Rest[],
): Promise<({ meant: string[]; made: string[] } | undefined)[]> {
  const { workspace, fetched } = sources;
  const { repo } = workspace;
  const allPicks = await picksOf(sources, rests);
  const series = allPicks.flatMap((picks) => (picks ? { onto: fetched.baseTip, picks } : []));
  const clean = (await trySeries(repo, series)).flatMap(({ conflict, trees }, at) => {
    const { picks } = required(series[at]);
    const span = !conflict && spanOf(picks);
    return span ? { picks, span, trees: { from: required(trees[0]), to: required(trees.at(-1)) } } : [];
  });
  const [spans, trees] = [clean.map(({ span }) => span), clean.map(({ trees }) => trees)];
  const [meant, made] = [await changedLines(repo, spans, "commits"), await changedLines(repo, trees, "trees")];
  const places = new Map(clean.map(({ picks }, at) => [picks, at]));
  return allPicks.map((picks) => {
    const linesAt = (all: ChangedLines[]): string[] => linesIn(all[places.get(picks ?? []) ?? -1] ?? new Map());
    return picks && { meant: linesAt(meant), made: linesAt(made) };
  });
}

/**
 * Someone picks #12 without naming it, and a later commit of the base changes the same lines again. A pick of #12 then
 * conflicts and is no longer empty, so only the first commit shows that #12 has landed.
 */
async function twinsOf(
  sources: Sources,
  conflicts: { source: Source; files: readonly string[] }[],
): Promise<Map<Source, Sha>> {
  const { workspace, fetched } = sources;
  if (conflicts.length === 0) return new Map();
  const paths = unique(conflicts.flatMap(({ files }) => files));
  const exclude = conflicts.map(({ source }) => required(source.commits[0]));
  const commits = await commitsChanging(workspace.repo, paths, fetched.baseTip, exclude);
  const changes = await pathsChangedBy(workspace.repo, commits);
  const keyOf = (files: readonly string[]): string => unique(files).sort().join("\0");
  const byFiles = Map.groupBy(commits, (_, index) => keyOf(required(changes[index])));
  const pairs = conflicts.flatMap(({ source, files }) =>
    (byFiles.get(keyOf(files)) ?? []).map(({ sha }) => ({ source, span: spanOfCommit(sha) })),
  );
  const likeness = await sources.compare(pairs);
  // The log is newest first, and of several twins the newest counts.
  const alike = pairs.filter((_, index) => likeness[index] === "same lines").reverse();
  const same = await borneOut(
    sources,
    alike.map((pair) => ({ ...pair, by: "subject" as const })),
  );
  return new Map(same.map(({ source, span }) => [source, span.to]));
}
