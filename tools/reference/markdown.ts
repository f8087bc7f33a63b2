// The Markdown that the reference's pages share.
import { markdownTable } from "../../lib/github/markdown.ts";

export function tableOf(head: string[], rows: string[][]): string {
  return markdownTable(
    head,
    rows.map((cells) => cells.map((cell) => prose(cell).replaceAll("|", "\\|"))),
  );
}

/** A row for each key of `all`. */
export function tableByKey<T>(head: string[], all: Record<string, T>, cells: (one: T) => readonly string[]): string {
  const rows = Object.entries(all).map(([key, one]) => [code(key), ...cells(one)]);
  return tableOf(head, rows);
}

/** Text that was written for a terminal. Outside backticks, `<name>` would be taken for HTML. */
export function prose(text: string): string {
  return text.replace(/`[^`]*`|[<*]/g, (found) => (found.length === 1 ? `\\${found}` : found));
}

export function code(text: string): string {
  return `\`${text}\``;
}
