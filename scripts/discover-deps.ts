#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { cacheBranches } from "../lib/deps/branches.ts";
import { chooseCandidates } from "../lib/deps/candidates.ts";
import { asMermaid, asText } from "../lib/deps/draw.ts";
import { buildGraph } from "../lib/deps/graph.ts";
import { provenGroups } from "../lib/deps/groups.ts";
import { outputFiles } from "../lib/deps/outputs.ts";
import { overlayChanges, overlayGroups, writeOverlay } from "../lib/deps/overlay.ts";
import { reportOf, writeReport } from "../lib/deps/report.ts";
import { DEFAULT_DEPTH, Search } from "../lib/deps/search.ts";
import { settleUnexplained } from "../lib/deps/unexplained.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { fetchSources } from "../lib/port/sources/fetch.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { fail } from "../lib/system/errors.ts";
import { writeAtomically } from "../lib/system/files.ts";
import { note, progress, warn } from "../lib/system/output.ts";
import { plural } from "../lib/system/text.ts";

const flags = {
  onto: flag.text("<ver>", "Version label that names the base when target_branch is unset; never read as a git ref"),
  workDir,
  output: flag.text("<path>", "Where the report goes (default: discover-deps.<base>.yaml beside the config)", {
    short: "o",
  }),
  depsFile: flag.text("<path>", "Where the overlay goes (default: where the session reads it from)"),
  write: flag.negated("Write no overlay, cache no branch, and leave the resolver out"),
  asGroups: flag.toggle(
    "In the overlay, make one group of each PR and its proven prerequisites, so that they get one PR",
  ),
  mermaid: flag.text("<file>", "Also write the graph as a Mermaid flowchart"),
  ai: flag.negated("Never ask the agent"),
  maxDepth: flag.integer("<N>", `Levels of prerequisites to try outside the session (default: ${DEFAULT_DEPTH})`),
  limit: flag.integer("<N>", "Only the newest N units"),
  pr: flag.prUrl("Only this source or port PR, selected or not, and what it needs; implies --no-write", {
    mayBeEmpty: true,
  }),
  includeAlreadyMerged: flag.toggle("List the units that the base has already, too"),
  dryRun,
};

const rules: Rules<typeof flags> = [
  { flag: "depsFile", excludes: ["write"] },
  { flag: "asGroups", excludes: ["write", "pr"] },
  { flag: "pr", excludes: ["depsFile", "limit"] },
];

const summary = "Find the PRs that each selected PR needs before it applies";

export default command(import.meta, { summary, flags, rules }, async (given) => {
  if (given.limit === 0) fail("usage", "--limit must be at least 1");

  using project = await openProject(given, { session: "required" });
  const options = await withUrls(project, given);
  const files = outputFiles(project, options);
  const [workspace, { selected, candidates }] = await Promise.all([
    openWorkspace(project),
    chooseCandidates(project, options),
  ]);
  const fetched = await fetchSources(workspace, candidates);

  progress(`Trying ${plural(candidates.length, "unit")} on ${workspace.base}`);
  const search = new Search(workspace, fetched, selected, options.maxDepth);
  const ask = options.ai && project.config.ai_resolve.enabled && !options.dryRun;
  const searched = await search.examine(candidates);
  const findings = await settleUnexplained(workspace, fetched, search, searched, { ask, resolve: files.caches });
  for (const { change } of findings) if (change.failure) warn(`${change.id} was not tried: ${change.failure}`);

  const listed = findings.filter(
    ({ verdict }) => verdict !== "in_target" || options.includeAlreadyMerged || options.pr,
  );
  const nodes = await buildGraph(search, listed, selected);
  const groups = overlayGroups(nodes, options.asGroups ? await provenGroups(search, nodes) : []);
  const report = reportOf({
    base: workspace.base,
    baseTip: fetched.baseTip,
    candidates: findings,
    nodes,
    refresh: overlayChanges(files.overlay, groups),
    listed: new Set(groups.flatMap(({ prs }) => prs)),
    cached: files.caches ? await cacheBranches(workspace, fetched, findings) : new Set(),
  });
  const mermaid = asMermaid(report);

  if (!options.dryRun) {
    if (files.overlay) await writeOverlay(files.overlay, workspace.base, report.generated_at, groups);
    if (files.report) writeReport(files.report, report);
    if (files.mermaid) writeAtomically(files.mermaid, mermaid);
  }
  const paths = { report_file: files.report, overlay_file: files.overlay, mermaid_file: files.mermaid };
  for (const path of Object.values(paths)) if (path) note(`${options.dryRun ? "Would write" : "Wrote"} ${path}`);
  const pr_unit = options.pr && candidates[0]?.id;
  return { data: { dry_run: options.dryRun, pr_unit, ...report, mermaid, ...paths }, text: asText(report) };
});
