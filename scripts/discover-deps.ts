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
  json: "The report: `base_branch`, `target_sha`, `generated_at`, `candidate_unit_count`, `candidate_pr_count`, `skipped_already_in_target`, `refresh` (`removed_since_last_run`, `added_since_last_run`), `components` (`component_id`, `unit_ids`, `recommend_first`, and `edges` as `[dependent, prerequisite]`), `singletons`, `ai_cost_usd` and `nodes`. A node has `unit_id`, `is_user_group`, `pr_urls`, `pr_titles`, `earliest_merged_at`, `deps`, `verified_deps`, `discovery_method`, `conflict_files_at_discovery`, `conflicting_base_commits`, `cached`, `selected`, `verdict`, `detail`, `bound_reached` and `add_command`. Beside the report: `dry_run`, `mermaid`, `pr_unit`, `report_file`, `overlay_file` and `mermaid_file`",
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  checkLimit(given);
  using project = await openProject(given, { session: "required" });
  const options = await withUrls(project, given);
  const { report, data } = await discover(project, options, outputFiles(project, options));
  return { data, text: asText(report) };
});
