// Writes a unit's progress in the keys of the state file. It reads only its arguments and changes nothing.
import { sameRepo } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import { entryKeys, type Status, type UnitState } from "../../project/schema/state.ts";
import { withChanges } from "../../project/state/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { portBranchName } from "../../unit/branch.ts";
import { describeGaps } from "../../unit/checks.ts";
import { costOf } from "../../unit/decide.ts";
import { knownSourceKeys, SOURCE_KEYS } from "../../unit/keys.ts";
import { NOT_STUCK } from "../../unit/lifecycle.ts";
import { KEPT_BY, withOnly } from "../../unit/port-record.ts";
import { ALREADY_IN_TARGET, isInBase, WITHDRAWN } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { type Progress, withKeys } from "../observe/progress.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import { describeAcceptance, type Finding, isSettled, keysOf } from "../standing/standing.ts";

/** The keys that outlast a port. Any other key of an entry is about the present port, and a new port starts without it. */
const LASTING: string[] = ["ai_cost_usd", "last_source_note", ...KEPT_BY.handled, ...SOURCE_KEYS];
const PORT_KEYS = entryKeys.keyof().options.filter((key) => !LASTING.includes(key));

/** With `staysBlocked`, the session could not be read, so nothing says that the unit's wait is over. */
export function entryOf(workspace: Workspace, progress: Progress, staysBlocked = false): UnitState {
  const { state, base } = workspace;
  const { unit, findings, members, ended } = progress;
  const before = state.get(unit.id);
  const sources = keysOf([...findings, ...members]);
  const handled = state.decisions.latest(base, sources, "handled");
  const cost = costOf(state.decisions, base, sources);
  return withChanges(before ?? { status: "other" }, {
    ...(ended ? keysAfterEnd(workspace, progress, ended) : keysUnderWay(workspace, progress, staysBlocked)),
    ...(handled && withOnly(KEPT_BY.handled, handled.keys)),
    ...(cost > 0 && { ai_cost_usd: cost }),
  });
}

function keysUnderWay(workspace: Workspace, progress: Progress, staysBlocked: boolean): Partial<UnitState> {
  const { unit, branch, port, packed, record, isSaved, madeFor, outdated, lacking, unmet } = progress;
  const before = isSaved ? workspace.state.get(unit.id) : undefined;
  const isBlocked = before?.status === "blocked" && (unmet.length > 0 || (staysBlocked && !!before.blocked_by));
  const isNamed = !!port || branch.name !== portBranchName(workspace, unit.id);
  return {
    ...(!isSaved && withOnly(PORT_KEYS, {} as UnitState)),
    ...(!madeFor?.length && knownSourceKeys(port ? packed.claimed : packed.fresh)),
    ...(knownSourceKeys(unit) && { source_keys: packed.fresh.keys }),
    ...record,
    ...(isNamed && { branch_name: branch.name }),
    ...(branch.pr && { rebase_pr_url: branch.pr.url }),
    outdated,
    lacks: branch.pr && lacking.map(({ source }) => source.pr?.url ?? source.name),
    ...(isBlocked ? { status: "blocked" } : statusUnderWay(progress, before)),
  };
}

function statusUnderWay({ stuck, branch }: Progress, before: UnitState | undefined): Partial<UnitState> {
  const as = (status: Status): Partial<UnitState> => ({ status, blocked_by: undefined });
  if (stuck) return as(stuck === "build" ? "build_failed" : "conflict");
  if (before?.status === "other") return as("other");
  if (branch.pr || before?.rebase_pr_url || before?.status === "needs_review") return as("needs_review");
  // Only `run` ends the wait of a unit that has nothing yet, so that whoever runs the blocked units finds it.
  return before?.status === "blocked" ? {} : as("branch_created");
}

/** For a unit of which no port of ours is under way or due. `ended` is its least advanced source. */
function keysAfterEnd(workspace: Workspace, progress: Progress, ended: Finding): Partial<UnitState> {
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
type Ending = Pick<
  UnitState,
  "status" | "skip_reason" | "superseded_by" | "landed_as" | "reverted_on_both" | "accepted"
> & { pr?: PortPr };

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
        reverted_on_both: findings.every((one) => isSettled(one.standing)) || undefined,
      };
    }
    case "partial": {
      const { landing } = standing;
      const lacks = findings.flatMap((one) =>
        one.standing.kind === "partial"
          ? `the port${findings.length > 1 ? ` of ${one.source.name}` : ""} ${describeGaps(one.standing.gaps)}`
          : [],
      );
      const own = pulls.findLast(({ state }) => state === "merged");
      return { status: "partial", pr: own, skip_reason: lacks.join("; "), landed_as: landing.commit };
    }
    case "skipped":
      return { status: skip?.superseded ? "superseded" : "skipped", pr, skip_reason: standing.reason };
    case "landed":
      return { pr, ...landedAs(findings, before), accepted: acceptedIn(findings) };
    default:
      return { status: "skipped", pr, skip_reason: `${WITHDRAWN} — ${withdrawn}` };
  }
}

function acceptedIn(findings: Finding[]): string | undefined {
  const all = findings.flatMap(({ standing }) => (standing.kind === "landed" && standing.accepted) || []);
  return unique(all.map(describeAcceptance)).join("; ") || undefined;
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
  if (acceptedIn(findings))
    return { status: "skipped", skip_reason: `${ALREADY_IN_TARGET} — ${acceptedIn(findings)}`, landed_as };
  const how =
    last.length === findings.length
      ? `the base has ${names} as ${landed_as?.slice(0, 12)}`
      : `empty cherry-pick (${names})`;
  // New words for the same status would be reported as news.
  const kept = before?.status === "skipped" && isInBase(before) && !before.accepted && before.skip_reason;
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
