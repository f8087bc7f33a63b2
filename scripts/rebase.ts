#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { readRefs } from "../lib/git/refs.ts";
import { fetchOrigin } from "../lib/git/remote/remote.ts";
import { readOwnPull } from "../lib/pass/open-ports.ts";
import { oneOffWorkspace, orFailure, targetTip } from "../lib/port/one-off/port.ts";
import { rebasePull } from "../lib/port/one-off/rebase.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { withUrls } from "../lib/session/names.ts";
import { required } from "../lib/system/errors.ts";
import { projectTargets } from "../lib/targets/project.ts";
import { reportPass } from "../lib/unit/report.ts";
import { leftAloneResult } from "../lib/unit/result.ts";
import { isStuck } from "../lib/unit/status.ts";

const flags = {
  target: flag.required("<branch>", "The branch of origin to move to"),
  pr: flag.prUrl("Only this PR of origin, tracked or not; needs no config"),
  only: flag.idOrPrUrl("Only the tracked unit with this id, branch, source PR or port PR"),
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled is set"),
  workDir,
  dryRun,
};

const rules: Rules<typeof flags> = [{ flag: "only", excludes: ["pr"] }];

const about = {
  summary: "Move open port PRs to another base branch",
  details: "It opens a new PR for each, and closes the old one.",
  examples: {
    "rebase --pr 37 --target 2.0": "Move PR 37 to 2.0",
  },
  fails: "a PR conflicts or is from a fork, the build is red, or a push or PR fails",
  json: "As for `run`",
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  const { target } = given;

  using project = await openProject(given, { session: given.pr ? "none" : "optional", readOnly: true });
  const options = await withUrls(project, given);
  const named = options.pr && (await readOwnPull(project, options.pr));
  const { open, leftAlone } = named
    ? { open: [{ id: `#${named.number}`, pull: named }], leftAlone: [] }
    : required((await projectTargets(project, options).openPorts(options))[0]);
  const workspace = await openWorkspace(project, target);
  await fetchOrigin(workspace.repo);
  const refs = await readRefs(workspace.repo);
  targetTip(workspace, refs, target);

  const units = leftAlone.map((unit) => leftAloneResult(project, unit));
  for (const { id, pull } of open) {
    const result = await orFailure(rebasePull(oneOffWorkspace(workspace, target), refs, pull));
    units.push({ id, title: pull.title, sources: [pull.url], ...result });
  }
  const stuck = units.some(({ outcome }) => isStuck(outcome));
  return reportPass({ base: target, dry_run: options.dryRun, units }, stuck);
});
