// The flags of `discover-deps` and `graph discover`.
import { dryRun, flag, workDir } from "../../cli/flags.ts";
import type { Rules } from "../../cli/rules.ts";
import { DEFAULT_DEPTH } from "../search/search.ts";

export const depsFlags = {
  onto: flag.text("<ver>", "Version label that names the base when target_branch is unset; never read as a git ref"),
  workDir,
  output: flag.text("<path>", "Where the report goes (default: discover-deps.<base>.yaml beside the config)", {
    short: "o",
  }),
  depsFile: flag.text("<path>", "Where the overlay goes (default: where the session reads it from)"),
  write: flag.negated("Write no overlay, cache no branch, and do not let the agent resolve conflicts"),
  asGroups: flag.toggle(
    "In the overlay, make one group of each PR and its proven prerequisites, so that they get one PR",
  ),
  mermaid: flag.text("<file>", "Also write the graph as a Mermaid flowchart"),
  ai: flag.negated("Never ask the agent"),
  maxDepth: flag.integer("<N>", `Levels of prerequisites to try outside the session (default: ${DEFAULT_DEPTH})`),
  limit: flag.integer("<N>", "Only the newest N units", 1),
  pr: flag.prUrl("Only this source or port PR, selected or not, and what it needs; implies --no-write"),
  includeAlreadyMerged: flag.toggle("List the units that the base has already, too"),
  dryRun,
};

export const depsRules: Rules<typeof depsFlags> = [
  { flag: "depsFile", excludes: ["write"] },
  { flag: "asGroups", excludes: ["write", "pr"] },
  { flag: "pr", excludes: ["depsFile", "limit"] },
];
