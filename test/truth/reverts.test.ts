// Reverts on the source's branch and on the base.
import { expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { BASE, outcomes, World } from "../support/world.ts";
import {
  core,
  expectSameElsewhere,
  group,
  mergePort,
  newMachine,
  onBase,
  openHeads,
  pass,
  portOf,
  release,
  statuses,
} from "./kit.ts";

test("a labelled revert of a source whose port is open waits for that port, and follows it", async () => {
  await using world = new World();
  const source = world.portable();
  await world.releasy("run");
  const revert = world.origin.revert(source, { labels: ["port"] });
  const id = `pr-${revert.number}`;

  expect((await pass(world)).by[id]).toMatchObject({ status: "blocked", detail: "waits for pr-1 to be merged" });
  mergePort(world, "pr-1", "squash");
  expect((await pass(world)).by[id].outcome).toBe("ported");
  mergePort(world, id, "squash");
  world.configure({ pr_policy: { recreate_reverted_prs: true } });
  await world.releasy("run");

  expect(onBase(world, "change-1.txt")).toBeUndefined();
  expect([statuses(world), openHeads(world)]).toEqual([{ "pr-1": "reverted", [id]: "merged" }, []]);
  expect(outcomes(await release(world, "--strict"))).toEqual({ "pr-1": "included", [id]: "included" });
  expect(world.origin.file("next", "change-1.txt")).toBeUndefined();
  await expectSameElsewhere(world);
});

test.each([
  ["with the label, by a merge commit", { labels: ["port"] }],
  ["without it, by a squash that only its message shows", { method: "squash" }],
])("a source that is reverted before the pass is withdrawn, %s", async (_, how) => {
  await using world = new World();
  const source = world.portable();
  const revert = world.origin.revert(source, how);

  const run = await pass(world);

  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining("#1 was reverted on main by ") });
  expect(run.stderr).toContain(how.labels ? "#2 (" : revert.mergeSha.slice(0, 12));
  expect(run.json.units.map(({ status }) => status)).toEqual(how.labels ? ["skipped", "skipped"] : ["skipped"]);
  expect(world.origin.ports).toEqual([]);

  // It is worked out anew on each pass.
  world.origin.revert(revert, { method: "merge" });
  await world.releasy("run");
  expect(openHeads(world)).toEqual(["pr-1"]);
});

test("a request by name ports a reverted source, with a warning, as cherry-pick does", async () => {
  await using world = new World();
  const source = world.portable();
  world.origin.revertCommit("main", source.mergeSha);
  world.setSession({ pr_sources: { include_prs: [source.url] } });

  expect(await pass(world)).toMatchObject({
    by: { "pr-1": { outcome: "ported" } },
    stderr: expect.stringContaining("was reverted on main"),
  });
  const picked = await world.releasy("cherry-pick", "--commit", source.url, "--target", BASE);
  expect(picked).toMatchObject({ code: 0, stderr: expect.stringContaining("was reverted on main") });
});

test("an untouched port of a source that is reverted without the label is closed", async () => {
  await using world = new World();
  const source = world.portable();
  await world.releasy("run");
  world.origin.revert(source);

  expect((await pass(world)).by["pr-1"]).toMatchObject({
    status: "skipped",
    detail: expect.stringContaining("reverted on main"),
  });
  expect(portOf(world, "pr-1").state).toBe("closed");
  expect(world.origin.commentsOn(portOf(world, "pr-1"))).toMatchObject([
    { body: expect.stringContaining("reverted on main") },
  ]);
  await expectSameElsewhere(world);
});

test.each([
  ["all of it is undone", {}],
  ["it does more", { "other.txt": "more\n" }],
])("a pick that undoes a pending port waits for it, when %s and no message says so", async (_, more) => {
  await using world = new World();
  world.portable({ files: { "core.txt": `${lines(30)}function added\n` } });
  world.portable({ files: { ...core(), ...more } });

  expect(outcomes(await pass(world))).toEqual({ "pr-1": "ported", "pr-2": "blocked" });
  mergePort(world, "pr-1");
  await world.releasy("run");
  mergePort(world, "pr-2");

  expect(world.origin.git("diff", "--name-only", "main", BASE)).toBe("");
});

test("picks that only share a file do not wait for each other", async () => {
  await using world = new World();
  world.portable({ files: core({ 3: "one" }) });
  world.portable({ files: core({ 3: "one", 20: "two" }) });

  expect(outcomes(await pass(world))).toEqual({ "pr-1": "ported", "pr-2": "ported" });
});

test.each([
  ["a follow-up, if it is merged", true, "pr-2-1"],
  ["a rebuild, if it is open", false, "pr-2"],
])("a port that had nothing to undo gets %s when that arrives after all", async (_, merged, branch) => {
  await using world = new World();
  const first = world.portable({
    labels: [],
    files: { "core.txt": `${lines(30)}function added\n`, "own.txt": "own\n" },
  });
  world.portable({ files: { ...core(), "other.txt": "more\n" } });
  await world.releasy("run");
  if (merged) mergePort(world, "pr-2", "squash");
  first.labels.push("port");

  expect((await pass(world)).stderr).toContain("#2 takes back part of #1 and was ported before it");
  mergePort(world, "pr-1");
  newMachine(world);
  await world.releasy("run");
  await expectSameElsewhere(world);
  mergePort(world, branch);
  await world.releasy("run");

  expect([world.origin.git("diff", "--name-only", "main", BASE), openHeads(world)]).toEqual(["", []]);
  expect(statuses(world)).toEqual({ "pr-1": "merged", "pr-2": "merged" });
});

test("a source that a landed one takes back wholly needs no port", async () => {
  await using world = new World();
  const first = world.portable({ labels: [], files: { "core.txt": `${lines(30)}function added\n` } });
  world.portable({ files: { ...core(), "other.txt": "more\n" } });
  await world.releasy("run");
  mergePort(world, "pr-2", "squash");
  first.labels.push("port");

  expect(outcomes(await pass(world))["pr-1"]).toBe("already_in_target");
  expect([world.origin.git("diff", "--name-only", "main", BASE), openHeads(world)]).toEqual(["", []]);
});

test("a port gets no follow-up when a later source has brought those lines back", async () => {
  await using world = new World();
  const added = { "core.txt": `${lines(30)}function added\n` };
  world.portable({ labels: [], files: added });
  world.portable({ files: { ...core(), "other.txt": "more\n" } });
  world.portable({ files: added });
  await world.releasy("run");
  for (const id of ["pr-3", "pr-2"]) {
    mergePort(world, id);
    await world.releasy("run");
  }

  expect([world.origin.git("diff", "--name-only", "main", BASE), openHeads(world)]).toEqual(["", []]);
});

test("a revert that a force-push has removed takes nothing back", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  const port = mergePort(world, "pr-1");
  world.origin.revert(port, { method: "squash" });
  world.origin.branch(BASE, port.mergeSha);

  expect((await pass(world)).by["pr-1"].status).toBe("merged");
});

test.each(["merge", "squash", "rebase"])(
  "a port that was merged by %s and then reverted is in no release",
  async (method) => {
    await using world = new World();
    world.portable();
    world.portable();
    await world.releasy("run");
    const port = mergePort(world, "pr-1", method);
    mergePort(world, "pr-2", method);
    await world.releasy("run");
    const revert = world.origin.revert(port, { method });

    expect(await release(world, "--strict")).toMatchObject({
      code: 1,
      json: { error: { message: expect.stringContaining("pr-1 (reverted)") } },
    });
    expect(outcomes(await release(world))).toEqual({ "pr-1": "left_out", "pr-2": "included" });
    await expectSameElsewhere(world);

    world.origin.revert(revert);
    expect((await pass(world)).by["pr-1"].status).toBe("merged");
  },
);

test("reverting one commit of a group's port takes back that source alone", async () => {
  await using world = new World();
  const prs = [world.portable(), world.portable()];
  group(world, "pair", prs);
  await world.releasy("run");
  world.origin.revertCommit(BASE, mergePort(world, "pair", "rebase").mergeSha);
  world.setSession({});

  await world.releasy("run");

  expect(statuses(world)).toEqual({ "pr-1": "merged", "pr-2": "reverted" });
  expect(outcomes(await release(world))).toEqual({ "pr-1": "left_out", "pr-2": "left_out" });
});

test("a merged port that the session no longer selects is still seen to be reverted", async () => {
  await using world = new World();
  const source = world.portable();
  await world.releasy("run");
  const port = mergePort(world, "pr-1", "squash");
  await world.releasy("run");
  source.labels = [];
  world.origin.revertCommit(BASE, port.mergeSha);

  expect((await pass(world)).stderr).toContain("pr-1: it was reverted on the base");
  expect(statuses(world)).toEqual({ "pr-1": "reverted" });
});

test.each(["squash", "merge"])("cherry-pick ports again what was merged by %s and reverted", async (method) => {
  await using world = new World();
  const source = world.portable();
  const pick = () => pass(world, "cherry-pick", "--commit", source.url, "--target", BASE, "--with-pr");
  await pick();
  const port = world.origin.merge(world.origin.ports[0], method);
  expect(outcomes(await pick())).toEqual({ [BASE]: "already_in_target" });
  world.origin.revert(port);

  expect(outcomes(await pick())).toEqual({ [BASE]: "ported" });
  world.origin.merge(world.origin.ports[1]);
  expect(onBase(world, "change-1.txt")).toBe("change 1\n");
});

test("cut leaves a reverted feature out of the version and the notes, and does not tag a reverted release PR", async () => {
  await using world = new World();
  const { origin } = world;
  origin.git("tag", "v1.0.0", BASE);
  const onLine = (title, method) => origin.mergedPr({ base: BASE, title, method, files: { [title]: "x" } });
  onLine("fix: the cache key");
  origin.revert(onLine("feat: a merged feature"));
  origin.revert(onLine("feat: a squashed feature", "squash"), { method: "squash" });

  const proposed = (await pass(world, "cut", "--execute")).json;
  expect(proposed).toMatchObject({ version: "1.0.1", bump: "patch" });
  expect(proposed.notes).toContain("the cache key");
  expect(proposed.notes).not.toContain("feature");

  origin.revert(origin.merge(origin.ports[0]));
  const again = await pass(world, "cut", "--execute");
  expect(again).toMatchObject({
    json: { stage: "propose", version: "1.0.1" },
    stderr: expect.stringContaining("it was reverted"),
  });
  expect(origin.git("tag")).toBe("v1.0.0");
});

test("a group waits for a PR of its own that has its port elsewhere, if it undoes part of that", async () => {
  await using world = new World();
  const first = world.portable();
  await world.releasy("run");
  group(world, "pair", [first, world.portable({ files: { "change-1.txt": null, other: "x" } })]);

  expect((await pass(world)).by.pair).toMatchObject({ status: "blocked", detail: "waits for pr-1 to be merged" });
});

test("a pick waits for the open port of a skipped source, which can still be merged", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  await world.releasy("skip", "--branch", "pr-1");
  world.portable({ files: { "change-1.txt": null, other: "x" } });

  expect((await pass(world)).by["pr-3"].status).toBe("blocked");
  world.origin.close(portOf(world, "pr-1"));
  expect((await pass(world)).by["pr-3"].outcome).toBe("ported");
});

test.each([
  ["reverted on the base", (world) => world.origin.revert(mergePort(world, "pr-1", "squash"), { base: BASE })],
  ["closed", (world) => Object.assign(portOf(world, "pr-1"), { state: "closed" })],
  ["skipped", (world) => world.releasy("skip", "--branch", "pr-1")],
])("nobody is told to merge the port of a missing PR that is %s", async (_, giveUp) => {
  await using world = new World();
  const first = world.portable({ files: core({ 5: "first" }) });
  await world.releasy("run");
  await giveUp(world);
  world.portable({ files: core({ 5: "second" }) });

  expect((await pass(world)).json.units.at(-1)).toMatchObject({
    detail: expect.stringContaining(`the pick conflicts in core.txt; likely missing: ${first.url}`),
    next: expect.stringContaining("releasy resolve"),
  });
});

test("a source that could not be fetched once is not remembered as changing nothing", async () => {
  await using world = new World();
  const upstream = world.hub.createRepo("up/widget");
  upstream.git("fetch", "-q", world.origin.dir, "main:main");
  const first = upstream.mergedPr({ files: { "core.txt": `${lines(30)}function added\n`, "own.txt": "own\n" } });
  const second = upstream.mergedPr({ files: { ...core(), "other.txt": "more\n" } });
  for (const prs of [[second], [first, second]]) {
    world.setSession({ pr_sources: { include_prs: prs.map(({ url }) => url) } });
    await world.releasy("run");
    mergePort(world, `up-widget-pr-${prs[0].number}`);
  }
  const settings = world.read("home/.gitconfig");
  world.write("home/.gitconfig", `${settings}[url "file:///nowhere/"]\ninsteadOf = ${upstream.url}\n`);
  await world.releasy("run");
  world.write("home/.gitconfig", settings);

  await world.releasy("run");

  expect(openHeads(world)).toEqual(["up-widget-pr-2-1"]);
});
