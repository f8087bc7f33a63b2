// The agent's part in `discover-deps`.
import { askAgent } from "../../agent/call.ts";
import { fillPrompt, loadPrompt } from "../../agent/prompt.ts";
import { missingPrerequisites } from "../../agent/reply.ts";
import { prKey } from "../../github/address.ts";
import { LacksPrerequisites } from "../../port/conflicts/pick.ts";
import { resolveByAgent } from "../../port/conflicts/port.ts";
import { trustedPulls } from "../../port/conflicts/prerequisites.ts";
import { fetchSources } from "../../port/sources/fetch.ts";
import type { Workspace } from "../../project/workspace.ts";
import { warn } from "../../system/output/output.ts";
import { oneLine } from "../../system/text.ts";
import type { PickedPort } from "../../unit/work.ts";
import { direct, isOpen, prsOf, type SearchFinding, withNeeds } from "../search/finding.ts";
import type { Search } from "../search/search.ts";

/**
 * Asks the agent about the conflicts that the search left open: to choose among the suspects if there are any, and
 * else to resolve the conflict, if `ports` holds it.
 */
export async function* consultAgent(
  workspace: Workspace,
  search: Search,
  findings: SearchFinding[],
  ports: PickedPort[],
): AsyncGenerator<SearchFinding> {
  const template = loadPrompt(workspace, undefined, "discover_prereqs.md");
  for (const finding of findings) {
    const port = ports.find(({ unit, conflict }) => conflict && unit === finding.change.unit);
    if (!isOpen(finding)) yield finding;
    else if (finding.needs.length) yield confirm(workspace, template, finding);
    else yield port ? resolve(workspace, search, finding, port) : finding;
  }
}

async function confirm(workspace: Workspace, template: string, finding: SearchFinding): Promise<SearchFinding> {
  const { change, needs, files } = finding;
  const offered = withNeeds(needs).filter((suspect) => suspect.change !== change && prsOf(suspect).length > 0);
  if (offered.length === 0) return finding;
  const lineOf = (suspect: SearchFinding): string => {
    const [titles, urls] = [prsOf(suspect).map(({ title }) => oneLine(title)), prsOf(suspect).map(({ url }) => url)];
    return `- \`${suspect.change.id}\` — ${titles.join("; ")} (${urls.join(", ")})`;
  };
  const prompt = fillPrompt(template, {
    unit_id: change.id,
    source_pr_url: prsOf(finding)[0]?.url,
    source_pr_title: oneLine(change.title),
    base_branch: workspace.base,
    conflict_files: files.map((file) => `- ${oneLine(file)}`).join("\n"),
    candidate_deps_block: offered.map(lineOf).join("\n"),
  });
  const { narration, failure, costUsd } = await askAgent(workspace, {
    label: change.id,
    settings: workspace.config.ai_resolve,
    prompt,
  });
  const named = failure ? undefined : missingPrerequisites(narration, prsOf(finding)[0])?.urls.map(prKey);
  const chosen = offered.filter((suspect) => prsOf(suspect).some((pr) => named?.includes(prKey(pr))));
  if (!named || (named.length > 0 && chosen.length === 0)) {
    const cause = failure?.message ?? "the agent did not choose among the PRs that it was offered";
    warn(`${change.id}: its prerequisites stay unconfirmed: ${cause}`);
    return { ...finding, costUsd };
  }
  const withoutPr = needs.filter((need) => prsOf(need).length === 0);
  return { ...finding, costUsd, needs: direct([...chosen, ...withoutPr]), agentStep: "git-graph+claude" };
}

async function resolve(
  workspace: Workspace,
  search: Search,
  finding: SearchFinding,
  port: PickedPort,
): Promise<SearchFinding> {
  const { port: whole, failure, costUsd } = await resolveByAgent(workspace, port);
  const tried = { ...finding, costUsd };
  if (!failure) {
    const ai_cost_usd = (workspace.state.get(port.unit.id)?.ai_cost_usd ?? 0) + costUsd;
    const resolved = { ...whole, agent: { ...whole.agent, ai_cost_usd } };
    return { ...tried, resolved, verdict: "ai_resolved", agentStep: "ai-resolve-clean" };
  }
  const named = failure instanceof LacksPrerequisites && failure.missing.urls;
  const needs = named ? await examineNamed(workspace, search, finding, named) : [];
  if (needs.length) return { ...tried, needs: direct(needs), agentStep: "ai-resolve" };
  const cause = named ? "the agent named no merged PR that the base lacks" : failure.message;
  warn(`${finding.change.id}: no prerequisite was found: ${cause}`);
  return tried;
}

async function examineNamed(
  workspace: Workspace,
  search: Search,
  finding: SearchFinding,
  urls: string[],
): Promise<SearchFinding[]> {
  const merged = await trustedPulls(workspace, urls, prsOf(finding));
  const units = merged.map((pull) => search.catalogue.unitFor(pull)).filter(({ id }) => id !== finding.change.id);
  if (units.length) await fetchSources(workspace, units);
  return (await search.examine(units)).filter(({ verdict }) => verdict !== "in_target");
}
