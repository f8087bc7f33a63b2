// Redraws the README's picture from what `port --all` prints on a terminal: bun test/demo/picture.ts
import { join } from "node:path";
import { onTerminal } from "../support/terminal.ts";
import { ROOT } from "../support/world.ts";
import { sampleWorld } from "./sample.ts";

const STYLES = {
  1: 'font-weight="bold"',
  2: 'fill="#8b949e"',
  31: 'fill="#ff7b72"',
  32: 'fill="#7ee787"',
  33: 'fill="#e3b341"',
};
const [COLUMN, ROW, MARGIN] = [8.4, 20, 20];

await using world = sampleWorld();
const { lines } = await onTerminal(world, ["port", "--all"]).done;

// A picture cannot be clicked, so a link is only its text.
// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's links start with these
const rows = ["$ releasy port --all", ...lines.map((line) => line.replace(/\x1b\]8;;[^\x1b]*\x1b\\/g, ""))];
const painted = (row) =>
  row.split("\x1b[").map((part, index) => {
    const [, code, text] = index ? /^(\d+)m(.*)/.exec(part) : ["", "", part];
    return STYLES[code] ? `<tspan ${STYLES[code]}>${Bun.escapeHTML(text)}</tspan>` : Bun.escapeHTML(text);
  });
const width = Math.ceil(Math.max(...rows.map((row) => Bun.stringWidth(row))) * COLUMN + 2 * MARGIN);
const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${rows.length * ROW + 2 * MARGIN}">
<title>The output of releasy port --all</title>
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
<g font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14" fill="#e6edf3">
${rows.map((row, index) => `<text xml:space="preserve" x="${MARGIN}" y="${MARGIN + 15 + index * ROW}">${painted(row).join("")}</text>`).join("\n")}
</g>
</svg>
`;
await Bun.write(join(ROOT, "docs/port.svg"), svg);
