import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./support/world.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const find = (pattern) => [...new Bun.Glob(pattern).scanSync(ROOT)].sort().map((path) => ({ path, text: read(path) }));
const sources = find("{tools,bin,scripts,lib,bot,action}/**/*.ts");

/** A folder may import only those on the rows below its own. docs/architecture.md has the same picture. */
const LAYERS = [
  "bin tools",
  "scripts",
  "action",
  "bot",
  "doctor",
  "targets",
  "standalone",
  "pass",
  "graph",
  "deps ci review release board",
  "session",
  ...[
    "one-off",
    "conflicts",
    "manual",
    "apply",
    "publish",
    "checks",
    "causes",
    "record",
    "observe",
    "standing",
    "stored",
    "sources",
    "text",
  ].map((step) => `port/${step}`),
  ...["unit", "agent", "project", "checkout", "cli", "git github", "system"],
];
const folderOf = (path) => /^(?:lib\/)?(port\/[^/]+|[^/]+)/.exec(path)[1];
const layerOf = (folder) => LAYERS.findIndex((row) => row.split(" ").includes(folder));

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
  [
    "speaks to GitHub",
    /\bgithub\s*\.(get|list|query|change|set|write|create|mutate|redirectOf)\(|"@octokit\/(core|plugin)/,
    ["github"],
  ],
  ["reads the environment", /\b(process|Bun)\.env\b/, ["system"]],
  ["starts a process", /"node:child_process"|"zx|Bun\.spawn/, ["system"]],
])("only one folder %s", (_, pattern, folders) => {
  const matching = sources.filter(({ text }) => pattern.test(text)).map(({ path }) => path);
  expect(matching.length).toBeGreaterThan(0);
  expect(matching.filter((path) => !folders.includes(folderOf(path)))).toEqual([]);
});

/** Who may import what. In each rule, no file that `from` matches imports one that `never` matches. */
const RULES = {
  "only gather.ts calls the judge": {
    from: /^(?!lib\/port\/standing\/gather\.ts)/,
    never: /^lib\/port\/standing\/judge\.ts/,
  },
  "the judge can read nothing but its argument": {
    from: /^lib\/port\/standing\/(judge|arrival)\.ts/,
    never: /^(?!lib\/port\/standing\/(standing|arrival)\.ts|lib\/system\/lists\.ts)/,
  },
  "only standing/ reads the evidence on what a base has": {
    from: /^(?!lib\/port\/standing\/)/,
    never: /^lib\/port\/standing\/(decided|order\/|base\/(base-log|landings|reverts|worded)|holders\/(open|others))/,
  },
  "the steps do not know whether there is a project": {
    from: /^lib\/(pass|port|unit)\//,
    never: /^lib\/(project\/(project\.ts|session\/|schema\/session)|session\/|standalone\/|targets\/)/,
  },
  "the steps that observe and plan see no status": {
    from: /^lib\/port\/(standing|observe|apply)\//,
    never: /^lib\/unit\/(status|entry|lifecycle)\.ts/,
  },
};

function breaches(files) {
  return Object.entries(RULES).flatMap(([rule, { from, never }]) =>
    files
      .filter(({ path }) => from.test(path))
      .flatMap((file) =>
        valueImportsOf(file, rule).flatMap((target) =>
          never.test(target) ? `${rule}: ${file.path} imports ${target}` : [],
        ),
      ),
  );
}

/** A type can read nothing, so the judge may import any. For all other rules, a type counts. */
function valueImportsOf({ path, text }, rule) {
  const isJudge = rule.startsWith("the judge");
  const values = new Bun.Transpiler({ loader: "ts" }).scanImports(text.replace(/^#!.*/, ""));
  return isJudge ? values.map((one) => join(dirname(path), one.path)) : importsOf({ path, text });
}

test("no file imports what the rules forbid", () => {
  expect(breaches(sources)).toEqual([]);
});

test.each([
  ["lib/port/checks/follow-ups.ts", "../standing/judge.ts", "only gather.ts"],
  ["lib/port/standing/judge.ts", "../../git/history.ts", "the judge can read"],
  ["lib/deps/search/search.ts", "../../port/standing/base/base-log.ts", "only standing/"],
  ["lib/port/apply/plan.ts", "../../project/project.ts", "the steps do not know"],
  ["lib/unit/advice.ts", "../standalone/repo/repository.ts", "the steps do not know"],
  ["lib/port/observe/progress.ts", "../../unit/status.ts", "the steps that observe"],
])("the rules find it if %s imports %s", (path, target, rule) => {
  const planted = { path, text: `import { some } from "${target}";\nsome();\n${read(path)}` };
  expect(breaches([planted])).toEqual([expect.stringMatching(`^${rule}`)]);
});

test("few files read or write an entry", () => {
  const using = (pattern) => sources.filter(({ text }) => pattern.test(text)).map(({ path }) => path);
  expect(using(/\bstate\.(get|entries)\b/).filter((path) => /port\/(standing|observe|apply)/.test(path))).toEqual([]);
  // `State.update` takes no status, which tsc holds, so `put` is the only way to set one.
  expect(using(/\bstate\.put\(/)).toEqual([
    "lib/port/publish/publish.ts",
    "lib/port/record/record.ts",
    "lib/port/stored/renames.ts",
    "lib/unit/lifecycle.ts",
  ]);
});

test("only git is started without zx", () => {
  const importers = sources.filter((source) => importsOf(source).includes("lib/system/child/spawn.ts"));
  expect(importers.map(({ path }) => path)).toEqual(["lib/git/repo.ts"]);
});

test.each([
  ["opens a port's PR", /await openPull\(github, origin/, "lib/port/publish/pr/pull-request.ts"],
  ["pushes a port's branch", /pushWithDecisions\(workspace, all/, "lib/port/publish/publish.ts"],
  ["pushes to origin for a pass", /await pushRefs\(repo, pushes\)/, "lib/port/publish/decisions.ts"],
  ["spells a port branch's name", /[`"]feature\//, "lib/project/policy.ts"],
  ["knows bubblewrap's flags for namespaces", /--unshare-/, "lib/agent/sandbox/sandbox.ts"],
  ["knows Codex's flags", /approval_policy/, "lib/agent/backends/codex.ts"],
  ["knows Claude's flags and tools", /--allowedTools|Bash\(|WebFetch/, "lib/agent/backends/claude.ts"],
])("one file %s", (_, pattern, file) => {
  // `release` and `cut` write branches and PRs that are no ports.
  const matching = sources.filter(({ path, text }) => folderOf(path) !== "release" && pattern.test(text));
  expect(matching.map(({ path }) => path)).toEqual([file]);
});

test("each file outside scripts/ opens with a comment that says what it is for", () => {
  const without = sources.filter(({ path, text }) => folderOf(path) !== "scripts" && !/^(#!.*\n+)?\/\/ /.test(text));
  expect(without.map(({ path }) => path)).toEqual([]);
});

test("each exported value is used outside its file", () => {
  const all = [...sources, ...find("test/**/*.ts")].map(({ path, text }) => ({
    path,
    words: new Set(text.match(/[\w$]+/g)),
  }));
  const unused = sources.flatMap(({ path, text }) =>
    [...text.matchAll(/^export (?:async )?(?:function\*?|const|class) ([\w$]+)/gm)]
      .filter(([, name]) => !all.some((other) => other.path !== path && other.words.has(name)))
      .map(([, name]) => `${path}: ${name}`),
  );
  expect(unused).toEqual([]);
});

test("no folder but scripts/ has more files than can be seen at a glance", () => {
  const byFolder = Map.groupBy(sources, ({ path }) => dirname(path));
  expect([...byFolder].flatMap(([folder, files]) => (files.length > 17 ? folder : []))).toEqual(["scripts"]);
});

test("each test that `npm test` leaves out is started by a check of CI", () => {
  const checks = [...new Bun.Glob(".ci/checks/*").scanSync({ cwd: ROOT, dot: true })].map(read).join("\n");
  const started = checks.match(/(?<=\.\/)test\/\S+/g).map((pattern) => new Bun.Glob(pattern));
  const paths = find("test/**/*.ci.ts").map(({ path }) => path);
  expect(paths.filter((path) => !started.some((glob) => glob.match(path)))).toEqual([]);
});
