#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { openTargets } from "../lib/targets/open.ts";

const about = {
  summary: "Keep a PR from being ported for now",
  details:
    "In a project the hold goes into the session file, and covers the PR's group. Without one it covers all branches.",
  examples: {
    "hold 12 --reason 'needs a fix'": "Have each pass leave PR 12 alone",
  },
  fails: "the PR is excluded, or without a project, if origin refuses the record of the hold",
  json: "`url`, `reason`, `changed`, `dry_run`, and in a project `session`",
};

const flags = {
  url: flag.argument("url", "A source PR, or the port PR that stands for it"),
  reason: flag.text("<text>", "Why; each pass shows it"),
  origin,
  workDir,
  dryRun,
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using targets = await openTargets(options, { session: "required" });
  return await targets.hold(options.url, { reason: options.reason?.trim() });
});
