import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./support/world.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const find = (pattern) => [...new Bun.Glob(pattern).scanSync(ROOT)].sort().map((path) => ({ path, text: read(path) }));
const sources = find("{scripts,lib,bot}/**/*.ts");
const folderOf = (path) => (path.startsWith("lib/") ? path.split("/")[1] : path.split("/")[0]);

/** A folder may import those on the rows below its own. */
const LAYERS = [
  ["scripts", "bot"],
  ["deps", "ci", "review", "release"],
  ["agent", "board"],
  ["port"],
  ["project"],
  ["git", "github"],
  ["cli"],
];
const layerOf = (folder) => LAYERS.findIndex((row) => row.includes(folder));

function importsOf({ path, text }) {
  return [...text.matchAll(/(?:from |import\()"(\.[^"]+\.ts)"/g)].map(([, target]) => join(dirname(path), target));
}

test("imports run one way, and no script imports another", () => {
  const upward = sources.flatMap((source) =>
    importsOf(source)
      .filter((target) => {
        const [from, to] = [folderOf(source.path), folderOf(target)];
        return from === to ? to === "scripts" : layerOf(from) < 0 || layerOf(to) <= layerOf(from);
      })
      .map((target) => `${source.path} imports ${target}`),
  );
  expect(upward).toEqual([]);
});

test.each([
  ["starts git", /\b(git|tryGit|gitBytes|gitUninterrupted)\(/, ["git"]],
  ["speaks to GitHub", /\bgithub\s*\.(get|list|query|write|mutate|redirectOf)\(|"@octokit\/(core|plugin)/, ["github"]],
  ["reads the environment", /\b(process|Bun)\.env\b/, ["cli"]],
  ["starts a process", /"node:child_process"|"zx|Bun\.spawn/, ["cli"]],
])("only one folder %s", (_, pattern, folders) => {
  const matching = sources.filter(({ text }) => pattern.test(text)).map(({ path }) => path);
  expect(matching.length).toBeGreaterThan(0);
  expect(matching.filter((path) => !folders.includes(folderOf(path)))).toEqual([]);
});

test("each exported value is used outside its file", () => {
  const all = [...sources, ...find("test/**/*.ts")].map(({ path, text }) => ({
    path,
    words: new Set(text.match(/\w+/g)),
  }));
  const unused = sources.flatMap(({ path, text }) =>
    [...text.matchAll(/^export (?:async )?(?:function\*?|const|class) (\w+)/gm)]
      .filter(([, name]) => !all.some((other) => other.path !== path && other.words.has(name)))
      .map(([, name]) => `${path}: ${name}`),
  );
  expect(unused).toEqual([]);
});
