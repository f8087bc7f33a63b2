// The evidence that opens a port PR's body.

import { blockQuote, code, codeBlock, defuse } from "../../github/markdown.ts";
import type { Evidence } from "../../project/schema/evidence.ts";
import type { UnitState } from "../../project/schema/state.ts";
import { paragraphs } from "../../system/text.ts";
import { describeEvidence, evidenceOf, isAlarming, type Style } from "../../unit/evidence.ts";

const END = "<!-- releasy:checks -->";
const BLOCK = new RegExp(String.raw`^> \*\*(?:Checks|Check before merging):\*\*[\s\S]*?${END}`, "m");

/** GitHub shortens the URL of a PR or a commit by itself. */
export const MARKDOWN: Style = { name: code, change: ({ commit, url }) => url ?? commit };

export function evidenceLine(evidence: Evidence): string {
  return `**${isAlarming(evidence) ? "Check before merging" : "Checks"}:** ${describeEvidence(evidence, MARKDOWN)}.`;
}

/** Empty for a port of which nothing is known. */
export function checksBlock(entry: Partial<UnitState>): string {
  const [evidence, difference] = [evidenceOf(entry), entry.checks?.difference];
  if (!evidence) return "";
  const folded = ["<details><summary>How the two differ</summary>", codeBlock(difference ?? "", "diff"), "</details>"];
  return `${defuse(paragraphs(blockQuote(evidenceLine(evidence)), ...(difference ? folded : [])))}\n${END}`;
}

/** `body` with the evidence as it is now, and all else as people have left it. If they have taken it out, only `add` puts it back. */
export function withChecksBlock(body: string, entry: UnitState, { add }: { add: boolean }): string {
  if (BLOCK.test(body)) return body.replace(BLOCK, () => checksBlock(entry));
  return add ? paragraphs(checksBlock(entry), body) : body;
}

/** What was true of one port must not be copied into a port of that. */
export function withoutChecksBlock(body: string): string {
  return BLOCK.test(body) ? body.replace(BLOCK, "").trimStart() : body;
}
