// Runs the commands of the README and of each guide on a terminal, in the page's order, and compares what the page shows.
// `REWRITE_GUIDES=1` writes what they print into the pages instead.
import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { onTerminal } from "../support/terminal.ts";
import { ROOT } from "../support/world.ts";
import { SCENES } from "./scenes.ts";

const BLOCK = /```(\w+)\n(.*?)```/gs;

const pages = ["README.md", ...new Bun.Glob("docs/guides/*.md").scanSync(ROOT)].sort();

/** Commits and days differ from one run to the next, and where a line breaks depends on the length of a temporary path. */
const steady = (text) =>
  text
    .replace(/\b(?=[a-f]*\d)[0-9a-f]{7,40}\b/g, "<sha>")
    .replace(/\d{4}-\d\d-\d\d( \d\d:\d\d)?/g, "<day>")
    .replace(/\s+/g, " ");

test.each(pages)("the commands of %s do what it shows", async (page) => {
  await using stack = new AsyncDisposableStack();
  const scene = SCENES[basename(page, ".md")](stack);
  const counts = new Map();

  const run = async (typed) => {
    const line = typed.replace(/ +#.*/, "");
    const nth = counts.set(line, (counts.get(line) ?? 0) + 1).get(line);
    const { before, instead, code = 0 } = scene.steps?.[nth > 1 ? `${line} (${nth})` : line] ?? {};
    await before?.();
    const { world } = scene;
    const [program, ...args] = line.match(/'[^']*'|"[^"]*"|\S+/g).map((word) => word.replace(/^['"]|['"]$/g, ""));
    if (instead) return instead(args);
    if (program === "git") return void world.git(...args);
    expect(program).toBe("releasy");
    const ended = await onTerminal(world, args).done;
    const shown = Bun.stripANSI(ended.lines.join("\n")).replaceAll(world.clone, "~/widget");
    expect({ line, code: ended.code, shown }).toEqual({ line, code, shown });
    return shown;
  };

  const text = readFileSync(join(ROOT, page), "utf8");
  let actual = text;
  for (const { 0: block, 1: kind, 2: body } of text.matchAll(BLOCK)) {
    const lines = body.trimEnd().split("\n");
    if (kind === "sh") for (const line of lines) await run(line);
    if (kind === "text") await scene.comment(lines[0]);
    if (kind === "yaml") await scene.yaml?.(body);
    if (kind !== "console") continue;
    const parts = [];
    for (const line of lines.filter((one) => one.startsWith("$ "))) parts.push(line, await run(line.slice(2)));
    // Of two equal blocks, the earlier one is marked as done already.
    actual = actual.replace(block, () => `\`\`\`\0console\n${parts.join("\n")}\n\`\`\``);
  }
  actual = actual.replaceAll("\0", "");
  await scene.after();

  if (process.env.REWRITE_GUIDES) writeFileSync(join(ROOT, page), actual);
  else expect(steady(actual)).toBe(steady(text));
});
