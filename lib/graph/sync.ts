// What other commands do about the graph issue: they heed it before they port, and redraw it at their end.
import { selectUnits } from "../port/select/select.ts";
import type { Project } from "../project/project.ts";
import { loadSession } from "../project/session/load.ts";
import { rethrowIfInterrupted } from "../system/errors.ts";
import { warn, warnOnFailure } from "../system/output.ts";
import type { Unit } from "../unit/unit.ts";
import { readGraphFile } from "./file.ts";

/** Before new ports: these files must not lack what a maintainer has decided on the issue, such as that a PR stays out. */
export async function requireCurrentPlan(project: Project): Promise<void> {
  const file = project.base ? readGraphFile(project) : undefined;
  if (!file?.issue_url) return;
  const { findGraphIssue, refuseStalePlan } = await import("./issue.ts");
  const issue = await warnOnFailure("read the graph issue", () => findGraphIssue(project, file));
  if (issue?.open) refuseStalePlan(issue, file);
}

/** `selected` saves asking GitHub for the session's units again. Trouble with the issue is only a warning. */
export async function syncGraph(given: Project, selected?: Unit[]): Promise<void> {
  const { config, base, dryRun, paths } = given;
  if (!config.graph.sync_progress || !base || dryRun) return;
  try {
    const file = readGraphFile(given);
    if (!file?.issue_url) return;
    const { drawIssue, requireGraphIssue } = await import("./issue.ts");
    const issue = await requireGraphIssue(given, file);
    const project = given.hasSession ? given : { ...given, session: loadSession(given, paths.session, base).session };
    if (issue.open) await drawIssue({ project, units: selected ?? (await selectUnits(project)).all }, file, issue);
  } catch (thrown) {
    const { message, remedy = "The next command tries again, as does `releasy graph sync`." } =
      rethrowIfInterrupted(thrown);
    warn(`the graph issue is not up to date: ${message}. ${remedy}`);
  }
}
