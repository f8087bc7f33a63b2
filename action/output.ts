// Speaks to the Actions runner: annotations, the job summary and outputs.
import { randomUUID } from "node:crypto";
import { appendFileSync } from "node:fs";
import type { ScriptResult } from "../bot/slash/wording.ts";
import { parsePrUrl, prUrl } from "../lib/github/address.ts";
import { printResult } from "../lib/system/output/output.ts";
import { mask } from "../lib/system/secrets.ts";
import { shorten } from "../lib/system/text.ts";
import type { ActionSettings } from "./settings.ts";

/** GitHub drops a summary of over 1 MiB. */
const SUMMARY_CHARACTERS = 300_000;
/** GitHub shows no more of a kind for one step. */
const ANNOTATIONS = 10;

/** Titles and file names end up in the log, where a line that starts with `::` would be a command to the runner. */
export function stopWorkflowCommands(): Disposable {
  const token = randomUUID();
  printResult(`::stop-commands::${token}`);
  return { [Symbol.dispose]: () => printResult(`::${token}::`) };
}

export function annotate(level: "error" | "warning" | "notice", messages: string[]): void {
  for (const message of messages.slice(0, ANNOTATIONS)) {
    printResult(`::${level} title=RelEasy::${message.replace(/[%\r\n]/g, encodeURIComponent)}`);
  }
}

export function annotateResult({ error, units = [], warnings }: ScriptResult): void {
  const said = (wanted: string): string[] =>
    units
      .filter(({ outcome }) => outcome === wanted)
      .map(
        ({ id, base, detail, next }) =>
          `${id}${base ? ` on ${base}` : ""}: ${detail ?? wanted}${next ? `\nNext: ${next}` : ""}`,
      );
  annotate("error", [...(error ? [[error.message, error.remedy].filter(Boolean).join("\n")] : []), ...said("failed")]);
  annotate("warning", [...said("conflict"), ...warnings]);
}

export function writeSummary({ files }: ActionSettings, markdown: string): void {
  if (files.summary) appendFileSync(files.summary, `${shorten(mask(markdown), SUMMARY_CHARACTERS)}\n`);
}

export function writeOutputs({ files }: ActionSettings, results: ScriptResult[]): void {
  const opened = results.flatMap(({ units = [] }) =>
    units.flatMap(({ opened, pr_url = "" }) => (opened && parsePrUrl(pr_url)) || []),
  );
  const lines = `pull_urls=${opened.map(prUrl).join(" ")}\npull_numbers=${opened.map(({ number }) => number).join(" ")}\n`;
  if (files.output) appendFileSync(files.output, lines);
}
