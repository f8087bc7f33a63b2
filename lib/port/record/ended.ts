// The entry of a unit of which no port of ours is under way or due. It reads only its arguments and changes nothing.

import { sameRepo } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { knownSourceKeys } from "../../unit/keys.ts";
import { NOT_STUCK } from "../../unit/lifecycle.ts";
import { withOnly } from "../../unit/port-record.ts";
import { ALREADY_IN_TARGET, isInBase, WITHDRAWN } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { type Progress, withKeys } from "../observe/progress.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import type { Finding } from "../standing/standing.ts";

/** `ended` is the unit's least advanced source. */
export function keysAfterEnd(workspace: Workspace, progress: Progress, ended: Finding): Partial<UnitState> {
  const { unit, findings, pulls } = progress;
  const before = workspace.state.get(unit.id);
  if (ended.standing.kind === "landed" && findings.some(({ lastSeenInBase }) => lastSeenInBase)) return {};
  const { pr, ...keys } = statusOf(progress, ended, before);
  const merged = keys.status === "merged" ? pulls.find((pull) => pull === pr) : undefined;
  return {
    ...NOT_STUCK,
    ...withOnly(["outdated", "lacks", "publishing", "landed_as", "checks"], {} as UnitState),
    ...knownSourceKeys(withKeys(unit, findings, workspace.origin)),
    ...(pr && { rebase_pr_url: pr.url, branch_name: pr.headBranch }),
    ...keys,
    ...(merged && isMergedLabelMoved(workspace, unit, merged) && { merged_label_applied: true }),
  };
}

/** `pr` is the PR of ours that the entry names. */
type Ending = Pick<UnitState, "status" | "skip_reason" | "superseded_by" | "landed_as"> & { pr?: PortPr };

function statusOf(
  { findings, pulls }: Progress,
  { source, standing, skip, withdrawn }: Finding,
  before?: UnitState,
): Ending {
  const pr = pulls.at(-1);
  switch (standing.kind) {
    case "closed":
      return { status: "closed", pr: standing.pr === pr ? pr : undefined };
    case "open":
      return { status: "superseded", pr, superseded_by: standing.holding.port.pr?.url };
    case "reverted": {
      const { landing, reason } = standing;
      const by = landing?.revertedBy === "mark" ? undefined : landing?.revertedBy;
      const skip_reason = reason || (by && `${source.name} was reverted on the base by ${by.slice(0, 12)}`);
      return {
        status: "reverted",
        pr: (landing?.by === "us" && landing.pr) || pr,
        skip_reason,
        landed_as: landing?.commit,
      };
    }
    case "skipped":
      return { status: skip?.superseded ? "superseded" : "skipped", pr, skip_reason: standing.reason };
    case "landed":
      return { pr, ...landedAs(findings, before) };
    default:
      return { status: "skipped", pr, skip_reason: `${WITHDRAWN} — ${withdrawn}` };
  }
}

function landedAs(findings: Finding[], before: UnitState | undefined): Ending {
  const last = findings.flatMap(({ standing }) => (standing.kind === "landed" && standing.landing) || []);
  const all = findings.flatMap(({ landings }) => landings.filter(({ revertedBy }) => !revertedBy));
  if (last.some(({ by }) => by === "us")) {
    const merged = all
      .filter(({ by, pr }) => by === "us" && pr)
      .sort((one, other) => Date.parse(one.pr?.mergedAt ?? "") - Date.parse(other.pr?.mergedAt ?? ""))
      .at(-1);
    return { status: "merged", pr: merged?.pr, landed_as: (merged ?? last.findLast(({ by }) => by === "us"))?.commit };
  }
  const other = last.findLast(({ by }) => by === "others");
  if (other) {
    const commit = all.find((one) => one.commit === before?.superseded_by)?.commit ?? other.commit;
    return { status: "superseded", superseded_by: commit, landed_as: commit };
  }
  const names = findings.map(({ source }) => source.name).join(", ");
  const landed_as = last.at(-1)?.commit;
  const how =
    last.length === findings.length
      ? `the base has ${names} as ${landed_as?.slice(0, 12)}`
      : `empty cherry-pick (${names})`;
  // New words for the same status would be reported as news.
  const kept = before?.status === "skipped" && isInBase(before) && before.skip_reason;
  return { status: "skipped", skip_reason: kept || `${ALREADY_IN_TARGET} — ${how}`, landed_as };
}

function isMergedLabelMoved(
  { config: { merged_label: label }, origin }: Workspace,
  { prs }: Unit,
  pull: PortPr,
): boolean {
  return (
    !!label && hasLabel(pull.labels, label) && !prs.some((pr) => sameRepo(pr, origin) && hasLabel(pr.labels, label))
  );
}
