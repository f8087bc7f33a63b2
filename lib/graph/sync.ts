// What other commands do about the graph issue: they heed it before they port, and redraw it at their end.
import type { Project } from "../project/project.ts";
import { rethrowIfInterrupted } from "../system/errors.ts";
import { warn, warnOnFailure } from "../system/output/output.ts";
import { readGraphFile } from "./file.ts";

/** Before new ports: these files must not lack what a maintainer has decided on the issue, such as that a PR stays out. */
export async function requireCurrentPlan(project: Project): Promise<void> {
  const file = project.base ? readGraphFile(project) : undefined;
  if (!file?.issue_url) return;
  const { findGraphIssue, refuseStalePlan } = await import("./issue.ts");
  const issue = await warnOnFailure("read the graph issue", () => findGraphIssue(project, file));
  if (issue?.open) refuseStalePlan(issue, file);
}

/** Trouble with the issue is only a warning. */
export async function syncGraph(project: Project): Promise<void> {
  const { config, base, dryRun } = project;
  if (!config.graph.sync_progress || !base || dryRun) return;
  try {
    const file = readGraphFile(project);
    if (!file?.issue_url) return;
    const [{ drawIssue, requireGraphIssue }, { observePlan }] = await Promise.all([
      import("./issue.ts"),
      import("./plan.ts"),
    ]);
    const issue = await requireGraphIssue(project, file);
    project.state.save();
    if (issue.open) await drawIssue(await observePlan(project), file, issue);
  } catch (thrown) {
    const { code, message, remedy: own } = rethrowIfInterrupted(thrown);
    const remedy =
      code === "refused" || code === "not_found" ? own : "The next command tries again, as does `releasy graph sync`.";
    warn(`the graph issue is not up to date: ${message}. ${remedy}`);
  }
}
