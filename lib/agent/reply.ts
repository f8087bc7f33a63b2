// Reads verdicts and reasons from what the agent said.
import {
  looksLikeSha,
  type PrAddress,
  parsePrName,
  parsePrUrl,
  prKey,
  prUrl,
  type RepoAddress,
} from "../github/address.ts";
import { unique } from "../system/lists.ts";
import { oneLine, shorten } from "../system/text.ts";

/** `commits` are those that it named by their SHA, whole or short. */
export type MissingPrerequisites = { urls: string[]; commits: string[]; reason?: string };

const REASON_LIMIT = 500;
const NOTES_KEPT = 10;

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

/** What all `MISSING_PREREQS:` lines name; undefined if there is no such line. A bare number is a PR of `home`. */
export function missingPrerequisites(narration: string, home?: RepoAddress): MissingPrerequisites | undefined {
  const lists = valuesAfter(narration, "MISSING_PREREQS:");
  if (lists.length === 0) return undefined;
  const words = lists
    .flatMap((list) => list.split(/[\s,;<>()[\]`"']+/))
    .map((word) => word.replace(/^.*\/commit\/|\.$/g, ""));
  const prs = words.flatMap((word): PrAddress | [] => parsePrUrl(word) ?? (home && parsePrName(word, home)) ?? []);
  const urls = [...new Map(prs.map((pr) => [prKey(pr), prUrl(pr)])).values()];
  return { urls, commits: unique(words.filter(looksLikeSha)), reason: reasonIn(narration) };
}

/** Why the agent stopped, if it ended on one of `markers`. Without a `REASON:`, the line before the marker says why. */
export function reasonForGivingUp(narration: string, markers: readonly string[] = ["UNRESOLVED"]): string | undefined {
  const marker = lastMarker(narration, markers);
  if (!marker) return undefined;
  const lines = linesOf(narration);
  const reason = reasonIn(narration) ?? lastWords(lines.slice(0, lines.lastIndexOf(marker)).join("\n"));
  const caveats = notesIn(narration, "Caveat").filter((caveat) => !reason.includes(caveat));
  return [`the agent gave up (${marker})${reason && `: ${reason}`}`, ...caveats].join(" Also: ");
}

/** The lines that start with `key` and a colon, also as an item of a list or in bold. */
export function notesIn(text: string, key: "Caveat" | "Adapted" | "Dropped"): string[] {
  const notes = Array.from(
    text.matchAll(new RegExp(`^[ \\t]*(?:[-*] )?\\**${key}\\**:\\**(.*)`, "gim")),
    ([, note = ""]) => shorten(oneLine(note), REASON_LIMIT),
  );
  return unique(notes.filter((note) => !/^(none|n\/a|nothing)?\.?$/i.test(note))).slice(
    0,
    key === "Caveat" ? NOTES_KEPT : undefined,
  );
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
