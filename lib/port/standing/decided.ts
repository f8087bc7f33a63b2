// What the decisions and our earlier PRs say of one source.
import { SKIP_AND_ITS_ENDS } from "../../project/state/decisions.ts";
import type { Workspace } from "../../project/workspace.ts";
import { areAncestors } from "./base/branch-log.ts";
import type { PortPr } from "./holders/pulls.ts";
import type { Source } from "./source.ts";
import type { Evidence, Landing } from "./standing.ts";

type Decided = Pick<Evidence, "landings" | "closed" | "replaced" | "skip" | "mark" | "requested" | "unapproved">;

/** `pulls` are our PRs that claim the source, oldest first. */
export async function decidedOn(
  { state, base, repo }: Workspace,
  source: Source,
  found: readonly Landing[],
  pulls: PortPr[],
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
  return {
    landings,
    closed: latest?.state === "closed" && !closedByUs(latest) ? latest : undefined,
    replaced: redo && !latest ? pulls.findLast((one) => one.state === "open" && !closedByUs(one)) : undefined,
    skip: skipOrItsEnd?.kind === "skip" ? skipOrItsEnd : undefined,
    mark: cut?.kind === "reverted" ? cut : undefined,
    requested: !!pr?.named || redo?.request !== undefined,
    unapproved:
      !!pr && !pr.mergeCommit && (pr.pinnedHead ? !source.commits[0]?.startsWith(pr.pinnedHead) : pr.fromFork),
  };
}
