import { expect, test } from "bun:test";
import { lines, runGit } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";
import { discover, editor, OVERLAY, REPORT, readYaml } from "./support.ts";

test("finds a chain, proves it, and shows it as a report, an overlay, a tree and a flowchart", async () => {
  await using world = new World();
  const edit = editor(world);
  const [one, two] = [
    edit({ 5: "one" }, { title: 'Say "hi" <b>`@all`</b>' }),
    edit({ 5: "two" }, { method: "squash" }),
  ];
  edit({ 20: "same file, other lines" });
  const four = edit({ 6: "next to it" }, { method: "rebase" });

  const { code, stdout } = await world.releasy("discover-deps", "--mermaid", "graph.mmd");

  expect(code).toBe(0);
  expect(stdout).toStartWith(`${BASE}: 4 units looked at, 0 already in the base.
2 prerequisites found, 2 proven by a trial pick.
2 picks are kept for \`releasy run\`.
New since the last report: pr-1, pr-2, pr-4.

3 units that belong together; each needs those below it
pr-4  Change 4  applies after 2 prerequisites
└─ pr-2  Change 2  applies after 1 prerequisite
   └─ pr-1  Say "hi" <b>\`@all\`</b>  applies alone

1 unit that needs no other
pr-3  no conflict

Only conflicts were traced`);
  expect(readYaml(world, OVERLAY).groups).toEqual([
    { id: "pr-1", prs: [one.url], auto_discovered: true },
    { id: "pr-2", prs: [two.url], auto_discovered: true, depends_on: ["pr-1"] },
    { id: "pr-4", prs: [four.url], auto_discovered: true, depends_on: ["pr-2"] },
  ]);
  const report = readYaml(world, REPORT);
  expect(Object.keys(report).join(" ")).toBe(
    "base_branch target_sha generated_at candidate_unit_count candidate_pr_count refresh components singletons nodes",
  );
  expect(report.components).toEqual([
    {
      component_id: "wcc-1",
      unit_ids: ["pr-1", "pr-2", "pr-4"],
      recommend_first: ["pr-2"],
      edges: [
        ["pr-2", "pr-1"],
        ["pr-4", "pr-2"],
      ],
    },
  ]);
  expect(report.nodes.slice(0, 2)).toMatchObject([
    { unit_id: "pr-1", is_user_group: false, discovery_method: "trial-clean", cached: true },
    {
      unit_id: "pr-2",
      discovery_method: "git-graph",
      conflict_files_at_discovery: ["core.txt"],
      verified_deps: ["pr-1"],
    },
  ]);
  expect(world.read("project/graph.mmd")).toBe(`flowchart TD
  n0["pr-1<br>Say #34;hi#34; #60;b#62;#96;#64;all#96;#60;#47;b#62;"]
  n1["pr-2<br>Change 2"]
  n2["pr-3<br>Change 3"]
  n3["pr-4<br>Change 4"]
  n1 --> n0
  n3 --> n1
`);
});

test("traces through renames and deleted lines, and drops what is not needed", async () => {
  const text = (name, changes) => lines(30, changes).replaceAll("line", name);
  const files = Object.fromEntries(["a", "b", "c", "d"].map((name) => [name, text(name)]));
  await using world = new World({ files });
  const pr = (changed) => world.portable({ files: changed, method: "squash" });
  pr({ a: text("a", { 5: "one" }) });
  pr({ a: null, "moved/a": text("a", { 5: "one" }) });
  pr({ "moved/a": text("a", { 5: "three" }) });
  pr({ b: text("b").replace("b 10\n", "") });
  pr({ b: text("b", { 11: "five" }).replace("b 10\n", "") });
  world.origin.commit(BASE, { c: null, "base/c": text("c") });
  pr({ c: text("c", { 5: "six" }) });
  pr({ c: text("c", { 5: "seven" }) });
  pr({ d: text("d", { 5: "tried" }) });
  pr({ d: text("d") });
  pr({ d: text("d", { 4: "ten" }) });
  pr({ d: text("d", { 4: "ten", 5: "eleven" }) });

  const { deps, json } = await discover(world);

  expect(deps).toEqual({ "pr-3": ["pr-1"], "pr-5": ["pr-4"], "pr-7": ["pr-6"], "pr-11": ["pr-10"] });
  expect(json.nodes.map(({ verified_deps }) => verified_deps)).toEqual(json.nodes.map((node) => node.deps));
});

test("empty, new, binary and non-UTF-8 files, submodules and type changes are traced too", async () => {
  const latin = (word) => Buffer.from(`caf\xe9 ${word}\n`, "latin1");
  const pointer = (digit) => ({ mode: "160000", content: digit.repeat(40) });
  const pairs = [
    [{ empty: "" }, { empty: "filled\n" }],
    [{ "new/file": "one\n" }, { "new/file": "two\n" }],
    [{ binary: "\0one" }, { binary: "\0two" }],
    [{ latin: latin("one") }, { latin: latin("two") }],
    [{ 'odd "name"\n\té': "one\n" }, { 'odd "name"\n\té': "two\n" }],
    [{ module: pointer("2") }, { module: pointer("3") }],
    [{ gone: null }, { gone: "back\n" }],
    [{ folder: null }, { "folder/inside": "inside\n" }],
    [{ link: { mode: "120000", content: "target" } }, { link: { mode: "120000", content: "elsewhere" } }],
  ];
  const files = {
    binary: "\0",
    latin: latin(""),
    module: pointer("1"),
    gone: "old\n",
    folder: "file\n",
    link: "file\n",
  };
  await using world = new World({ files });
  for (const changed of pairs.flat()) world.portable({ files: changed, method: "squash" });

  const { deps, json } = await discover(world);

  expect(deps).toEqual(Object.fromEntries(pairs.map((_, at) => [`pr-${2 * at + 2}`, [`pr-${2 * at + 1}`]])));
  expect(json.nodes.flatMap(({ verified_deps }) => verified_deps)).toHaveLength(pairs.length);
});

test("a file whose name is not UTF-8 is traced", async () => {
  await using world = new World();
  const { origin } = world;
  for (const word of ["one", "two"]) {
    const file = `M 100644 inline "caf\\351"\ndata 3\n${word}\n`;
    const input = `commit refs/heads/${word}\ncommitter a <a@example.com> 1 +0000\ndata 0\nfrom ${origin.tip("main")}\n${file}`;
    runGit(origin.dir, ["fast-import", "--quiet"], { input });
    origin.merge(origin.addPull({ head: word, labels: ["port"] }));
  }

  expect((await discover(world)).node("pr-2")).toMatchObject({ verified_deps: ["pr-1"] });
});

test("a prerequisite outside the session is named with its command, and kept out of the overlay", async () => {
  await using world = new World();
  const edit = editor(world);
  edit({ 5: "one" });
  const two = edit({ 5: "two" }, { labels: [], files: { link: "two\n" } });
  const commits = [{ files: { "core.txt": lines(30, { 5: "two", 20: "three" }) } }, { files: { link: "three\n" } }];
  const three = world.portable({ labels: [], method: "rebase", commits });
  edit({ 20: "four" });
  const pushed = world.origin.commit("main", { pushed: "one\n" }, { message: "Pushed without a PR" });
  world.portable({ files: { pushed: "two\n" } });

  const { stdout } = await world.releasy("discover-deps");
  const shallow = await discover(world, "--max-depth", "1", "--no-write");

  expect(stdout).toContain("└─ pr-3  Change 3  applies after 2 prerequisites, not selected\n");
  expect(stdout).toContain(`└─ commit-${pushed.slice(0, 12)}  Pushed without a PR  applies alone, came without a PR`);
  expect(stdout).toContain(`  releasy pr add ${two.url}\n  releasy pr add ${three.url}\n`);
  expect(readYaml(world, OVERLAY).groups).toMatchObject([{ id: "pr-1" }, { id: "pr-4", depends_on: ["pr-1"] }]);
  expect(shallow.node("pr-4")).toMatchObject({ discovery_method: "depth-cutoff", deps: ["pr-3"], verified_deps: [] });
});

test("a conflict with the base's own change names that commit and no other", async () => {
  await using world = new World();
  const edit = editor(world);
  world.origin.commit(BASE, { "core.txt": `top\n${lines(30)}` });
  const culprit = world.origin.commit(BASE, { "core.txt": `top\n${lines(30, { 10: "base" })}` });
  world.origin.commit(BASE, { "core.txt": `top\nmore\n${lines(30, { 10: "base", 28: "elsewhere" })}` });
  edit({ 20: "one" });
  edit({ 10: "two" });
  edit({ 10: "three", 20: "three" });

  const { node, json } = await discover(world);

  expect(node("pr-2")).toMatchObject({ verdict: "base_conflict", conflicting_base_commits: [culprit], deps: [] });
  expect(node("pr-2").detail).toBe(`conflicts in core.txt; the base changed those lines in ${culprit.slice(0, 12)}`);
  expect(node("pr-3")).toMatchObject({ verdict: "base_conflict", deps: ["pr-1", "pr-2"], verified_deps: [] });
  expect(json.mermaid).toContain("n2 -.-> n0");
});

test("what the base has already drops out, however it got there", async () => {
  await using world = new World();
  const edit = editor(world);
  edit({ 2: "before the branch point" });
  const start = { 2: "changed again" };
  edit(start, { labels: [] });
  world.origin.branch(BASE);
  const [, trailed, picked] = [edit({ 7: "patch" }), edit({ 14: "trailer" }), edit({ 21: "picked" })];
  edit({ 28: "empty" });
  edit({ 7: "needs nothing that is missing" });
  const onBase = (changes, message) =>
    world.origin.commit(BASE, { "core.txt": lines(30, Object.assign(start, changes)) }, { message });
  onBase({ 7: "patch" }, "The same patch");
  const later = onBase({ 7: "patch, improved" }, "Later work");
  onBase({ 14: "adapted" }, `Port\n\nSource-PR: #4 (${trailed.url})`);
  onBase({ 21: "adapted" }, `Port\n\n(cherry picked from commit ${picked.mergeSha})`);
  onBase({ 28: "empty", 26: "and more" }, "By hand");

  const { json } = await discover(world);
  const listed = await discover(world, "--include-already-merged");

  expect(json.skipped_already_in_target).toEqual(["pr-1", "pr-3", "pr-4", "pr-5", "pr-6"]);
  expect(json.nodes).toMatchObject([{ unit_id: "pr-7", deps: [], conflicting_base_commits: [later] }]);
  expect(listed.node("pr-3")).toMatchObject({ discovery_method: "trial-clean", verdict: "in_target", cached: false });
});

test("a group stays whole, and no edge closes a cycle with it or with what the session declares", async () => {
  await using world = new World();
  const edit = editor(world);
  const prs = ["one", "two", "three"].map((word) => edit({ 5: word }));
  prs.push(edit({ 12: "four" }), edit({ 12: "five" }), world.portable(), edit({ 19: "seven" }), edit({ 19: "eight" }));
  const group = (id, numbers, depends_on) => ({ id, prs: numbers.map((number) => prs[number - 1].url), depends_on });
  const groups = [group("around", [1, 3]), group("declared", [4], ["pr-5"]), group("later", [6, 8])];
  world.setSession({ pr_sources: { groups } });

  const { deps, node, json } = await discover(world);

  expect(deps).toEqual({ "pr-2": ["around"], later: ["pr-7"] });
  expect(node("later")).toMatchObject({ is_user_group: true, verified_deps: ["pr-7"] });
  expect(json.warnings).toEqual([
    expect.stringContaining("pr-5 needs declared, which itself waits for it"),
    expect.stringContaining("around needs pr-2, which itself waits for it"),
    "later is defined in the session file; add pr-7 to its depends_on there",
  ]);
  expect(readYaml(world, OVERLAY).groups.map(({ id }) => id)).toEqual(["pr-2", "pr-7"]);
  expect((await world.releasy("run", "--dry-run", "--json")).json.units).toHaveLength(6);
});

test("open PRs, PRs of another repo, and PRs that came in with a whole branch are traced", async () => {
  await using world = new World();
  const upstream = world.hub.createRepo("up/widget");
  upstream.git("fetch", "--quiet", world.origin.dir, "main:main");
  const outside = upstream.mergedPr({ files: { "core.txt": lines(30, { 25: "one" }) } });
  const foreign = upstream.mergedPr({ files: { "core.txt": lines(30, { 25: "two" }) } });
  world.origin.branch("develop");
  world.portable({ base: "develop", files: { "core.txt": lines(30, { 5: "one" }) } });
  world.portable({ base: "develop", labels: [] });
  world.origin.mergedPr({ from: "develop", files: { sync: "sync\n" } });
  world.origin.openPr({ labels: ["port"], files: { "core.txt": lines(30, { 5: "open" }) } });
  world.setSession({ pr_sources: { include_prs: [foreign.url] } });

  const { deps, node } = await discover(world);

  expect(deps).toEqual({ "up-widget-pr-2": ["up-widget-pr-1"], "pr-4": ["pr-1"] });
  expect(node("up-widget-pr-1")).toMatchObject({ verdict: "clean", add_command: `releasy pr add ${outside.url}` });
});
