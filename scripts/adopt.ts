#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun } from "../lib/cli/flags.ts";
import { openProject } from "../lib/project/project.ts";

const about = {
  summary: "Bind the project's state to a config that has moved",
  json: "`name`, `config`, `state` and `dry_run`",
};

export default command(import.meta, { ...about, flags: { dryRun } }, async (options) => {
  using project = await openProject(options, { session: "unread", adopt: true });
  const { config, state, paths } = project;
  return {
    data: { name: config.name, config: paths.config, state: state.path, dry_run: options.dryRun },
    text: `${state.path} ${options.dryRun ? "would belong" : "now belongs"} to ${paths.config}`,
  };
});
