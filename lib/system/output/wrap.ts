// Breaks lines between words, where a terminal would break them anywhere.
import { invocation } from "../invocation.ts";
import { mask } from "../secrets.ts";

const NO_BREAK = "\uE000";

/** Infinite for a pipe or a file, whose lines stay whole for grep. */
export function terminalWidth(stream: "stdout" | "stderr" = "stdout"): number {
  const { isTTY, columns } = invocation()[stream];
  return isTTY ? columns || 80 : Infinity;
}

/** `text` after `lead`. A URL and a command in backticks stay whole, even if they are too long. */
export function hanging(lead: string, text: string, width: number, rest = " ".repeat(Bun.stringWidth(lead))): string {
  if (Bun.stringWidth(lead + text) <= width) return (lead + text).trimEnd();
  // A secret that is broken over two lines could not be masked later.
  const words = mask(text).replace(/`[^`\n]*`/g, (command) => command.replaceAll(" ", NO_BREAK));
  return (
    lead +
    Bun.wrapAnsi(words, Math.max(width - rest.length, 1))
      .replaceAll("\n", `\n${rest}`)
      .replaceAll(NO_BREAK, " ")
  );
}

/** Each line keeps its indent. */
export function wrapped(text: string, stream?: "stdout" | "stderr"): string {
  const width = terminalWidth(stream);
  if (width === Infinity) return text;
  return text.replace(/^( *)(.+)$/gm, (_, indent: string, line: string) => hanging(indent, line, width));
}
