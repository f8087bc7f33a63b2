// Finds the commits of the base that brought each source.
import { inBaseAmong } from "../../../git/ancestry.ts";
import type { Sha } from "../../../git/repo.ts";
import { prKey } from "../../../github/address.ts";
import { required } from "../../../system/errors.ts";
import { isOurTip } from "../../../unit/port-record.ts";
import type { BranchLog } from "../../sources/branch-log.ts";
import type { Marks } from "../../sources/marks.ts";
import { heldByMarks, heldByOurs, heldByPort } from "../holders/holding.ts";
import { heldByOthers } from "../holders/others.ts";
import { type Port, readMergedPorts, spanOfPort } from "../holders/ports.ts";
import { recordsOf } from "../holders/records.ts";
import { type Holding, isFinal, NOTHING, type Source, type Sources, spanOfCommit } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import type { Landing } from "../standing.ts";

/** `merged` are the PRs whose merge the base has. */
export async function findLandings(sources: Sources, log: BranchLog, merged: Port[]): Promise<Map<Source, Landing[]>> {
  const { workspace, fetched } = sources;
  const { repo, origin, config } = workspace;
  const lastOf = ({ pr, unit, commits }: Source): Sha | [] =>
    pr ? (pr.mergeCommit?.sha ?? required(commits[0])) : (unit.feature?.commit ?? []);
  const inBase = await inBaseAmong(workspace, fetched.baseTip, sources.all.flatMap(lastOf));
  await readMergedPorts(repo, fetched.baseTip, merged);

  const landings = new Map(sources.all.map((source): [Source, Landing[]] => [source, []]));
  const add = (source: Source, landing: Landing): void => void landings.get(source)?.push(landing);
  const index = new SourceIndex(sources.all);
  const portOf = new Map<Landing, Port>();
  const addPort = (source: Source, port: Port, { commits, olderHead }: Holding, isEarlier?: boolean): void => {
    const { pr, ours } = port;
    const commit = required(pr?.mergeCommit).sha;
    const landing: Landing = {
      commits,
      olderHead,
      commit,
      by: ours ? "us" : "others",
      pr,
      span: spanOfPort(port),
      isEarlier,
    };
    if (commits.length || olderHead || isFinal(source)) add(source, landing);
    portOf.set(landing, port);
  };

  for (const source of sources.all) {
    const commit = String(lastOf(source));
    if (inBase.has(commit)) add(source, { commits: source.commits, commit, by: "source", span: "own" });
  }

  const { ours = [], others = [] } = Object.groupBy(merged, (port) => (port.ours ? "ours" : "others"));
  ours.sort((one, other) => Date.parse(one.pr?.mergedAt ?? "") - Date.parse(other.pr?.mergedAt ?? ""));
  const claims = ours.flatMap((port) => port.claims.map((source) => ({ source, port, has: NOTHING })));
  const held = await heldByOurs(sources, claims);
  for (const [position, { source, port }] of claims.entries()) addPort(source, port, required(held[position]));
  for (const port of ours) {
    for (const source of index.markedBy(port.marks).filter((one) => !port.claims.includes(one))) {
      const holding = heldByPort(source, port, origin);
      if (holding) addPort(source, port, holding);
    }
  }

  const marksBySource = new Map<Source, Marks[]>();
  for (const mark of log.marks) {
    for (const source of index.markedBy([mark])) {
      // A fork has its parent's history, where `#12` means the parent's PR.
      const prs = mark.prs.filter(({ url }) => !url || source.names.includes(prKey(url)));
      marksBySource.getOrInsert(source, []).push({ ...mark, prs });
    }
  }
  for (const [source, landing] of await byTrailers(sources, marksBySource, landings)) add(source, landing);

  const nominated = config.pr_policy.detect_superseded ? await heldByOthers(sources, sources.all, others) : [];
  for (const { source, port, holding, by } of nominated)
    addPort(source, port, holding, by === "subject" && required(port.pr?.mergedAt) < (source.pr?.createdAt ?? ""));
  return new Map([...landings].map(([source, own]) => [source, withEachChangeOnce(source, own, portOf)]));
}

/**
 * A PR and its commits can both be landings. The PR's change counts, with all that a review did to it, unless the PR
 * picks other sources too.
 */
function withEachChangeOnce(source: Source, landings: Landing[], portOf: Map<Landing, Port>): Landing[] {
  const index = new SourceIndex([source]);
  const isShared = ({ marks }: Port): boolean =>
    marks.some((mark) => mark.picked.length > 0 && index.markedBy([mark]).length === 0);
  const own = new Set(landings.flatMap((one) => portOf.get(one) ?? []).filter((port) => !isShared(port)));
  const inOwn = new Set([...own].flatMap(({ marks }) => marks.map(({ sha }) => sha)));
  const hasPicks = landings.some(({ pr, span }) => !pr && typeof span === "object");
  return landings.map((one) => {
    const port = portOf.get(one);
    return (port ? hasPicks && !own.has(port) : inOwn.has(one.commit)) ? { ...one, span: undefined } : one;
  });
}

/** A landing for each commit of the base that says it holds a source, and that is ours or changes one of its files. */
async function byTrailers(
  sources: Sources,
  marksBySource: Map<Source, Marks[]>,
  known: Map<Source, Landing[]>,
): Promise<[Source, Landing][]> {
  const { origin, config } = sources.workspace;
  const isOurs = (source: Source, marks: Marks[]): boolean => {
    const landings = required(known.get(source));
    if (landings.some(({ by }) => by === "us")) return true;
    return recordsOf(sources.workspace, source).some((keys) => marks.some(({ sha }) => isOurTip(keys, sha)));
  };
  const { ours = [], others = [] } = Object.groupBy(marksBySource, ([source, marks]) =>
    isOurs(source, marks) ? "ours" : "others",
  );
  const pairs = (config.pr_policy.detect_superseded ? others : []).flatMap(([source, marks]) =>
    marks.map((mark) => ({ source, mark, span: spanOfCommit(mark.sha) })),
  );
  const likeness = await sources.compare(pairs);
  const related = Map.groupBy(
    pairs.filter((_, index) => likeness[index] && likeness[index] !== "unrelated"),
    ({ source }) => source,
  );

  const landingsOf = (source: Source, marks: Marks[], by: Landing["by"]): [Source, Landing][] => {
    // Several commits may be needed to name all of a PR's own commits.
    const together = heldByMarks(source, marks, origin);
    return marks.toReversed().flatMap((mark): [Source, Landing][] => {
      const alone = heldByMarks(source, [mark], origin);
      const partOfOwn = alone && !alone.commits.length && !alone.olderHead && together?.by.includes(mark.sha);
      const { commits = [], olderHead } = (partOfOwn ? together : alone) ?? {};
      return commits.length || olderHead || (alone && isFinal(source))
        ? [[source, { commits, olderHead, commit: mark.sha, by, span: spanOfCommit(mark.sha) }]]
        : [];
    });
  };
  return [
    ...ours.flatMap(([source, marks]) => landingsOf(source, marks, "us")),
    ...[...related].flatMap(([source, own]) =>
      landingsOf(
        source,
        own.map(({ mark }) => mark),
        "others",
      ),
    ),
  ];
}
