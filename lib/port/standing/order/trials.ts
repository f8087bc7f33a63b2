// Tries the picks of sources on the base.
import { cached } from "../../../git/cache.ts";
import { changedLines, isTelling, lineHash, linesIn, linesLacking } from "../../../git/diff/changed-lines.ts";
import { type FileChange, fileChanges } from "../../../git/diff/diffs.ts";
import { commitsChanging } from "../../../git/history.ts";
import { mergeSettings } from "../../../git/merge/merge.ts";
import { changesNothing, type TriedSeries, trySeries } from "../../../git/merge/pick.ts";
import type { Sha } from "../../../git/repo.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import type { UnitPick } from "../../../unit/work.ts";
import { type Source, type Sources, spanOf, spanOfCommit, versionOf } from "../source.ts";
import type { Evidence, Holding } from "../standing.ts";

export type Trial = {
  result: NonNullable<Evidence["trial"]>;
  files: string[];
  /** A commit of the base that changes the same lines, though the pick conflicts by now. */
  twin?: Sha;
};

/** `has` gives the part of a source that the base has. */
export class Trials {
  constructor(
    private readonly sources: Sources,
    private readonly has: (source: Source) => Holding,
  ) {}

  /** What comes of picking each source alone; undefined where its picks cannot be told. */
  run(wanted: Source[]): Promise<(Trial | undefined)[]> {
    return this.#remember("trials", wanted, async (asked) => {
      const tried = await this.#try(asked);
      const commits = tried.flatMap((one) => one?.picks.map(({ commit }) => commit) ?? []);
      const changes = (await fileChanges(this.sources.workspace.repo, commits)).values();
      const trials = tried.map((one): Trial | undefined => {
        if (!one) return undefined;
        const files = unique(one.picks.flatMap(() => required(changes.next().value).flatMap(pathsOf)));
        return { result: one.conflict ? "conflict" : changesNothing(one) ? "empty" : "clean", files };
      });
      await this.#findTwins(
        asked.flatMap((source, index) =>
          trials[index]?.result === "conflict" && (source.pr || source.unit.feature?.commit)
            ? { source, trial: trials[index] }
            : [],
        ),
      );
      return trials;
    });
  }

  /** The lines that each source changes and that its clean pick does not, as the base has nothing there to change. */
  linesWithoutEffect(wanted: Source[]): Promise<(string[] | undefined)[]> {
    return this.#remember("without-effect", wanted, async (asked) =>
      (await this.#lines(asked)).map((lines) => lines && linesLacking(lines.meant, lines.made)),
    );
  }

  /** The hashes of the lines that each source's pick changes; none if it conflicts. */
  linesWithEffect(wanted: Source[]): Promise<(string[] | undefined)[]> {
    return this.#remember("with-effect", wanted, async (asked) =>
      (await this.#lines(asked)).map((lines) => lines?.made.filter(isTelling).map(lineHash)),
    );
  }

  async #lines(wanted: Source[]): Promise<({ meant: string[]; made: string[] } | undefined)[]> {
    const { repo } = this.sources.workspace;
    const all = await this.#try(wanted);
    const tried = all.flatMap((one, index) => {
      const span = one && !one.conflict && spanOf(one.picks);
      return span ? { index, span, trees: { from: required(one.trees[0]), to: required(one.trees.at(-1)) } } : [];
    });
    const meant = await changedLines(
      repo,
      tried.map(({ span }) => span),
      "commits",
    );
    const made = await changedLines(
      repo,
      tried.map(({ trees }) => trees),
      "trees",
    );
    const lines = all.map((one) => one && { meant: [] as string[], made: [] as string[] });
    for (const [at, { index }] of tried.entries())
      lines[index] = { meant: linesIn(required(meant[at])), made: linesIn(required(made[at])) };
    return lines;
  }

  #remember<Answer>(
    name: string,
    wanted: Source[],
    ask: (asked: Source[]) => Promise<(Answer | undefined)[]>,
  ): Promise<(Answer | undefined)[]> {
    const { workspace, fetched } = this.sources;
    const key = (source: Source): string => versionOf(source, this.has(source));
    const scope = fetched.baseTip + mergeSettings(workspace.repo);
    return cached(workspace.repo, wanted, { name: `${name}/${workspace.base}`, scope, key, ask });
  }

  async #try(wanted: Source[]): Promise<((TriedSeries & { picks: UnitPick[] }) | undefined)[]> {
    const { workspace, fetched } = this.sources;
    const allPicks = await this.sources.picks(wanted, (source) => [this.has(source)]);
    const series = allPicks.flatMap((picks) => (picks ? { onto: fetched.baseTip, picks } : []));
    const tried = (await trySeries(workspace.repo, series)).values();
    return allPicks.map((picks) => picks && { picks, ...required(tried.next().value) });
  }

  /** Someone's pick that names no source is known by its being empty only until the base changes those lines again. */
  async #findTwins(conflicts: { source: Source; trial: Trial }[]): Promise<void> {
    const { workspace, fetched } = this.sources;
    if (conflicts.length === 0) return;
    const paths = unique(conflicts.flatMap(({ trial }) => trial.files));
    const exclude = conflicts.map(({ source }) => required(source.commits[0]));
    const commits = await commitsChanging(workspace.repo, paths, fetched.baseTip, exclude);
    const changes = await fileChanges(workspace.repo, commits);
    const byFiles = Map.groupBy(commits, (_, index) =>
      unique(required(changes[index]).flatMap(pathsOf)).sort().join("\0"),
    );
    const pairs = conflicts.flatMap((one) =>
      (byFiles.get(one.trial.files.toSorted().join("\0")) ?? []).map(({ sha }) => ({
        ...one,
        span: spanOfCommit(sha),
      })),
    );
    for (const [index, likeness] of (await this.sources.compare(pairs)).entries()) {
      const { trial, span } = required(pairs[index]);
      if (likeness === "same lines") trial.twin ??= span.to;
    }
  }
}

function pathsOf({ oldPath, path }: FileChange): string[] {
  return [oldPath, path];
}
