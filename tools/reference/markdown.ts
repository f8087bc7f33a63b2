// The Markdown that the reference's pages share.
import { markdownTable } from "../../lib/github/markdown.ts";

export function tableOf(head: string[], rows: string[][]): string {
  return markdownTable(
    head,
    rows.map((cells) => cells.map((cell) => prose(cell).replaceAll("|", "\\|"))),
  );
}

/** Text that was written for a terminal. Outside backticks, `<name>` would be taken for HTML. */
export function prose(text: string): string {
  return text.replace(/`[^`]*`|[<*]/g, (found) => (found.length === 1 ? `\\${found}` : found));
}

export function code(text: string): string {
  return `\`${text}\``;
}
