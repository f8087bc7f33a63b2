// Aligned columns without borders. On a terminal they fit its width; elsewhere each row is one line, for grep.
import { oneLine } from "../text.ts";
import { withLinks } from "./links.ts";
import { hanging, terminalWidth } from "./wrap.ts";

/** A title, with the `name` in front of it, is cut when the row is too wide. */
export type Cell = string | { name?: string; title: string };

/** `below` are lines of prose under the row, and `command` a line that must stay whole, to be pasted. */
export type Row = Cell[] | { cells: Cell[]; below?: string[]; command?: string };

const GAP = "  ";
const BELOW = "    ";
const TITLE = { shortest: 20, inPipe: 48 };
const NARROWEST_WRAPPED = 24;

export function table(rows: Row[], indent = ""): string {
  const width = terminalWidth();
  const all = rows.map((row) => (Array.isArray(row) ? { cells: row } : row));
  const widths = columnWidths(rows, width - indent.length);
  const beforeLast = indent.length + widthOf(widths) - (widths.at(-1) ?? 0);
  // The last column wraps within itself if it has room, and otherwise the whole row does.
  const isAligned = indent.length + widthOf(widths) <= width || width - beforeLast >= NARROWEST_WRAPPED;

  const lines = all.flatMap(({ cells, below = [], command }) => {
    const texts = cells.map((cell, index) => cut(textOf(cell), widths[index] ?? 0));
    const padded = texts.map((text, index) => text + " ".repeat((widths[index] ?? 0) - Bun.stringWidth(text)));
    const lead = indent + [...padded.slice(0, widths.length - 1), ""].join(GAP);
    return [
      isAligned
        ? hanging(lead, texts[widths.length - 1] ?? "", width)
        : hanging(indent, texts.filter(Boolean).join(GAP), width, indent + BELOW),
      ...below.map((line) => hanging(indent + BELOW, withLinks(line), width)),
      ...(command ? [indent + BELOW + command] : []),
    ];
  });
  return lines.join("\n");
}

/** Whether each row fits on one line, once its title is cut. */
export function fits(rows: Row[]): boolean {
  const width = terminalWidth();
  return widthOf(columnWidths(rows, width)) <= width;
}

function columnWidths(rows: Row[], room: number): number[] {
  const widths: number[] = [];
  let title: number | undefined;
  for (const row of rows) {
    for (const [index, cell] of (Array.isArray(row) ? row : row.cells).entries()) {
      widths[index] = Math.max(widths[index] ?? 0, Bun.stringWidth(textOf(cell)));
      if (typeof cell !== "string") title = index;
    }
  }
  while (widths.at(-1) === 0) widths.pop();
  const whole = widths[title ?? -1] ?? 0;
  const left = room === Infinity ? TITLE.inPipe : Math.max(room - widthOf(widths) + whole, TITLE.shortest);
  return widths.map((width, index) => (index === title ? Math.min(width, left) : width));
}

function widthOf(widths: number[]): number {
  return widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);
}

function textOf(cell: Cell): string {
  return typeof cell === "string" ? withLinks(cell) : [cell.name, oneLine(cell.title)].filter(Boolean).join(" ");
}

function cut(text: string, width: number): string {
  // A slice keeps a wide character that begins in its last column.
  const slices = [text, Bun.sliceAnsi(text, 0, width, "…"), Bun.sliceAnsi(text, 0, width - 1, "…")];
  return slices.find((slice) => Bun.stringWidth(slice) <= width) ?? "";
}
