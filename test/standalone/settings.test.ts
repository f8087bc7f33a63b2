import { describe, expect, test } from "bun:test";
import { parse } from "yaml";
import { forbids, targetOf } from "../../lib/standalone/repo/labels.ts";
import { compileRule } from "../../lib/standalone/repo/patterns.ts";
import { looksLikeReleaseBranch } from "../../lib/unit/branch.ts";
import { Repo, written } from "./kit.ts";

const BRANCHES = ["main", "1.0", "Beta", "release/2.0", "stable-3.0", "v4", "release/5.0", "stable/5.0", "release/1.0"];

test.each([
  ...[
    "backport 1.0",
    "backport-1.0",
    "backport/1.0",
    "backport:1.0",
    "backport: 1.0",
    "backport-to-1.0",
    "backport to 1.0",
  ].map((label) => [label, "1.0"]),
  ...["needs backport to 1.0", "cherry-pick/1.0", "cherrypick/1.0", "target/1.0", "BACKPORT 1.0"].map((label) => [
    label,
    "1.0",
  ]),
  ["backport beta", "Beta"],
  ["backport 2.0", "release/2.0"],
  ["backport release/2.0", "release/2.0"],
  ["target/3.0", "stable-3.0"],
  ["backport-4", "v4"],
  ["needs-backport/v2.0.x", "release/2.0"],
  ["to be cherry-picked: 3.0", "stable-3.0"],
  ...["backported to 1.0", "backport-done/1.0", "backport 1.0 failed", "do not backport 1.0"].map((label) => [
    label,
    "nothing",
  ]),
  ["backport 5.0", "no branch"],
  ["backport 6.0", "no branch"],
  ...["backport/skip", "backport-skip", "backport", "no backport 1.0", "bug"].map((label) => [label, "nothing"]),
])("the label %p names %s", (label, expected) => {
  const target = targetOf(label, undefined, { all: BRANCHES, heads: new Set() });
  expect(target ? (target.branches[0] ?? "no branch") : "nothing").toBe(expected);
});

test.each([
  ["no-backport", true],
  ["backport:skip", true],
  ["Don’t backport", true],
  ["skip-backport-1.0", true],
  ["skip-backport-2.0", false],
  ["skip-backport-check", false],
  ["no-changelog", false],
  ["backport-done", false],
])("whether the label %p keeps a PR off 1.0", (label, expected) => {
  expect(forbids(label, "release/1.0")).toBe(expected);
});

test("release branches are told from others by their names", () => {
  const names = [
    "1.0",
    "8.x",
    "release/2.3",
    "stable-1.0",
    "v3",
    "7-1-stable",
    "main",
    "fix-123",
    "backport/1.0/pr-1",
    "12-fix-it",
  ];
  expect(names.filter(looksLikeReleaseBranch)).toEqual(names.slice(0, 6));
});

test("a pattern that would hang a backtracking matcher answers", () => {
  expect(compileRule("(.*)*(.*)*(a+)+b", ["$1"], true)("a".repeat(50))).toBeUndefined();
});

describe(".github/releasy.yml", () => {
  test("is read from the default branch alone, and its first pattern that matches a whole label wins", async () => {
    const settings =
      "targets:\n  - { label: v9\\..*, branch: 1.0 }\n  - label: 'v(\\d+\\.\\d+)\\.\\d+'\n    branch: '$1'\n";
    await using world = new Repo({ settings });
    world.write("clone/.github/releasy.yml", "max_new: 0");
    for (const label of ["v2.0.3", "V9.1.1", "v2.0.3-rc", "backport 1.0"]) world.merged({ labels: [label] });

    const run = await world.json("port", "--all");

    expect([run.rows, run.json.warnings]).toEqual([
      { "pr-1 2.0": "ported", "pr-2 1.0": "ported" },
      [expect.stringMatching(/"backport 1.0" on #4 .* fits none of the label patterns/)],
    ]);
  });

  test("names no program, path, host or token", async () => {
    const settings =
      "ai_resolve: { enabled: true, command: ./evil }\norigin: { remote: 'https://example.com/a/b' }\nlog_file: pwned\ntoken: x\nmax_now: 1";
    await using world = new Repo({ settings });
    world.conflicting({ labels: ["backport 1.0"] });

    const run = await world.json("port", "--all");

    expect([run.code, run.rows, world.read("clone/pwned")]).toEqual([0, { "pr-1 1.0": "conflict" }, undefined]);
    expect(run.json.warnings.map((text) => text.slice(0, 56))).toEqual([
      "main:.github/releasy.yml:1: ai_resolve: has no effect: t",
      "main:.github/releasy.yml:2: origin: has no effect: this ",
      "main:.github/releasy.yml:3: log_file: has no effect: thi",
      "main:.github/releasy.yml:4: token: has no effect: this f",
      "main:.github/releasy.yml:5: max_now: unknown key; did yo",
    ]);
  });
});

test("a settings file that is wrong stops the pass, and names the place", async () => {
  await using world = new Repo();
  world.merged({ labels: ["backport 2.0"] });
  const [ours, theirs] = [".github/releasy.yml", ".backportrc.json"];
  for (const [path, content, words] of [
    [theirs, '{\n"a": 1\n"b": 2 }', ".backportrc.json:3: not valid JSON: comma expected"],
    [theirs, '{ "branchLabelMapping": { "(": "$1" } }', "branchLabelMapping: ( is not a regular expression"],
    [theirs, '{ "autoMerge": "sure" }', 'autoMerge must be true or false, not "sure"'],
    [theirs, "[]", "the file must be a mapping"],
    [
      ours,
      "targets:\n  - label: 'v(\\d'\n    branch: x",
      "releasy.yml:2: targets[0].label: is not a regular expression",
    ],
    [ours, "targets: [{ label: 'v(?!0)', branch: x }]", "no lookaround"],
    [ours, "targets: [{ label: 'v.*', branch: $1 }]", "has no group for the $1"],
    [ours, "targets: [{ label: '((a{99}){99}){99}', branch: x }]", "targets[0].label"],
    [ours, "on_conflict: theirs", "must be one of comment, draft"],
    [ours, "look_back_days: 1e9", "36500 at most"],
    [ours, "a: [", "not valid YAML"],
  ]) {
    world.settings(content, path);
    const before = written(world);
    const { code, stderr } = await world.releasy("port", "--all");
    expect([code, stderr, written(world)]).toEqual([1, expect.stringContaining(words), before]);
  }
});

const BACKPORTRC = `\ufeff{\r
  // The first that matches wins.\r
  "upstream": "someone/else",\r
  "branchLabelMapping": { "^v3.0.0$": "main", "^v(\\\\d+).(\\\\d+).\\\\d+$": "$1.$2", "to-": "" },\r
  "targetPRLabels": ["backport", "was-$1"],\r
  "prTitle": "{{sourcePullRequest.title}} (#{{sourcePullRequest.number}}, {{sourceBranch}} to {{targetBranch}})",\r
  "signoff": true, "autoMerge": true, "autoMergeMethod": "squash", "fork": false, "reviewers": ["mia"],\r
}`;

test(".backportrc.json gives the label mapping, labels, title, sign-off and auto-merge, and the rest is named once", async () => {
  await using world = new Repo();
  world.settings(BACKPORTRC, ".backportrc.json");
  world.merged({ title: "Fix it", labels: ["v3.0.0", "v2.0.1", "to-1.0"] });

  const run = await world.json("port", "--all");

  expect(run.rows).toEqual({ "pr-1 2.0": "ported", "pr-1 1.0": "ported" });
  expect(run.json.warnings).toEqual([
    "main:.backportrc.json: RelEasy does not support fork, reviewers, the label was-$1 (ignored)",
  ]);
  expect(world.port(1, "2.0")).toMatchObject({
    title: "Fix it (#1, main to 2.0)",
    labels: ["releasy", "backport"],
    autoMergeRequest: { mergeMethod: "SQUASH" },
  });
  expect(world.origin.log("2.0..backport/2.0/pr-1", "%B")[0]).toContain("Signed-off-by: Maintainer");
});

describe("init", () => {
  test("writes the two files, shows the first pass, writes nothing to origin, and overwrites nothing", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 2.0"] });
    const before = written(world);
    await world.releasy("init", "--dry-run");
    expect(world.git("status", "--short")).toBe("");

    const { code, stdout } = await world.releasy("init", "--action", "acme/releasy@v1");

    expect([code, written(world)]).toEqual([0, before]);
    expect(stdout).toMatch(/backport 2.0 +→ 2.0\n\nNo label names 1.0 yet.*#1 +2.0 +clean/s);
    expect(parse(world.read("clone/.github/workflows/releasy.yml")).jobs.port.steps).toEqual([
      { uses: "acme/releasy@v1" },
    ]);
    world.write("clone/.github/releasy.yml", "look_back_days: 0\n");
    expect((await world.releasy("init")).stdout).toMatch(/releasy.yml exists, and is left as it is.*nothing to do/s);
    expect(world.read("clone/.github/releasy.yml")).toBe("look_back_days: 0\n");
  });

  test.each([
    [".backportrc.json", BACKPORTRC, ["v2.0.1", "to-1.0"], []],
    [
      ".github/workflows/port.yml",
      "uses: korthout/backport-action@v4\nlabel_pattern: '^ci:port ([^ ]+)$' # ours",
      ["ci:port 2.0", "ci:port 1.0"],
      ["backport-action"],
    ],
    [".github/patchback.yml", "backport_label_prefix: 'pick: '", ["pick: 2.0", "pick: 1.0"], ["patchback"]],
  ])("takes over the labels of %s", async (path, content, labels, tools) => {
    await using world = new Repo();
    world.settings(content, path);
    world.merged({ labels });

    const { json } = await world.json("init");
    world.settings(world.read("clone/.github/releasy.yml"));

    expect([json.other_tools.map(({ name }) => name), json.units.length]).toEqual([tools, 2]);
    expect(await world.json("port", "--all")).toMatchObject({
      rows: { "pr-1 2.0": "ported", "pr-1 1.0": "ported" },
      json: { warnings: [] },
    });
  });
});

test("init carries over the branch names of a .backportrc.json", async () => {
  await using world = new Repo();
  world.settings(JSON.stringify({ backportBranchName: "bp/{{targetBranch}}/{{refValues}}" }), ".backportrc.json");

  await world.releasy("init");

  expect(parse(world.read("clone/.github/releasy.yml")).port_prs.branch_template).toStartWith("bp/{base}/");
});
