// Writes a unit's progress in the keys of the state file. It reads only its arguments and changes nothing.

import { entryKeys, type Status, type UnitState } from "../../project/schema/state.ts";
import { withChanges } from "../../project/state/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { portBranchName } from "../../unit/branch.ts";
import { costOf } from "../../unit/decide.ts";
import { knownSourceKeys, SOURCE_KEYS } from "../../unit/keys.ts";
import { KEPT_BY, withOnly } from "../../unit/port-record.ts";
import type { Progress } from "../observe/progress.ts";
import { keysOf } from "../standing/standing.ts";
import { keysAfterEnd } from "./ended.ts";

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
