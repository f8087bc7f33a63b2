// Decides what a release takes of one unit. It reads only its arguments and changes nothing.
import type { PullRequest } from "../../github/pulls/pulls.ts";
import type { Progress } from "../../port/observe/progress.ts";
import type { UnitState } from "../../project/schema/state.ts";
import { ON_HOLD, statusName, WITHDRAWN } from "../../unit/status.ts";

type Known = {
  disabled: boolean;
  includeSkipped: boolean;
  /** The release may take a merged port of some, or of all, of its sources. */
  hasMerged: boolean;
  allMerged: boolean;
  /** One of those ports, of which the base has reverted a part. */
  partlyReverted?: PullRequest;
};

/** Its merged ports are taken unless it is `leftOut`. `unready` says why `--strict` does not accept it. */
type Verdict = { takesBranch: boolean; leftOut?: string; unready?: string; warnings: string[] };

export function judge(
  base: string,
  entry: UnitState | undefined,
  progress: Progress | undefined,
  known: Known,
): Verdict {
  const { disabled, includeSkipped, hasMerged, allMerged, partlyReverted } = known;
  const status = entry ? statusName(entry) : "not ported";
  const without = (reason: string, unready?: string): Verdict =>
    hasMerged
      ? { takesBranch: false, unready, warnings: [`${reason}, so only what was merged of it is taken`] }
      : { takesBranch: false, leftOut: reason, unready, warnings: [] };

  if (disabled) return { takesBranch: false, leftOut: "it is disabled", warnings: [] };
  if (partlyReverted) {
    const reason = `a part of ${partlyReverted.url} was reverted`;
    return { takesBranch: false, leftOut: reason, unready: reason, warnings: [] };
  }
  // A branch that was merged without a PR is all that tells its commits.
  if (status === "merged" || (status === "reverted" && hasMerged && allMerged))
    return { takesBranch: !hasMerged, warnings: [] };

  const { unit, wanted = true, branch, gained = [] } = progress ?? {};
  if (unit?.passOver?.startsWith(ON_HOLD)) return without(`it is ${unit.passOver}`);
  if (!wanted) return without("the session no longer selects it");
  if (status === "skipped" && includeSkipped && !entry?.skip_reason?.startsWith(WITHDRAWN))
    return { takesBranch: !hasMerged, warnings: [] };

  const isMade =
    status === "needs_review" ||
    (status === "branch_created" && !!(entry?.base_commit ?? branch?.remote ?? branch?.local));
  if (!isMade) return without(entry ? `its status is ${status}` : "it has not been ported", status);
  const elsewhere = branch?.pr && branch.pr.baseBranch !== base && `its PR goes into ${branch.pr.baseBranch}`;
  const wrong = entry?.outdated ? `its port is out of date: ${entry.outdated}` : elsewhere;
  if (wrong) return without(wrong, wrong);
  const lacks = gained.length > 0 ? "its port lacks some of its PRs" : undefined;
  return { takesBranch: true, unready: status === "needs_review" ? lacks : status, warnings: lacks ? [lacks] : [] };
}
