// The bot's log.
import { messageOf } from "../lib/system/errors.ts";
import { note } from "../lib/system/output/output.ts";
import { oneLine } from "../lib/system/text.ts";

/** One masked line on stderr, so that text from GitHub cannot forge another. */
export function log(text: string): void {
  note(`${new Date().toISOString()} ${oneLine(text)}`);
}

export function logFailure(what: string, error: unknown): void {
  log(`error: ${what}: ${messageOf(error)}`);
}
