// Which ports `continue` takes up, and when it has finished them.
import { existsSync } from "node:fs";

import type { Observed, Pass } from "../pass/pass.ts";
import { checkFixes } from "../port/manual/continue.ts";
import type { Project } from "../project/project.ts";
import type { State } from "../project/state/state.ts";
import type { Workspace } from "../project/workspace.ts";
import { fail, required } from "../system/errors.ts";
import { adviceFor } from "../unit/advice.ts";
import { requireEntry } from "../unit/entry.ts";
import { inOrder, resultOf } from "../unit/result.ts";
import { awaitsContinue, isStuck, statusName } from "../unit/status.ts";
import { giveUp, type PortName, type Targets } from "./ports.ts";

/** For a name that may mean several bases, those on which a fix was begun. */
export async function portsToContinue(targets: Targets, port?: PortName): Promise<{ passes: Pass[]; named: boolean }> {
  const { context, project } = targets;
  const before = new Map(context.state.entries);
  const isSequence = !port && !!project?.policy.sequential;
  if (isSequence) requireSequence(project);
  const all = await targets.observe(port);
  if (!port) {
    if (all.length === 0 || (!isSequence && context.state.entries.size === 0))
      fail("state", "nothing is tracked yet", { remedy: "Start with `releasy run`." });
    return { passes: all, named: false };
  }

  // Where several bases are meant, as by `/releasy continue`, a port that needs nothing is no mistake.
  for (const { workspace, ids } of project ? all : []) requireUnfinished(workspace, required(ids[0]), before);
  const begun = all.filter(({ workspace, facts, ids: [id = ""] }) => {
    const { local, remote } = facts?.progress.get(id)?.branch ?? {};
    return workspace.state.get(id)?.status === "conflict" && (local ?? remote);
  });
  return { passes: begun.length ? begun : all, named: true };
}

function requireSequence({ config, paths }: Project): void {
  if (!config.target_branch) fail("config", `sequential mode needs target_branch in ${paths.config}`);
  if (!existsSync(paths.session)) fail("config", `sequential mode needs the session file ${paths.session}`);
}

/** `before` are the entries as the command found them: a conflict that has ended since is no mistake of the user's. */
function requireUnfinished(workspace: Workspace, name: string, before: State["entries"]): void {
  const { id, entry } = requireEntry(workspace.state, name);
  if (isStuck(entry.status) || isStuck(before.get(id)?.status) || (awaitsContinue(entry) && entry.publishing)) return;
  const { remedy } = adviceFor(id, entry, workspace);
  fail("refused", `${id} is not in conflict; its status is ${statusName(entry)}`, {
    remedy: remedy && `Try \`${remedy}\`.`,
  });
}

/** For a port that is `named`, any commit made by hand counts as the fix. */
export async function takeFixes(pass: Observed, named: boolean): Promise<void> {
  const { workspace, facts } = pass;
  const { state } = workspace;
  pass.ids = pass.ids.filter((id) => named || awaitsContinue(required(state.get(id))));
  pass.work = await checkFixes(workspace, facts, pass.ids, named);

  // With no state file, only a skip can record that someone has found the whole change needless.
  const needless = pass.work.ports.filter(
    ({ kind, start, tip, conflict }) => !state.path && kind === "fresh" && start === tip && !conflict,
  );
  for (const { unit } of needless) {
    giveUp(workspace, unit.id, "its conflict was resolved to no change");
    pass.work.leftAlone.push({ id: unit.id, unit, outcome: "skipped" });
  }
  pass.work.ports = pass.work.ports.filter((port) => !needless.includes(port));
}

/** No fix was published, and none was turned down. */
export function isIdle({ work, results }: Pass): boolean {
  const turnedDown = work.leftAlone.some(({ outcome, reason }) => outcome === "conflict" && reason);
  return !turnedDown && results.every(({ outcome }) => ["unchanged", "conflict", "passed_over"].includes(outcome));
}

/** A command that names no port reports on all that are tracked. */
export function withUnchanged(pass: Pass): Pass {
  const { workspace, selection, results } = pass;
  const ids = selection.narrowed ? pass.ids : [...workspace.state.entries.keys()];
  const unchanged = ids.map((id) => resultOf(id, "unchanged", workspace.state.get(id), workspace));
  return { ...pass, results: inOrder([...results, ...unchanged], ids) };
}

export function isUnfinished({ workspace, facts, results }: Pass, named: boolean): boolean {
  return results.some(({ id, status, outcome }) => {
    const isUnpicked = status === "branch_created" && outcome === "unchanged" && !workspace.state.get(id)?.branch_tip;
    return named
      ? isStuck(status) || outcome === "passed_over" || isUnpicked
      : isStuck(status) && facts?.progress.get(id)?.wanted;
  });
}
