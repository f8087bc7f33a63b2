// Plans a new port of sources that have had one: for `--redo`, and for the `recreate` settings.
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { commandsForUnit } from "../../unit/advice.ts";
import { portBranchOf } from "../../unit/branch.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Facts } from "../observe/observe.ts";
import { type Progress, withKeys } from "../observe/progress.ts";
import { type Holding, packed, type Source } from "../standing/source.ts";
import { type Finding, keysOf, type Standing } from "../standing/standing.ts";
import { type Here, type PlanStep, rebuild } from "./step.ts";

/** A source that is withdrawn is not brought back by a setting. */
export function isPortedAgain(
  { config: { pr_policy }, policy }: Workspace,
  unit: Unit,
  { standing, withdrawn, reverters }: Finding,
): boolean {
  if (isIncomplete(standing)) return !!policy.portsRest;
  if (standing.kind === "closed") return pr_policy.recreate_closed_prs || unit.ifExists === "recreate";
  return standing.kind === "reverted" && pr_policy.recreate_reverted_prs && !withdrawn && reverters.length === 0;
}

/** The unit with these sources beside those that are due anyway. */
export function anew(
  { origin }: Workspace,
  { unit, findings, members, gained }: Progress,
  again: Finding[],
): Omit<Here, "branch"> {
  const all = unique([...findings, ...members]).filter((one) => [...members, ...gained, ...again].includes(one));
  const parts = all.map((one): [Source, Holding[]] => [
    one.source,
    one.standing.kind === "landed" && !one.standing.has.lacking ? [] : [one.standing.has],
  ]);
  return { unit: withKeys(packed(unit, parts), findings, origin), anew: all };
}

/** Whether this `--redo` repeats one that was cut short, or that has the same name. */
export function resumesRedo(
  { state, base }: Workspace,
  { record, findings, branch }: Progress,
  request: string,
): boolean {
  const last = state.decisions.latest(base, keysOf(findings), "redo");
  if (last?.request === undefined) return false;
  if (request) return request === last.request;
  const { phase, started_at = "" } = state.lastRun;
  const cutShort = !!record.publishing || (phase === "init" && Date.parse(started_at) <= last.at);
  return cutShort && last.branch === branch.name && !!branch.pr && branch.pr.number > last.after;
}

export function redo(workspace: Workspace, progress: Progress, facts: Facts, force: boolean): PlanStep {
  const { unit, branch, findings, members, pulls, unmet, ended, record } = progress;
  const refuse = (reason: string, remedy?: string): PlanStep => ({ unit, branch, action: "refuse", reason, remedy });
  const incomplete = findings.filter(({ standing }) => isIncomplete(standing));
  if (
    ended?.standing.kind === "landed" &&
    incomplete.length === 0 &&
    findings.some(({ standing }) => isOurs(standing))
  ) {
    return refuse(
      "its port is merged, so it cannot be redone",
      `If it was backed out, run \`${commandsForUnit(unit, workspace).markReverted}\` first.`,
    );
  }
  if (ended?.standing.kind === "partial" && incomplete.length === 0) return refuseMarkers(workspace, progress);
  if (unmet.length) return refuse(`it waits for ${unmet.join(", ")} to be merged`);
  if (branch.pr && !workspace.config.push) return refuse("its PR cannot be closed with push: false");

  // With #10 skipped and #12 open, the group starts over with #12 alone. With both skipped, it starts over with both.
  const again = members.length || incomplete.length ? incomplete : findings.filter(({ standing }) => !isOurs(standing));
  const here = anew(workspace, progress, again);
  if (!here.anew?.length) return refuse(`another unit's PR ports it: ${ended?.open[0]?.port.pr?.url}`);
  const used = pulls.some(({ headBranch }) => headBranch === branch.name) && !isRedoBegun(workspace, progress);
  const renumbers = used || ended?.standing.kind === "reverted";
  return renumbers
    ? { ...here, branch: portBranchOf(facts, progress.next), action: "port" }
    : rebuild(workspace, record, { ...here, branch }, force);
}

/** The base lacks some of the source, and a port of that is possible. Conflict markers are for a person to remove. */
function isIncomplete(standing: Standing): boolean {
  const isShort = standing.kind === "partial" || (standing.kind === "landed" && !!standing.accepted);
  return isShort && standing.has.lacking?.length !== 0;
}

/** A port of ours has brought the source to the base, or is about to. */
function isOurs(standing: Standing): boolean {
  return standing.kind === "landed"
    ? standing.landing?.by === "us"
    : standing.kind === "open" && standing.holding.port.ours;
}

function isRedoBegun({ state, base }: Workspace, { findings, pulls, branch }: Progress): boolean {
  const last = state.decisions.latest(base, keysOf(findings), "redo");
  return last?.branch === branch.name && pulls.every(({ number }) => number <= last.after);
}

export function refuseMarkers({ base }: Workspace, { unit, branch }: Progress): PlanStep {
  const reason = `${base} has all of it, but with conflict markers, which no pick can remove`;
  return {
    unit,
    branch,
    action: "refuse",
    reason,
    remedy: "Remove them in a PR of your own; `releasy audit` says where they are.",
  };
}
