// Sources that are on their way, though a later one that takes back some of their lines has its port already.
import { cached } from "../../../git/cache.ts";
import { changesNothing, trySeries } from "../../../git/merge/pick.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import type { Finding, Findings } from "../findings.ts";
import type { Port } from "../holders/ports.ts";
import type { Source } from "../source.ts";
import { type Sources, versionOf } from "../source.ts";
import { isPending, standingOf } from "../standing.ts";
import { filesOf, linesTakenBack } from "./taken-back.ts";

/**
 * The pick of such a source counts as empty if the later ones that have landed take all of it back. A labelled revert
 * would otherwise undo the second try of what it reverts.
 */
export async function emptyTakenBack(sources: Sources, findings: Findings): Promise<void> {
  const { workspace, fetched } = sources;
  const hasLanded = ({ standing }: Finding): boolean => standing.kind === "landed" && !!standing.landing;
  const late = [...(await takenBackLater(sources, findings, hasLanded))];
  const ask = async (asked: typeof late): Promise<(boolean | undefined)[]> => {
    const series = [];
    for (const [{ source, standing }, later] of asked) {
      const picks = await sources.picks([source, ...later], (one) => (one === source ? [standing.has] : []));
      series.push(picks.every((own) => own !== undefined) ? { onto: fetched.baseTip, picks: picks.flat() } : undefined);
    }
    const tried = (
      await trySeries(
        workspace.repo,
        series.filter((one) => one !== undefined),
      )
    ).values();
    return series.map((one) => one && changesNothing(required(tried.next().value)));
  };
  const key = ([{ source, standing }, later]: (typeof late)[number]): string =>
    [versionOf(source, standing.has), ...later.map((one) => versionOf(one))].join(" ");
  const isEmpty = await cached(workspace.repo, late, {
    name: `all-taken-back/${workspace.base}`,
    scope: fetched.baseTip,
    key,
    ask,
  });
  for (const [finding] of late.filter((_, index) => isEmpty[index])) {
    finding.evidence.trial = "empty";
    finding.standing = standingOf(finding.evidence);
  }
}

export async function addLateArrivals(sources: Sources, findings: Findings): Promise<void> {
  const isPorted = (finding: Finding): boolean => {
    const { standing } = finding;
    const landedBy = standing.kind === "landed" ? standing.landing?.by : undefined;
    return !!portOf(finding) || landedBy === "us" || landedBy === "others";
  };
  for (const [finding, later] of await takenBackLater(sources, findings, isPorted)) finding.undoneBy = later;
}

function portOf({ standing }: Finding): Port | undefined {
  return standing.kind === "open" ? standing.holding.port : undefined;
}

/** For each source that is on its way and applies, the later merged ones that `count` and take back some of its lines. */
async function takenBackLater(
  sources: Sources,
  findings: Findings,
  counts: (finding: Finding) => boolean,
): Promise<Map<Finding, Source[]>> {
  const all = [...findings.values()];
  const isLate = ({ standing, evidence }: Finding): boolean => isPending(standing) && evidence.trial === "clean";
  const isLater = (finding: Finding): boolean => !!finding.source.pr?.mergeCommit && counts(finding);
  const first = all.findIndex(isLate);
  const landed = first < 0 ? [] : all.slice(first).filter((one) => isLater(one) && !portOf(one));
  const files = await filesOf(
    sources,
    landed.map(({ source }) => source),
  );
  for (const [index, finding] of landed.entries()) finding.files = files[index] ?? [];

  const lateByFile = new Map<string, Finding[]>();
  const pairs = all.flatMap((finding) => {
    const earlier = isLater(finding) ? unique(finding.files.flatMap((path) => lateByFile.get(path) ?? [])) : [];
    if (isLate(finding))
      for (const path of finding.files) lateByFile.set(path, [...(lateByFile.get(path) ?? []), finding]);
    return earlier.flatMap((early) =>
      portOf(early) && portOf(early) === portOf(finding)
        ? []
        : { finding: early, early: early.source, later: finding.source },
    );
  });
  const lines = await linesTakenBack(sources, pairs);
  const byFinding = Map.groupBy(
    pairs.filter((_, index) => lines[index]?.length),
    ({ finding }) => finding,
  );
  return new Map([...byFinding].map(([finding, own]) => [finding, own.map(({ later }) => later)]));
}
