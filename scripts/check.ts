#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { foresee, needsWork, openLabelled } from "../lib/standalone/check/check.ts";
import { postForecasts } from "../lib/standalone/check/post.ts";
import { reportBranches } from "../lib/standalone/pass/report.ts";
import { openRepository, requireBranches } from "../lib/standalone/repo/repository.ts";
import { namedUnits } from "../lib/standalone/wanted/sources.ts";
import { pairsOf } from "../lib/standalone/wanted/wanted.ts";
import { fail } from "../lib/system/errors.ts";
import { plural } from "../lib/system/text.ts";

const flags = {
  source: flag.optionalArgument("pr", "12, '#12', owner/repo#12, a URL or a SHA; several as 12,15"),
  branches: flag.arguments("branch", "The branches to try (default: those that its labels name)"),
  all: flag.toggle("Every open PR whose labels name a branch; with --post, those whose head has no forecast yet"),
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
  const repository = await openRepository({ ...options, dryRun: !posts });

  const branches = requireBranches(repository, options.branches);
  const named =
    source === undefined
      ? await openLabelled(repository, { untold: post })
      : pairsOf(repository, await namedUnits(repository, source), branches);
  const units = await foresee(repository, named);
  if (posts) await postForecasts(repository, named, units);

  const count = strict ? units.filter(needsWork).length : 0;
  const problems = count ? [`${plural(count, "port needs", "ports need")} work.`] : [];
  return reportBranches({ dry_run: options.dryRun, units }, problems);
});
