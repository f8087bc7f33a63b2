import { blockQuote, code, inline } from "../github/markdown.ts";
import type { Entry } from "../project/schema/state.ts";
import { fileList } from "./banner.ts";

/** Tells the reviewer what an agent did to the port, or to one `merge` of its base; empty if none did anything. */
export function agentNote(entry: Partial<Entry>, merge?: { base: string; tip: string }): string {
  if (!entry.ai_resolved) return "";
  const { ai_files = [], ai_outside_files = [], ai_dropped = [], ai_build = "not built", ai_cost_usd = 0 } = entry;
  const where = merge ? `the merge of ${code(merge.base)} (${merge.tip})` : "this PR";
  const paragraphs = [
    `**An agent resolved conflicts in ${where}.** Build: ${inline(ai_build)}. Cost: $${ai_cost_usd.toFixed(2)}.`,
    ai_files.length > 0 && `It touched:\n${fileList(ai_files)}`,
    ai_outside_files.length > 0 && `Of these, the source does not touch:\n${fileList(ai_outside_files)}`,
    ai_dropped.length > 0 && `It left out:\n${ai_dropped.map((line) => `- ${inline(line)}`).join("\n")}`,
  ];
  return blockQuote(paragraphs.filter(Boolean).join("\n\n"));
}
