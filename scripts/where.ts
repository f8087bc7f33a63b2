#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { loadConfig } from "../lib/project/config.ts";
import { statePath } from "../lib/project/state/state.ts";

const about = {
  summary: "Print the path of the project's state file",
  json: "`path`",
};

export default command(import.meta, { ...about, flags: {} }, async (options) => {
  const path = statePath(loadConfig(options.config).config.name);
  return { data: { path }, text: path };
});
