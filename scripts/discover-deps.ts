#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag, origin } from "../lib/cli/flags.ts";
import { discover } from "../lib/deps/discover/discover.ts";
import { asText } from "../lib/deps/discover/draw.ts";
import { depsFlags, depsRules as rules } from "../lib/deps/discover/flags.ts";
import { outputFiles, outputsWithoutProject } from "../lib/deps/discover/outputs.ts";
import { requireBase } from "../lib/project/workspace.ts";
import { branchMeant } from "../lib/standalone/repo/labels.ts";
import { fail, required } from "../lib/system/errors.ts";
import { openTargets } from "../lib/targets/open.ts";

const flags = {
  base: flag.optionalArgument("base", "Without a project: only this branch (default: each on which a port is wanted)"),
  ...depsFlags,
  origin,
};

const about = {
  summary: "Find the PRs that each selected PR needs first",
  details: "Without a project it examines what `port --all` would look at, and writes only the files that you name.",
  examples: {
    "discover-deps --pr 12": "Show what PR 12 needs, and write nothing",
  },
  json: "The report: `base_branch`, `target_sha`, `generated_at`, `candidate_unit_count`, `candidate_pr_count`, `skipped_already_in_target`, `refresh` (`removed_since_last_run`, `added_since_last_run`), `components` (`component_id`, `unit_ids`, `recommend_first`, and `edges` as `[dependent, prerequisite]`), `singletons`, `ai_cost_usd` and `nodes`. A node has `unit_id`, `is_user_group`, `pr_urls`, `pr_titles`, `earliest_merged_at`, `deps`, `verified_deps`, `discovery_method`, `conflict_files_at_discovery`, `conflicting_base_commits`, `cached`, `selected`, `verdict`, `detail`, `bound_reached` and `add_command`. Beside the report: `dry_run`, `mermaid`, `pr_unit`, `report_file`, `overlay_file` and `mermaid_file`. Without a project: `dry_run`, and in `reports` all that for each branch",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  using targets = await openTargets(options, { session: "required" });
  const { project } = targets;
  if (project) {
    if (options.base !== undefined && !branchMeant(options.base, [requireBase(project)]))
      fail("not_found", `this project ports onto ${project.base}, and not onto ${options.base}`);
    const files = outputFiles(project, options);
    const { report, data } = await discover(
      required((await targets.candidates(options))[0]),
      options,
      files,
      project.session,
    );
    return { data, text: asText(report) };
  }

  const all = await targets.candidates(options);
  const files = outputsWithoutProject(
    options,
    all.map(({ workspace }) => workspace.base),
  );
  const found = [];
  for (const target of all) found.push(await discover(target, options, files));
  return {
    data: { dry_run: options.dryRun, reports: found.map(({ data }) => data) },
    text: found.map(({ report }) => asText(report)).join("\n\n") || "No label or request asks for a port.",
  };
});
