import { asSetback, Setback } from "../../agent/failure.ts";
import { Workbench } from "../../agent/job.ts";
import { changedFiles } from "../../git/history.ts";
import { pickSeries } from "../../git/pick.ts";
import type { Workspace } from "../../project/workspace.ts";
import { certain } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import type { Source } from "../../unit/unit.ts";
import type { Port, UnitPick } from "../../unit/work.ts";
import { buildAndReport } from "./finish.ts";
import { LacksPrerequisites, pickPrompt, type Resolution, resolvePick } from "./pick.ts";

/** `port` is as far as the agent got, and `setback` why that is not a finished port. */
export type Attempt = { port: Port; setback?: Setback; costUsd: number };

export type Trial = { costUsd: number } & (
  | { outcome: "resolved"; port: Port }
  | { outcome: "missing"; urls: string[]; reason?: string }
  | { outcome: "failed"; cause: string }
);

type Options = {
  onCost?: (usd: number) => void;
  /** The PRs of picks that are not the unit's own. */
  addedFrom?: Map<UnitPick, Source>;
};

/** What was traced of a port's first conflict says nothing of it once that conflict is gone. */
export const UNTRACED = {
  likely_missing_prs: undefined,
  conflicting_base_commits: undefined,
  queued_prereq_units: undefined,
  traced_for: undefined,
} satisfies Port["record"];

/** Tries the resolver on a conflicted port. No state is written and no branch moves. */
export async function tryResolver(workspace: Workspace, conflicted: Port): Promise<Trial> {
  const { port, setback, costUsd } = await resolvePort(workspace, conflicted);
  if (setback instanceof LacksPrerequisites) return { outcome: "missing", ...setback.missing, costUsd };
  return setback ? { outcome: "failed", cause: setback.message, costUsd } : { outcome: "resolved", port, costUsd };
}

/**
 * Resolves each conflict of a port in turn, with the picks between them made in memory, and builds once at the end.
 * If a later conflict defeats the agent, the port ends there and keeps the earlier resolutions.
 */
export async function resolvePort(workspace: Workspace, original: Port, options: Options = {}): Promise<Attempt> {
  const { repo, config } = workspace;
  const { unit, place, picks, start } = original;
  const template = pickPrompt(workspace);
  const job = { label: unit.id, branch: place.branch, settings: config.ai_resolve, onCost: options.onCost };
  await using bench = new Workbench(workspace, job);
  const rolledBack = (setback: Setback): Attempt => ({ port: original, setback, costUsd: bench.costUsd });

  const resolutions: Resolution[] = [];
  let { tip, conflict } = original;
  let setback: Setback | undefined;
  while (conflict) {
    const pick = certain(picks[conflict.index]);
    const pr = options.addedFrom?.get(pick) ?? unit.prs[pick.step];
    try {
      resolutions.push(await resolvePick(workspace, bench, template, original, { onto: tip, pick, pr, conflict }));
    } catch (error) {
      setback = asSetback(error);
      break;
    }
    const next: number = conflict.index + 1;
    const [rest] = await pickSeries(repo, [{ onto: certain(resolutions.at(-1)).tip, picks: picks.slice(next) }]);
    tip = certain(rest).tip;
    conflict = rest?.conflict && { ...rest.conflict, index: rest.conflict.index + next };
  }
  if (setback && (resolutions.length === 0 || setback instanceof LacksPrerequisites)) return rolledBack(setback);
  // Whether the base has the change already is for a person to say.
  if ((await changedFiles(repo, start, tip)).length === 0) {
    return rolledBack(setback ?? new Setback("gave_up", "the agent's resolution leaves nothing of the change"));
  }

  const sourceFiles: string[] = [];
  for (const { commit } of picks) {
    sourceFiles.push(...(await changedFiles(repo, commit.parents[0] ?? start, commit.sha)));
  }
  try {
    const files = resolutions.flatMap((resolution) => resolution.files);
    const finished = await buildAndReport(repo, bench, { tip, files, sourceFiles });
    bench.keep();
    const ai_dropped = unique(resolutions.flatMap(({ dropped }) => dropped));
    const record = { ...original.record, ...UNTRACED, ...finished.record, ai_dropped, mode: unit.mode };
    const port = { ...original, tip: finished.tip, conflict, buildFailed: finished.red !== undefined, record };
    return { port, setback: finished.red ?? setback, costUsd: bench.costUsd };
  } catch (error) {
    return rolledBack(asSetback(error));
  }
}
