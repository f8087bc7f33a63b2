// The report of `discover-deps`, as JSON and as a file.
import type { Sha } from "../../git/repo.ts";
import { toYaml } from "../../project/yaml/file.ts";
import { writeAtomically } from "../../system/files.ts";
import { warnings } from "../../system/output/output.ts";
import { listSome, plural } from "../../system/text.ts";
import { commandsFor } from "../../unit/advice.ts";
import type { Destination } from "../../unit/branch.ts";
import { type OverlayChanges, sortedIds } from "../overlay.ts";
import { isOpen, prsOf, type SearchFinding, type SearchVerdict, withNeeds } from "../search/finding.ts";
import { componentsOf, cutVertices, earliestMerge, type Node } from "./nodes.ts";

export type NodeReport = {
  unit_id: string;
  is_user_group: boolean;
  pr_urls: string[];
  pr_titles: string[];
  earliest_merged_at?: string;
  deps: string[];
  discovery_method: string;
  conflict_files_at_discovery: string[];
  cached: boolean;
  selected: boolean;
  verdict: SearchVerdict;
  detail: string;
  verified_deps: string[];
  conflicting_base_commits: Sha[];
  bound_reached?: true;
  add_command?: string;
};

type ComponentReport = { component_id: string; unit_ids: string[]; recommend_first: string[]; edges: string[][] };

export type DepsReport = {
  base_branch: string;
  target_sha: Sha;
  generated_at: string;
  candidate_unit_count: number;
  candidate_pr_count: number;
  skipped_already_in_target: string[];
  refresh: OverlayChanges;
  components: ComponentReport[];
  singletons: string[];
  nodes: NodeReport[];
  ai_cost_usd?: number;
};

type Facts = {
  baseTip: Sha;
  candidates: SearchFinding[];
  nodes: Node[];
  refresh: OverlayChanges;
  /** The ids of the units whose port branch is cached. */
  cached: Set<string>;
  /** The URLs of the PRs in the overlay. */
  listed: Set<string>;
};

export function reportOf(to: Destination, { baseTip, candidates, nodes, refresh, cached, listed }: Facts): DepsReport {
  const components = componentsOf(nodes);
  const joined = new Set(components.flat());
  const inTarget = candidates.filter(({ verdict }) => verdict === "in_target");
  return {
    base_branch: to.base,
    target_sha: baseTip,
    generated_at: new Date().toISOString().replace(/\.\d+Z$/, "+00:00"),
    candidate_unit_count: candidates.length,
    candidate_pr_count: candidates.flatMap(prsOf).length,
    skipped_already_in_target: inTarget.map(({ change }) => change.id).sort(),
    refresh,
    components: components.map((members, index) => ({
      component_id: `wcc-${index + 1}`,
      unit_ids: members.map(({ change }) => change.id),
      recommend_first: sortedIds(cutVertices(members)),
      edges: members.flatMap(({ change, needs }) => sortedIds(needs).map((need) => [change.id, need])).sort(),
    })),
    singletons: sortedIds(nodes.filter((node) => !joined.has(node))),
    nodes: nodes.map((node) => nodeReport(node, cached.has(node.change.id), listed, to)),
    ai_cost_usd: candidates.reduce((sum, { costUsd = 0 }) => sum + costUsd, 0) || undefined,
  };
}

/** The file leaves out what is empty, and `cached` where it is false. */
export function writeReport(path: string, { components, singletons, nodes, ...head }: DepsReport): void {
  const isEmpty = (value: unknown): boolean => typeof value === "object" && Object.keys(value ?? {}).length === 0;
  const filled = (keys: object): object => Object.fromEntries(Object.entries(keys).filter(([, one]) => !isEmpty(one)));
  const top = filled({ ...head, refresh: filled(head.refresh), warnings: warnings(), components, singletons });
  const listed = nodes.map((node) => filled({ ...node, cached: node.cached || undefined }));
  writeAtomically(path, toYaml({ ...top, nodes: listed }));
}

function nodeReport(node: Node, cached: boolean, listed: Set<string>, to: Destination): NodeReport {
  const { id, unit, title, selected } = node.change;
  const prs = prsOf(node);
  const { select, pass } = commandsFor(id, { pr_url: prs[0]?.url }, to);
  return {
    unit_id: id,
    is_user_group: !!unit && unit.kind !== "pr",
    pr_urls: prs.map(({ url }) => url),
    pr_titles: prs.length ? prs.map((pr) => pr.title) : [title],
    earliest_merged_at: earliestMerge(node),
    deps: sortedIds(node.needs),
    discovery_method: node.agentStep ?? methodOf(node),
    conflict_files_at_discovery: node.files,
    cached,
    selected,
    verdict: node.verdict,
    detail: detailOf(node),
    verified_deps: sortedIds(node.verified),
    conflicting_base_commits: node.baseCommits,
    bound_reached: (isOpen(node) && node.bounded) || undefined,
    add_command:
      !selected && prs[0] && !listed.has(prs[0].url) && node.verdict !== "in_target"
        ? select
          ? `${select} ${prs[0].url}`
          : pass
        : undefined,
  };
}

function methodOf({ verdict }: Node): string {
  if (verdict === "clean" || verdict === "in_target") return "trial-clean";
  return verdict === "cut_off" ? "depth-cutoff" : "git-graph";
}

function detailOf({ change, verdict, needs, files, baseCommits, bounded }: Node): string {
  const conflicts = `conflicts in ${listSome(files, 3)}`;
  const named = needs.map(
    (need) => need.change.id + (need.verdict === "base_conflict" ? " (which conflicts with the base)" : ""),
  );
  const likely = needs.length ? `; likely needs ${listSome(named)}` : "";
  const limit = bounded ? "the bound on its work" : "--max-depth";
  switch (verdict) {
    case "clean":
      return "applies alone";
    case "in_target":
      return "already in the target";
    case "verified":
      return `applies after ${plural(withNeeds(needs).length, "prerequisite")}`;
    case "base_conflict":
      return `${conflicts}; the base changed those lines in ${listSome(baseCommits.map((sha) => sha.slice(0, 12)))}${likely}${bounded ? `; the search stopped at ${limit}` : ""}`;
    case "unverified":
      return `${conflicts}${likely || "; no prerequisite was found"}`;
    case "cut_off":
      return files.length ? `${conflicts}${likely}; the search stopped at ${limit}` : `beyond ${limit}`;
    case "ai_resolved":
      return `${conflicts}; the agent resolved that without a prerequisite`;
    case "failed":
      return change.failure ?? "";
  }
}
