// The checks that open a port PR's body.
import { blockQuote, code, codeBlock, defuse } from "../../github/markdown.ts";
import type { CheckResults } from "../../project/schema/checks.ts";
import type { UnitState } from "../../project/schema/state.ts";
import { paragraphs } from "../../system/text.ts";
import { checksOf, describeChecks, isAlarming, type Style } from "../../unit/checks.ts";

const END = "<!-- releasy:checks -->";
const BLOCK = new RegExp(String.raw`^> \*\*(?:Checks|Check before merging):\*\*[\s\S]*?${END}`, "m");

/** GitHub shortens the URL of a PR or a commit by itself. */
export const MARKDOWN: Style = { name: code, change: ({ commit, url }) => url ?? commit };

export function checksLine(results: CheckResults): string {
  return `**${isAlarming(results) ? "Check before merging" : "Checks"}:** ${describeChecks(results, MARKDOWN)}.`;
}

/** Empty for a port of which nothing is known. */
export function checksBlock(entry: Partial<UnitState>): string {
  const [results, difference] = [checksOf(entry), entry.checks?.difference];
  if (!results) return "";
  const folded = ["<details><summary>How the two differ</summary>", codeBlock(difference ?? "", "diff"), "</details>"];
  return `${defuse(paragraphs(blockQuote(checksLine(results)), ...(difference ? folded : [])))}\n${END}`;
}

/** `body` with the checks as they are now, and all else as people have left it. If they were taken out, only `add` puts them back. */
export function withChecksBlock(body: string, entry: UnitState, { add }: { add: boolean }): string {
  if (BLOCK.test(body)) return body.replace(BLOCK, () => checksBlock(entry));
  return add ? paragraphs(checksBlock(entry), body) : body;
}

/** What was true of one port must not be copied into a port of that. */
export function withoutChecksBlock(body: string): string {
  return BLOCK.test(body) ? body.replace(BLOCK, "").trimStart() : body;
}
