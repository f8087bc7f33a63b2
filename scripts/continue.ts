#!/usr/bin/env bun
import { command, type Report } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { eachPass, observeTargets, onlyPass, pickPorts, requireAll } from "../lib/pass/pass.ts";
import { forecastPorts, publishPorts } from "../lib/pass/publish.ts";
import { forgetResolved } from "../lib/port/manual/continue.ts";
import type { Project } from "../lib/project/project.ts";
import { warn } from "../lib/system/output/output.ts";
import { continueCherryPick } from "../lib/targets/cherry-pick.ts";
import { isIdle, isUnfinished, portsToContinue, takeFixes, withUnchanged } from "../lib/targets/continue.ts";
import { locate, unitFlags } from "../lib/targets/locate.ts";
import { findPorts } from "../lib/targets/open.ts";
import { recordEnd, recordStart, sessionTarget, tellProject } from "../lib/targets/project.ts";
import { reportRun } from "../lib/unit/report.ts";

const flags = {
  ...unitFlags,
  origin,
  workDir,
  resolveConflicts: flag.eitherOr(
    true,
    "Let the agent resolve conflicts in the picks that follow a fix, if ai_resolve.enabled is set",
  ),
  ignoreStalls: flag.toggle("Send units to the agent even though it failed on the same input before"),
  dryRun,
};

const about = {
  summary: "Push a conflict that you have fixed, and open its PR",
  details: "In a project it also opens the PRs that are missing, and in sequential mode it ports the next PR.",
  examples: {
    continue: "Finish what `releasy resolve` began",
    "continue 12 1.0": "Open the PR for a fix that was pushed with plain git",
  },
  fails: "a port is still in conflict or does not build, a push or PR fails, or nothing is tracked",
  json: "As for `run`, or without a project as for `port`",
};

export default command(import.meta, { ...about, flags }, async (given) => {
  const located = await locate(given, { resumes: true });
  if (located.kind === "cherry-pick") return continueCherryPick(located);
  using targets = await findPorts(located, { session: "optional" }, portsToContinue);
  const { passes, named } = targets.found;

  // One base after the other, as only one of them at a time may use the checkout.
  for (const pass of passes) await eachPass([pass], (one) => takeFixes(one, named));
  await (given.dryRun ? forecastPorts(passes) : publishPorts(passes));
  const unused = await Promise.all(requireAll(passes).map(forgetResolved));
  for (const text of unused) if (text) warn(text);

  const { project } = targets;
  if (project?.policy.sequential && !named && passes.every(isIdle)) return portNext(project);
  const all = passes.map(withUnchanged);
  await targets.conclude(all, { syncsAll: !named });
  return targets.report(all, all.some((pass) => isUnfinished(pass, named)) || (named && unused.some(Boolean)));
});

/** In sequential mode, a `continue` that has no fix to publish is a `run`. */
async function portNext(project: Project): Promise<Report> {
  const passes = await observeTargets([{ ...(await sessionTarget(project)), scope: {} }]);
  await pickPorts(passes);
  if (project.dryRun) await forecastPorts(passes);
  else {
    recordStart(onlyPass(passes));
    await publishPorts(passes);
    recordEnd(onlyPass(passes));
    await tellProject(project, passes, { syncsAll: true });
  }
  return reportRun(onlyPass(passes));
}
