// Reads verdicts and reasons from what the agent said.
import { parsePrUrl, prKey, prUrl } from "../github/address.ts";
import { oneLine, shorten } from "../system/text.ts";

export type MissingPrerequisites = { urls: string[]; reason?: string };

const REASON_LIMIT = 300;

/** The last of `markers` that is a whole line among the last lines of the narration. */
export function lastMarker<Marker extends string>(
  narration: string,
  markers: readonly Marker[],
  within = 40,
): Marker | undefined {
  return linesOf(narration)
    .slice(-within)
    .findLast((line): line is Marker => markers.includes(line as Marker));
}

/** The PRs on all `MISSING_PREREQS:` lines; undefined if there is no such line. */
export function missingPrerequisites(narration: string): MissingPrerequisites | undefined {
  const lists = valuesAfter(narration, "MISSING_PREREQS:");
  if (lists.length === 0) return undefined;
  const prs = lists.flatMap((list) => list.split(/[\s,;<>()[\]`"']+/)).flatMap((word) => parsePrUrl(word) ?? []);
  return { urls: [...new Map(prs.map((pr) => [prKey(pr), prUrl(pr)])).values()], reason: reasonIn(narration) };
}

/** Why the agent stopped, if it ended on one of `markers`. */
export function reasonForGivingUp(narration: string, markers: readonly string[] = ["UNRESOLVED"]): string | undefined {
  const marker = lastMarker(narration, markers);
  const reason = reasonIn(narration);
  return marker && `the agent gave up (${marker})${reason ? `: ${reason}` : ""}`;
}

/** The highest round that the agent says it reached. */
export function iterationsIn(narration: string): number {
  const rounds = narration.matchAll(/\bbuild attempt (\d{1,4})\b|\biteration (\d{1,4})\/\d/gi);
  return rounds.reduce((top, [, attempt, iteration]) => Math.max(top, Number(attempt ?? iteration)), 0);
}

export function lastWords(narration: string): string {
  return shorten(oneLine(linesOf(narration).at(-1) ?? ""), REASON_LIMIT);
}

function reasonIn(narration: string): string | undefined {
  return shorten(oneLine(valuesAfter(narration, "REASON:").at(-1) ?? ""), REASON_LIMIT) || undefined;
}

function valuesAfter(narration: string, start: string): string[] {
  return linesOf(narration).flatMap((line) => (line.startsWith(start) ? [line.slice(start.length)] : []));
}

function linesOf(narration: string): string[] {
  return narration
    .trimEnd()
    .split("\n")
    .map((line) => line.trim());
}
