#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { requireBase } from "../lib/project/workspace.ts";
import { selectUnits } from "../lib/session/select.ts";
import { reportBranches } from "../lib/standalone/pass/report.ts";
import { openRepository, requireBranches } from "../lib/standalone/repo/repository.ts";
import { namedUnits } from "../lib/standalone/wanted/sources.ts";
import { fail } from "../lib/system/errors.ts";
import { plural } from "../lib/system/text.ts";
import { foresee, namedOn, needsWork, openWanted } from "../lib/targets/check/check.ts";
import { postForecasts } from "../lib/targets/check/post.ts";
import { projectBeside } from "../lib/targets/open.ts";

const flags = {
  source: flag.optionalArgument("pr", "12, '#12', owner/repo#12, a URL or a SHA; several as 12,15"),
  branches: flag.arguments(
    "branch",
    "The branches to try (default: those that its labels name, and the base of a project that selects it)",
  ),
  all: flag.toggle(
    "Every open PR that a label or the session wants on a branch; with --post, those whose head has no forecast yet",
  ),
  post: flag.toggle("Write the forecast to the PR: as a neutral check run, or if the token cannot, in a comment"),
  strict: flag.toggle("Exit 1 for a conflict, a missing name or a follow-up"),
  origin,
  workDir,
  dryRun,
};

const rules: Rules<typeof flags> = [{ flag: "all", excludes: ["source"], message: "--all takes no PR" }];

const about = {
  summary: "Say whether a PR would port cleanly, even before its merge",
  examples: {
    "check 12 1.0 2.0": "Try PR 12 on both branches, and write nothing",
  },
  fails: "a pick cannot be tried. Without --strict, a conflict exits 0",
  json: "As for `port`",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  const { source, all, post, strict } = options;
  if (source === undefined && !all) fail("usage", "name a PR, as in `releasy check 12 1.0 2.0`, or pass --all");
  const posts = post && !options.dryRun;
  using project = await projectBeside(options);
  const repository = await openRepository({ ...options, dryRun: !posts });
  const session = project && {
    workspace: { ...project, repo: repository.repo, base: requireBase(project) },
    selection: await selectUnits(project, {}, { some: true }),
  };

  const branches = requireBranches(repository, options.branches);
  const named =
    source === undefined
      ? await openWanted(repository, session, { untold: post })
      : namedOn(repository, session, await namedUnits(repository, source), branches);
  const units = await foresee(repository, session, named);
  if (posts) await postForecasts(repository, named, units);

  const count = strict ? units.filter(needsWork).length : 0;
  const problems = count ? [`${plural(count, "port needs", "ports need")} work.`] : [];
  return reportBranches({ dry_run: options.dryRun, units }, problems);
});
