// Settles what the search left open: by a resolution that the cache still holds, else through the agent.
import type { Fetched } from "../../port/sources/fetch.ts";
import type { Workspace } from "../../project/workspace.ts";
import { isOpen, type SearchFinding } from "../search/finding.ts";
import type { Search } from "../search/search.ts";
import { cacheableIn, cacheBranches, soloPorts } from "./branches.ts";

/** `ask` allows calls to the agent, and `resolve` also those that borrow the checkout and build. */
export type AgentUse = { ask: boolean; resolve: boolean };

export async function settleUnexplained(
  workspace: Workspace,
  fetched: Fetched,
  search: Search,
  findings: SearchFinding[],
  use: AgentUse,
): Promise<SearchFinding[]> {
  const ports = await soloPorts(workspace, fetched, findings.filter(isOpen));
  const recalled = findings.map((finding): SearchFinding => {
    const resolved = ports.find(({ unit, conflict }) => !conflict && unit === finding.change.unit);
    return resolved ? { ...finding, resolved, verdict: "ai_resolved", agentStep: "ai-resolve-clean" } : finding;
  });
  if (!use.ask || !recalled.some(isOpen)) return recalled;

  const { consultAgent } = await import("./consult.ts");
  // A resolution that cannot be cached would be paid for and thrown away.
  const cacheable = cacheableIn(workspace, fetched.refs);
  const worthResolving = ports.filter(
    ({ unit }) => use.resolve && cacheable(unit.id) && workspace.state.get(unit.id)?.status !== "skipped",
  );
  const consulted: SearchFinding[] = [];
  for await (const finding of consultAgent(workspace, search, recalled, worthResolving)) {
    // At once, so that Ctrl-C or a failure further on loses nothing that was paid for.
    if (finding.resolved && finding.costUsd !== undefined) await cacheBranches(workspace, fetched, [finding]);
    consulted.push(finding);
  }
  return consulted;
}
