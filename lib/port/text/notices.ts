// The notices at the top of a port PR: a failed pick, and what the agent did.
import { prReference, type RepoAddress } from "../../github/address.ts";
import { blockQuote, code, inline } from "../../github/markdown.ts";
import type { UnitState } from "../../project/schema/state.ts";
import { plural, shorten } from "../../system/text.ts";
import { commandsFor } from "../../unit/advice.ts";
import type { Destination } from "../../unit/branch.ts";
import type { AgentWork, FailedPick } from "../../unit/keys.ts";
import type { Unit } from "../../unit/unit.ts";

const HEADLINE = "**This PR needs manual intervention.**";
const FILES_SHOWN = 50;

export function fileList(files: string[]): string {
  const rest = files.length - FILES_SHOWN;
  return [...files.slice(0, FILES_SHOWN).map(code), ...(rest > 0 ? [`and ${rest} more`] : [])]
    .map((item) => `- ${item}`)
    .join("\n");
}

export function bullets(lines: string[]): string {
  return lines.map((line) => `- ${inline(line)}`).join("\n");
}

/** What kept it from starting is about this machine, and so is not for GitHub. */
export function whyAgentFailed({ stall }: UnitState): string | undefined {
  if (stall?.kind === "resolver_unavailable") return "The agent could not be run; RelEasy's output says why.";
  return stall?.detail && `The agent did not resolve it: ${inline(shorten(stall.detail, 2000)).replace(/\.$/, "")}.`;
}

/** Heads the draft PR of a unit whose picks stopped at a conflict. */
export function partialBanner(unit: Unit, entry: UnitState, to: Destination & { origin?: RepoAddress }): string {
  const step = entry.failed_step_index ?? 0;
  const pr = unit.prs[step];
  const failed = pr ? prReference(pr, to.origin) : `commit ${entry.failed_commit?.slice(0, 12)}`;
  const counts = pr
    ? `${plural(step, "PR")} applied before it, ${unit.prs.length - step - 1} not tried`
    : `${plural(step, "commit")} applied before it, the rest not tried`;
  const commands = commandsFor(unit.id, entry, to);
  const text = [
    `${HEADLINE} The pick of ${failed} has conflicts${to.policy.onConflict === "earlier picks" ? ` (${counts})` : ""}:`,
    fileList(entry.conflict_files ?? []),
    ...[whyAgentFailed(entry) ?? []].flat(),
    `Run ${code(commands.resolve)} and fix the files, or push the fix to this branch. ` +
      `Then ${code(commands.continue)} ports the rest and marks this PR ready.`,
  ];
  return `${blockQuote(text.join("\n\n"))}\n<!-- releasy:stopped ${step} ${entry.failed_commit ?? ""} -->`;
}

export function hasBanner(body: string): boolean {
  return body.startsWith(`> ${HEADLINE}`);
}

/** What a port PR's body says of its failed pick, for a state that has lost it. */
export function stoppedAt(body: string): FailedPick {
  if (!hasBanner(body)) return {};
  const [, step = "0", commit] = /^<!-- releasy:stopped (\d{1,6}) ([0-9a-f]*) -->/m.exec(body) ?? [];
  return { failed_step_index: Number(step), partial_pr_count: Number(step), failed_commit: commit };
}

/** Tells the reviewer what an agent did to the port, or to one `merge` of its base; empty if none did anything. */
export function agentNote(entry: AgentWork, merge?: { base: string; tip: string }): string {
  if (!entry.ai_resolved) return "";
  const {
    ai_files = [],
    ai_outside_files = [],
    ai_dropped = [],
    ai_caveats = [],
    ai_build = "not built",
    ai_cost_usd = 0,
  } = entry;
  const where = merge ? `the merge of ${code(merge.base)} (${merge.tip})` : "this PR";
  // Not every back end reports it.
  const cost = ai_cost_usd ? ` Cost: $${ai_cost_usd.toFixed(2)}.` : "";
  const paragraphs = [
    `**An agent resolved conflicts in ${where}.** Build: ${inline(ai_build)}.${cost}`,
    ai_files.length > 0 && `It touched:\n${fileList(ai_files)}`,
    ai_outside_files.length > 0 && `Of these, the source does not touch:\n${fileList(ai_outside_files)}`,
    ai_dropped.length > 0 && `It left out:\n${bullets(ai_dropped)}`,
    ai_caveats.length > 0 && `It warns:\n${bullets(ai_caveats)}`,
  ];
  return blockQuote(paragraphs.filter(Boolean).join("\n\n"));
}
