#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { reportBranches } from "../lib/standalone/pass/report.ts";
import { openRepository } from "../lib/standalone/repo/repository.ts";
import { fail } from "../lib/system/errors.ts";
import { oneLine } from "../lib/system/text.ts";
import { findAccepted, resultOfAccepted, saveAccepted } from "../lib/targets/audit/accept.ts";
import { projectBeside } from "../lib/targets/open.ts";

const flags = {
  source: flag.optionalArgument("pr", "The source PR, its port PR, a SHA or a project's unit; several as 12,15"),
  base: flag.optionalArgument("branch", "The branch (default: a project's base, or the only one that wants the PR)"),
  all: flag.toggle("In place of the PRs: every one that is partial or reverted on the branch"),
  reason: flag.text("<text>", "Why; `audit` shows it"),
  by: flag.text("<name>", "Who accepts it (default: the token's account)"),
  origin,
  workDir,
  dryRun,
};

const about = {
  summary: "Record that a branch has all that it needs of a PR",
  details:
    "Use it for a port that leaves something out on purpose, for a revert that is meant, and for a port that RelEasy does not recognise. It covers what the branch lacks now, and no later loss.",
  examples: {
    "accept 12,15 1.0 --reason 'no tests on 1.0'": "Accept the ports of PRs 12 and 15 as they are",
    "accept --all 1.0 --dry-run": "List what a repo's first day would accept",
  },
  fails: "a PR or the branch does not exist, or without a project, if origin refuses the record",
  json: "`dry_run` and `units`, each with its `base`, the `outcome` `accepted` or `unchanged`, and in `detail` what it lacks",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  const { source, all, dryRun: dry_run } = options;
  if (all && options.base !== undefined)
    fail("usage", "--all takes a branch and no PR, as in `releasy accept --all 1.0`");
  const names = all ? undefined : (source ?? "").split(",").filter((name) => name.trim());
  if (names?.length === 0) fail("usage", "name a PR, as in `releasy accept 12 1.0`, or pass --all");

  using project = await projectBeside(options);
  const repository = await openRepository(options);
  const [by, reason] = [oneLine(options.by ?? repository.viewer), oneLine(options.reason ?? "") || undefined];
  const accepted = await findAccepted(repository, project, { names, base: all ? source : options.base, by, reason });
  if (!dry_run) await saveAccepted(repository, options, accepted);
  return reportBranches({ dry_run, units: accepted.map((one) => resultOfAccepted(repository, one)) }, []);
});
