// Has the agent resolve all conflicts of one port.
import { AgentFailure, asAgentFailure } from "../../agent/failure.ts";
import { AgentJob } from "../../agent/job.ts";
import { changedFiles } from "../../git/history.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import type { SourcePr } from "../../unit/unit.ts";
import type { PickedPort, UnitPick } from "../../unit/work.ts";
import { pickAndCompare } from "../apply/notes.ts";
import { buildAndReport, labelOf } from "./finish.ts";
import { LacksPrerequisites, pickPrompt, type ResolvedPick, resolvePick } from "./pick.ts";

/** `port` is as far as the agent got, and `failure` why that is not a finished port. */
export type Attempt = { port: PickedPort; failure?: AgentFailure; costUsd: number };

type Options = {
  onCost?: (usd: number) => void;
  /** The PRs of picks that are not the unit's own. */
  addedFrom?: Map<UnitPick, SourcePr>;
};

/**
 * Resolves each conflict of a port in turn, with the picks between them made in memory, and builds once at the end.
 * If a later conflict defeats the agent, the port ends there and keeps the earlier resolutions.
 */
export async function resolveByAgent(
  workspace: Workspace,
  original: PickedPort,
  options: Options = {},
): Promise<Attempt> {
  const { repo, config } = workspace;
  const { unit, branch, picks, start } = original;
  const template = pickPrompt(workspace);
  const spec = {
    label: labelOf(workspace, unit.id),
    branch: branch.name,
    settings: config.ai_resolve,
    onCost: options.onCost,
  };
  await using job = new AgentJob(workspace, spec);
  const rolledBack = (failure: AgentFailure): Attempt => ({ port: original, failure, costUsd: job.costUsd });

  const resolutions: ResolvedPick[] = [];
  let { tip, conflict, notes = [], idleLines = [] } = original;
  let failure: AgentFailure | undefined;
  while (conflict) {
    const pick = required(picks[conflict.index]);
    const pr = options.addedFrom?.get(pick) ?? unit.prs[pick.step];
    try {
      resolutions.push(await resolvePick(workspace, job, template, original, { onto: tip, pick, pr, conflict }));
    } catch (error) {
      failure = asAgentFailure(error);
      break;
    }
    const next: number = conflict.index + 1;
    const rest = await pickAndCompare(repo, original, required(resolutions.at(-1)).tip, picks.slice(next));
    tip = rest.tip;
    notes = [...notes, ...(rest.notes ?? [])];
    idleLines = unique([...idleLines, ...(rest.idleLines ?? [])]);
    conflict = rest.conflict && { ...rest.conflict, index: rest.conflict.index + next };
  }
  if (failure && (resolutions.length === 0 || failure instanceof LacksPrerequisites)) return rolledBack(failure);
  // Whether the base has the change already is for a person to say.
  if ((await changedFiles(repo, start, tip)).length === 0) {
    return rolledBack(failure ?? new AgentFailure("gave_up", "the agent's resolution leaves nothing of the change"));
  }

  const sourceFiles: string[] = [];
  for (const { commit } of picks) {
    sourceFiles.push(...(await changedFiles(repo, commit.parents[0] ?? start, commit.sha)));
  }
  try {
    const files = resolutions.flatMap((resolution) => resolution.files);
    const finished = await buildAndReport(repo, job, { tip, files, sourceFiles });
    job.keep();
    const ai_dropped = unique(resolutions.flatMap(({ dropped }) => dropped));
    const agent = { ...finished.agent, ai_dropped, mode: unit.mode };
    // What was traced of the first conflict says nothing of the port once that conflict is gone.
    const port = {
      ...original,
      tip: finished.tip,
      conflict,
      notes,
      idleLines,
      buildFailed: !!finished.red,
      agent,
      trace: undefined,
    };
    return { port, failure: finished.red ?? failure, costUsd: job.costUsd };
  } catch (error) {
    return rolledBack(asAgentFailure(error));
  }
}
