// Joins the search's findings into one graph.
import { required } from "../../system/errors.ts";
import { reachable } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import type { Unit } from "../../unit/unit.ts";
import { oldestFirst } from "../search/changes.ts";
import { type SearchFinding, withNeeds } from "../search/finding.ts";
import type { Search } from "../search/search.ts";

/** A change's one place in the graph. `verified` holds those of `needs` that a trial has proved. */
export type Node = Omit<SearchFinding, "needs"> & { needs: Node[]; verified: Node[] };

/** Nodes that edges join, prerequisites first. */
export type Component = Node[];

/**
 * Joins findings into a graph without cycles, oldest first, and proves its edges. `selected` brings the edges that
 * the session declares, which ours must not contradict.
 */
export async function buildGraph(search: Search, findings: SearchFinding[], selected: Unit[]): Promise<Node[]> {
  const best = oneForEach(findings).sort(byMergeTime);
  const nodes = new Map(best.map((finding) => [finding.change, { ...finding, needs: [], verified: [] } as Node]));
  const edges = best.flatMap(({ change, needs }) => needs.map((need) => [change, need.change] as const));
  const runsBackward = ([from, to]: (typeof edges)[number]): number => Number(oldestFirst(from, to) < 0);

  const accepted = new Map(selected.map(({ id, dependsOn }) => [id, [...dependsOn]]));
  for (const [from, to] of edges.sort((one, other) => runsBackward(one) - runsBackward(other))) {
    if (reachable([to.id], (id) => accepted.get(id) ?? []).has(from.id)) {
      warn(
        `${from.id} needs ${to.id}, which itself waits for it, so that dependency is left out; put them in one group`,
      );
      continue;
    }
    accepted.set(from.id, [...(accepted.get(from.id) ?? []), to.id]);
    required(nodes.get(from)).needs.push(required(nodes.get(to)));
  }
  await Promise.all([...nodes.values()].map((node) => prove(search, node)));
  return [...nodes.values()];
}

/** An edge is verified if the change applies after all its prerequisites, and does not without that one. */
async function prove(search: Search, node: Node): Promise<void> {
  if (node.needs.length === 0 && node.verdict !== "verified") return;
  const applies = async (needs: SearchFinding[]): Promise<boolean> =>
    !(await search.trial(needs, node.change)).conflict;
  if (!(await applies(node.needs))) {
    if (node.verdict === "verified") node.verdict = "unverified";
    return;
  }
  const all = withNeeds(node.needs);
  const needless = await Promise.all(node.needs.map((need) => applies(all.filter((other) => other !== need))));
  Object.assign(node, { verdict: "verified", baseCommits: [], verified: node.needs.filter((_, at) => !needless[at]) });
}

/** A change can be met at several depths; the finding that counts is the first that was searched in full. */
function oneForEach(roots: SearchFinding[]): SearchFinding[] {
  const chosen = new Map(roots.map((root) => [root.change, root]));
  const queue = new Set(roots);
  for (const { needs } of queue) {
    for (const need of needs) {
      const known = chosen.get(need.change);
      const better = known?.verdict === "cut_off" && need.verdict !== "cut_off" && !roots.includes(known);
      if (known && !better) continue;
      chosen.set(need.change, need);
      queue.add(need);
    }
  }
  return [...chosen.values()];
}

export function earliestMerge({ change }: SearchFinding): string | undefined {
  return change.unit?.prs.flatMap(({ mergedAt }) => mergedAt ?? []).sort()[0];
}

function byMergeTime(one: SearchFinding, other: SearchFinding): number {
  const time = (finding: SearchFinding): number => Date.parse(earliestMerge(finding) ?? "") || Number.MAX_SAFE_INTEGER;
  return time(one) - time(other) || oldestFirst(one.change, other.change);
}

/** The groups of two or more nodes, in the order of `nodes`. */
export function componentsOf(nodes: Node[]): Component[] {
  const neighbours = neighboursIn(nodes);
  const placed = new Set<SearchFinding>();
  return nodes.flatMap((node) => {
    if (placed.has(node) || neighbours(node).length === 0) return [];
    const members = withNeeds([...reachable([node], neighbours)]) as Node[];
    for (const member of members) placed.add(member);
    return [members];
  });
}

/** The nodes without which the component would fall apart. */
export function cutVertices(component: Component): Node[] {
  const neighbours = neighboursIn(component);
  return component.filter((cut) => {
    const rest = reachable(neighbours(cut).slice(0, 1), (node) => neighbours(node).filter((other) => other !== cut));
    return rest.size < component.length - 1;
  });
}

function neighboursIn(nodes: Node[]): (node: Node) => Node[] {
  const neighbours = new Map(nodes.map((node) => [node, [...node.needs]]));
  for (const node of nodes) for (const need of node.needs) neighbours.get(need)?.push(node);
  return (node) => neighbours.get(node) ?? [];
}
