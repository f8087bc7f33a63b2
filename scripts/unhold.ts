#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { openTargets } from "../lib/targets/open.ts";

const about = {
  summary: "Let a PR that is on hold be ported",
  examples: {
    "unhold 12": "Lift the hold on PR 12",
  },
  json: "`url`, `changed`, `dry_run`, and in a project `session`",
};

const flags = { url: flag.argument("url", "A source PR, or the port PR that stands for it"), origin, workDir, dryRun };

export default command(import.meta, { ...about, flags }, async (options) => {
  using targets = await openTargets(options, { session: "required" });
  return await targets.hold(options.url, undefined);
});
