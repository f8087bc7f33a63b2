import { expect, test } from "bun:test";
import { core, Repo, written } from "../standalone/kit.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { group, newMachine, pass } from "../truth/kit.ts";
import { discover, editor, OVERLAY, readYaml } from "./support.ts";

/** PRs that each rewrite the line of the one before. */
const chain = (world, count) =>
  Array.from({ length: count }, (_, index) => world.merged({ files: core({ 20: `step ${index}` }) }));

test("--with-prerequisites opens one PR, oldest first, and later passes port none of it again", async () => {
  await using world = new Repo({ settings: "port_prs: { auto_merge: squash }" });
  const [first] = chain(world, 1);
  const pushed = world.origin.commit("main", core({ 20: "pushed" }), { message: "Pushed" });
  world.merged();
  const source = world.merged({ files: core({ 20: "last" }) });

  const { stdout } = await world.releasy("port", 3, "2.0", "--with-prerequisites");

  const port = world.port(3, "2.0");
  expect(stdout).toContain(`; ported after ${first.url}, ${world.origin.url}/commit/${pushed}\n\n1 ported`);
  expect(world.origin.git("log", "--reverse", "--format=%b", `2.0..${port.head}`).match(/[0-9a-f]{40}/g)).toEqual([
    first.mergeSha,
    pushed,
    source.mergeSha,
  ]);
  expect(port.body).toContain(`> - ${first.url}\n> - ${world.origin.url}/commit/${pushed}\n`);
  expect(port.autoMergeRequest).toBeUndefined();

  world.origin.label(first, "backport 2.0");
  newMachine(world);
  await world.releasy("port", "--all");
  const before = written(world);
  await world.releasy("port", "--all");
  expect([world.openHeads, written(world)]).toEqual([[port.head], before]);
  expect(port.body).toContain(`> - ${first.url}\n`);
  world.origin.merge(port, "squash");
  await world.releasy("port", "--all");
  expect([world.openHeads, await world.standings()]).toEqual([
    [],
    { "#3": { "2.0": "landed" }, "#1": { "2.0": "landed" } },
  ]);
});

test("a request before the merge is remembered", async () => {
  await using world = new Repo();
  chain(world, 1);
  const source = world.origin.openPr({ files: core({ 20: "last" }) });
  await world.releasy("port", 2, "2.0", "--with-prerequisites");
  world.dated(world.origin.merge(source, "squash"));

  expect((await world.json("port", "--all")).rows).toEqual({ "pr-2 2.0": "ported" });
  expect(world.origin.log(`2.0..${world.port(2, "2.0").head}`)).toHaveLength(2);
});

test.each([
  ["there are more than five", 7, () => {}, "it has 6 prerequisites, which is more than 5: #1, #2, #3, #4, #5, #6"],
  ["one has an open port", 2, (world) => world.releasy("port", 1, "2.0"), "it needs #1, which has a port already"],
  ["one is skipped", 2, (world) => world.releasy("skip", 1, "2.0"), "it needs #1, which is skipped on this branch"],
  [
    "the base is in the way",
    2,
    (world) => world.origin.commit("2.0", core({ 20: "own" })),
    "no prerequisites were found",
  ],
])("it stops, and says why, if %s", async (_, count, prepare, words) => {
  await using world = new Repo();
  chain(world, count);
  await prepare(world);

  const { code, json } = await world.json("port", count, "2.0", "--with-prerequisites");

  expect([code, json.units[0].outcome, world.origin.tip(`backport/2.0/pr-${count}`)]).toEqual([
    1,
    "conflict",
    undefined,
  ]);
  expect(json.units[0].detail).toContain(words);
});

test("five prerequisites are ported, in a project too", async () => {
  await using world = new World();
  const edit = editor(world);
  for (let step = 1; step <= 6; step++) edit({ 5: `step ${step}` }, { labels: step === 6 ? ["port"] : [] });

  expect(outcomes(await pass(world, "run", "--only", "pr-6", "--with-prerequisites"))).toEqual({ "pr-6": "ported" });
  expect(world.origin.log(`${BASE}..${branchOf("pr-6")}`)).toHaveLength(6);
  expect(outcomes(await pass(world))).toEqual({ "pr-6": "unchanged" });
});

test("a group with a draft is told to start over, and then gets its prerequisite", async () => {
  await using world = new World();
  const edit = editor(world);
  edit({ 5: "one" }, { labels: [] });
  group(world, "both", [world.portable(), edit({ 5: "two" })]);
  await world.releasy("run");

  const kept = await pass(world, "run", "--only", "both", "--with-prerequisites");
  const redone = await pass(world, "run", "--only", "both", "--with-prerequisites", "--redo");

  expect([kept.code, kept.json.warnings]).toEqual([1, [expect.stringContaining("--redo starts it over")]]);
  expect(redone.by.both).toMatchObject({ outcome: "ported", prerequisites: [world.origin.pull(1).url] });
});

test("--as-groups writes a group for each source and its proven prerequisites, which run ports as one PR", async () => {
  await using world = new World();
  const edit = editor(world);
  world.origin.commit(BASE, core({ 28: "base" }));
  const joined = [edit({ 5: "a", 10: "a" }, { labels: [] }), edit({ 5: "b" }), edit({ 10: "c" })];
  edit({ 20: "alone" });
  const stuck = edit({ 5: "d", 28: "d" });

  const { stdout } = await world.releasy("discover-deps", "--as-groups");

  expect(readYaml(world, OVERLAY).groups).toEqual([
    { id: "group-pr-2", prs: joined.map(({ url }) => url), auto_discovered: true },
    { id: "pr-5", prs: [stuck.url], auto_discovered: true, depends_on: ["group-pr-2"] },
  ]);
  expect(stdout).not.toContain("pr add");
  expect(outcomes(await pass(world))).toEqual({ "group-pr-2": "ported", "pr-4": "ported", "pr-5": "blocked" });
  expect(world.origin.log(`${BASE}..${branchOf("group-pr-2")}`)).toHaveLength(3);
});

test("a search ends at the bound on its work, says so, and gives the same answer each time", async () => {
  await using world = new World();
  const edit = editor(world);
  for (let step = 1; step <= 50; step++) edit({ 5: `step ${step}` }, { method: "squash" });

  const [first, second] = [await discover(world, "--pr", "50"), await discover(world, "--pr", "50")];

  expect(first.node("pr-50")).toMatchObject({
    verdict: "cut_off",
    bound_reached: true,
    detail: expect.stringContaining("stopped at the bound on its work"),
  });
  expect(second.json.nodes).toEqual(first.json.nodes);
});

test("a PR in exclude_prs is not ported as a prerequisite", async () => {
  await using world = new World();
  const edit = editor(world);
  const [first] = [edit({ 5: "one" }), edit({ 5: "two" })];
  await world.releasy("pr", "remove", first.url);

  const { by } = await pass(world, "run", "--only", "pr-2", "--with-prerequisites");

  expect([by["pr-2"].detail, world.origin.ports]).toEqual([expect.stringContaining("#1, which is in exclude_prs"), []]);
});
