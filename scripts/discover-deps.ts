#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { discover } from "../lib/deps/discover/discover.ts";
import { asText } from "../lib/deps/discover/draw.ts";
import { checkLimit, depsFlags as flags, depsRules as rules } from "../lib/deps/discover/flags.ts";
import { outputFiles } from "../lib/deps/discover/outputs.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { openProject } from "../lib/project/project.ts";

const about = {
  summary: "Find the PRs that each selected PR needs first",
  examples: {
    "discover-deps --pr 12": "Show what PR 12 needs, and write nothing",
  },
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  checkLimit(given);
  using project = await openProject(given, { session: "required" });
  const options = await withUrls(project, given);
  const { report, data } = await discover(project, options, outputFiles(project, options));
  return { data, text: asText(report) };
});
