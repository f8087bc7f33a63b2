// What the decisions, our earlier PRs and the last pass say of a source.
import { areAncestors } from "../../git/ancestry.ts";
import type { Sha } from "../../git/repo.ts";
import type { Decision } from "../../project/schema/decision.ts";
import { type DecisionOf, SKIP_AND_ITS_ENDS } from "../../project/state/decisions.ts";
import type { Workspace } from "../../project/workspace.ts";
import { savedOf } from "../../unit/saved.ts";
import { contentOf } from "./arrival.ts";
import type { PortPr } from "./holders/pulls.ts";
import type { Source } from "./source.ts";
import type { Evidence, Finding, Landing, MoreEvidence } from "./standing.ts";

type Decided = Pick<
  Evidence,
  "landings" | "closed" | "replaced" | "skip" | "mark" | "requested" | "unapproved" | "acceptance" | "rest"
>;

/** `pulls` are our PRs that claim the source, oldest first, and `merged` has the commit of each PR that the base has. */
export async function decidedOn(
  { state, base, repo }: Workspace,
  source: Source,
  found: readonly Landing[],
  pulls: PortPr[],
  merged: Map<number | undefined, Sha>,
): Promise<Decided> {
  const { pr } = source;
  const decisions = state.decisions.about(base, source.keys);
  const skipOrItsEnd = decisions.findLast(({ kind }) => SKIP_AND_ITS_ENDS.includes(kind));
  const redo = decisions.findLast((one) => one.kind === "redo");
  // `mark-reverted` and `--redo` each say that the landings up to some commit no longer count.
  const cut = decisions.findLast(
    (one) => one.kind === "reverted" || one.kind === "cleared" || (one.kind === "redo" && one.upto),
  );

  let landings = found;
  if (cut?.kind === "reverted" || cut?.kind === "redo") {
    const { upto } = cut;
    const before = await areAncestors(repo, upto ? found.map(({ commit }) => [commit, upto]) : []);
    landings = found.flatMap((landing, index) => {
      if (!(before[index] ?? cut.kind === "reverted")) return landing;
      return cut.kind === "redo" ? [] : { ...landing, revertedBy: landing.revertedBy ?? "mark" };
    });
  }

  const closedByUs = ({ number }: PortPr): boolean =>
    decisions.some((one) => one.kind === "closed" && one.pr === number);
  const latest = pulls.findLast(({ number }) => number > (redo?.after ?? 0));
  const hasLandedSince = async (tip: Sha): Promise<boolean> =>
    (
      await areAncestors(
        repo,
        landings.map(({ commit }) => [commit, tip]),
      )
    ).includes(false);
  return {
    landings,
    acceptance: standingAccept(decisions, merged),
    rest: redo?.rest && !(await hasLandedSince(redo.rest.tip)) ? redo.rest.gaps : undefined,
    closed: latest?.state === "closed" && !closedByUs(latest) ? latest : undefined,
    replaced: redo && !latest ? pulls.findLast((one) => one.state === "open" && !closedByUs(one)) : undefined,
    skip: skipOrItsEnd?.kind === "skip" ? skipOrItsEnd : undefined,
    mark: cut?.kind === "reverted" ? cut : undefined,
    requested: !!pr?.named || redo?.request !== undefined,
    unapproved:
      !!pr && !pr.mergeCommit && (pr.pinnedHead ? !source.commits[0]?.startsWith(pr.pinnedHead) : pr.fromFork),
  };
}

/** The last acceptance, less what someone has asked for since. That of an open port counts once the port is merged. */
function standingAccept(decisions: Decision[], merged: Map<number | undefined, Sha>): DecisionOf<"accept"> | undefined {
  let last: DecisionOf<"accept"> | undefined;
  for (const one of decisions) {
    if (one.kind === "accept" && (one.pr === undefined || merged.has(one.pr)))
      last = { ...one, tip: merged.get(one.pr) ?? one.tip };
    else if (one.kind === "redo" && one.rest && last?.gaps)
      last = { ...last, gaps: last.gaps.filter((id) => !one.rest?.gaps.includes(id)) };
    else if (one.kind === "redo" || one.kind === "reverted" || one.kind === "cleared") last = undefined;
  }
  return last;
}

/** For each accepted source, the commits that have undone some of it after its acceptance. */
export async function undoersSinceAcceptance({ repo }: Workspace, all: readonly Evidence[]): Promise<MoreEvidence> {
  const pairs = all.flatMap((evidence) => {
    const { source, acceptance, landings } = evidence;
    if (!acceptance) return [];
    const { undoers = {}, undoneBy } = contentOf(evidence) ?? {};
    return [...Object.values(undoers), undoneBy, ...landings.map(({ revertedBy }) => revertedBy)].flatMap((commit) =>
      commit && commit !== "mark" ? { source, commit, tip: acceptance.tip } : [],
    );
  });
  const before = await areAncestors(
    repo,
    pairs.map(({ commit, tip }) => [commit, tip]),
  );
  const since = Map.groupBy(
    pairs.filter((_, index) => !before[index]),
    ({ source }) => source,
  );
  return new Map(pairs.map(({ source }) => [source, { undoersSince: since.get(source)?.map(({ commit }) => commit) }]));
}

/** The sources that have no trial pick, and that the last pass found in the base. */
export function lastSeenInBase({ state }: Workspace, findings: Finding[]): MoreEvidence {
  const seen = findings.filter(({ trial, source: { unit, pr } }) => {
    const saved = trial ? undefined : savedOf(state, unit.id);
    return saved?.isInBase && (!pr || (pr.mergeCommit && saved.sourceUrls.includes(pr.url)));
  });
  return new Map(seen.map(({ source }) => [source, { lastSeenInBase: true }]));
}
