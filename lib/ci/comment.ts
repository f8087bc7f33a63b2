// The PR comment that sums up an analysis.
import { blockQuote, defuse, inline } from "../github/markdown.ts";
import { commitsInMarkdown } from "../port/publish/added-commits.ts";
import { mask } from "../system/secrets.ts";
import { plural } from "../system/text.ts";
import { type CiResult, failuresInWords, overall, type ShardResult } from "./result.ts";
import { isOld } from "./shard.ts";

const FOOTER =
  "🤖 *Posted automatically by `releasy analyze-fails`.* The outcomes are the agent's assessment; only a new CI run confirms them.";
const NARRATION_LIMIT = 6000;
/** What all narrations together may take of the 65,536 characters of a comment. */
const ROOM = 42_000;

/** `narrations` are in the order of the shards. */
export function summaryComment(result: CiResult, narrations: string[], warnings: string[]): string {
  const limit = Math.min(NARRATION_LIMIT, Math.floor(ROOM / narrations.length));
  const failed = result.outcome === "failed";
  const facts = [
    `- Analysed: ${result.head_sha}, ${failuresInWords(result)}`,
    ...(failed ? [`- **Stopped:** ${inline(result.summary)}`] : []),
    commitsInMarkdown(result),
    ...warnings.map((warning) => `- Warning: ${inline(warning)}`),
  ];
  // Fixes that were lost on the way have fixed nothing.
  const verdict = failed && !result.pushed ? "unresolved" : overall(result);
  return [
    `## RelEasy \`analyze-fails\` — ${verdict.toUpperCase()}`,
    facts.join("\n"),
    ...result.shards.flatMap((shard, index) => section(shard, ending(narrations[index] ?? "", limit))),
    FOOTER,
  ].join("\n\n");
}

function section({ name, url, failures, outcome, detail }: ShardResult, narration: string): string[] {
  const old = failures.filter(isOld).length;
  const address = URL.parse(url ?? "");
  const link = address && /^https?:$/.test(address.protocol) && `[report](<${address.href}>)`;
  return [
    `### ${inline(name)} — ${outcome?.toUpperCase() ?? "not analysed"}`,
    [
      plural(failures.length, "failure"),
      old > 0 && old < failures.length && `${old} old, and left alone`,
      link,
      detail && inline(detail),
    ]
      .filter(Boolean)
      .join(" · "),
    ...(narration
      ? ["<details><summary>What the agent said</summary>", blockQuote(defuse(narration)), "</details>"]
      : []),
  ];
}

function ending(narration: string, limit: number): string {
  const text = mask(narration).trim();
  return text.length > limit ? `…${text.slice(-Math.ceil(limit * 0.75)).toWellFormed()}` : text;
}
