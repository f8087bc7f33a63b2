#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { readRefs } from "../lib/git/refs.ts";
import { fetchOrigin } from "../lib/git/remote.ts";
import { parsePrUrl, repoUrl, sameRepo } from "../lib/github/address.ts";
import { readPull } from "../lib/github/pulls.ts";
import { trackedPorts } from "../lib/port/observe/open-ports.ts";
import { isStuck, orFailure, targetTip } from "../lib/port/one-off/port.ts";
import { rebasePull } from "../lib/port/one-off/rebase.ts";
import { leftAloneResult } from "../lib/port/publish/publish.ts";
import { openProject } from "../lib/project/project.ts";
import { openStandalone } from "../lib/project/standalone.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { fail } from "../lib/system/errors.ts";
import { checkIdOrPrUrl } from "../lib/unit/entry.ts";
import { reportPass } from "../lib/unit/result.ts";

const flags = {
  target: flag.required("<branch>", "The branch of origin to move to"),
  pr: flag.text("<url>", "Only this PR of origin, tracked or not; needs no config"),
  only: flag.text("<url-or-id>", "Only the tracked unit with this id, branch, source PR or port PR"),
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled is set"),
  workDir,
  dryRun,
};

const summary = "Move open port PRs to another base: open a new PR for each, and close the old one";

export default command(import.meta, { summary, flags }, async (options) => {
  const { target, only } = options;
  const named = options.pr === undefined ? undefined : parsePrUrl(options.pr);
  if (options.pr !== undefined && !named) fail("usage", `--pr: ${options.pr} is not the URL of a PR`);
  if (named && only !== undefined) fail("usage", "--only and --pr cannot be used together");
  checkIdOrPrUrl("--only", only);
  using project = named
    ? await openStandalone(options, `${repoUrl(named)}.git`)
    : openProject(options, { session: "unread", readOnly: true });
  if (named && !sameRepo(named, project.origin))
    fail("refused", `${options.pr} is not a PR of origin, ${project.config.origin.remote}`);

  const { open, leftAlone } = named
    ? { open: [{ id: `#${named.number}`, pull: await readPull(project.github, named) }], leftAlone: [] }
    : await trackedPorts(project, only);
  const workspace = await openWorkspace(project, target);
  await fetchOrigin(workspace.repo);
  const refs = await readRefs(workspace.repo);
  targetTip(workspace, refs, target);

  const units = leftAlone.map((unit) => leftAloneResult(project, unit));
  for (const { id, pull } of open) {
    const result = await orFailure(rebasePull(workspace, refs, pull, options.resolveConflicts));
    units.push({ id, title: pull.title, sources: [pull.url], ...result });
  }
  return reportPass({ base: target, dry_run: options.dryRun, units }, units.some(isStuck));
});
