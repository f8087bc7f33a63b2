import type { Fetched } from "../port/fetch.ts";
import type { Workspace } from "../project/workspace.ts";
import { soloPorts } from "./branches.ts";
import { type Finding, isOpen } from "./finding.ts";
import type { Search } from "./search.ts";

/** `ask` allows calls to the agent, and `resolve` also those that borrow the checkout and build. */
export type AgentUse = { ask: boolean; resolve: boolean };

/** Settles what the search left open: by a resolution that the cache still holds, else through the agent. */
export async function settleLeftovers(
  workspace: Workspace,
  fetched: Fetched,
  search: Search,
  findings: Finding[],
  use: AgentUse,
): Promise<Finding[]> {
  const ports = await soloPorts(workspace, fetched, findings.filter(isOpen));
  const recalled = findings.map((finding): Finding => {
    const resolved = ports.find(({ unit, conflict }) => !conflict && unit === finding.change.unit);
    return resolved ? { ...finding, resolved, verdict: "ai_resolved", agentStep: "ai-resolve-clean" } : finding;
  });
  if (!use.ask || !recalled.some(isOpen)) return recalled;

  const { consultAgent } = await import("./consult.ts");
  // A unit that has a port already, or that was skipped, is not worth a resolution.
  const unported = ports.filter(({ unit, place }) => {
    const entry = workspace.state.get(unit.id);
    return !place.remote && !entry?.branch_name && entry?.status !== "skipped";
  });
  return consultAgent(workspace, search, recalled, use.resolve ? unported : []);
}
