// Reads and shows times. One without a zone is in UTC, as GitHub's are.
import { z } from "zod";
import { oneLine } from "./text.ts";

export const DAY_MS = 24 * 60 * 60 * 1000;

/** An ISO 8601 day or time, in milliseconds since 1970. Undefined for any other text. */
export function parseInstant(text: string): number | undefined {
  const [, day = "", time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+)(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text.trim()) ?? [];
  const instant = z.iso.date().safeParse(day).success ? Date.parse(`${day}T${time}${zone.toUpperCase()}`) : Number.NaN;
  return Number.isNaN(instant) ? undefined : instant;
}

/** `2026-01-31 09:05` in UTC. Other text is shown as it is. */
export function utcMinute(time: string): string {
  const text = time.trim().replace(" ", "T").replace(/ /g, "");
  const parsed = new Date(/T.*(Z|[+-]\d\d(:?\d\d)?)$/i.test(text) || !text.includes("T") ? text : `${text}Z`);
  return Number.isNaN(parsed.getTime()) ? oneLine(time) : parsed.toISOString().slice(0, 16).replace("T", " ");
}
