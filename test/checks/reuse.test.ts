import { expect, test } from "bun:test";
import { core, FIXED, Repo, written } from "../standalone/kit.ts";
import { lines } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";
import { newMachine, pass, pickOf } from "../truth/kit.ts";
import { APP, lackingHelper, unitOn } from "./kit.ts";

/** `0.9` is older than `1.0`, and has the same line in the source's way. */
function twoOldBranches(options) {
  const world = new Repo(options);
  world.origin.branch("0.9", "1.0");
  return world;
}

const RESOLVED = { "core.txt": FIXED, "extra.txt": "extra\n" };

test("a person resolves once, and the next pass opens the rest, which follow a change to that resolution", async () => {
  await using world = twoOldBranches({ settings: "port_prs: { auto_merge: squash }" });
  const source = world.conflicting({ labels: ["backport 1.0", "backport 0.9"], author: "bob" });
  expect((await world.json("port", "--all")).rows).toEqual({ "pr-1 1.0": "conflict", "pr-1 0.9": "conflict" });
  await world.releasy("resolve", 1, "1.0");
  world.write("clone/core.txt", FIXED);
  await world.releasy("continue");
  newMachine(world);

  const second = await world.json("port", "--all");

  const [newer, older] = [world.port(1, "1.0"), world.port(1, "0.9")];
  expect(unitOn(second, "0.9")).toMatchObject({
    outcome: "ported",
    checks: { picked_from: newer.url, same_changes: false },
  });
  expect(world.origin.git("diff", newer.head, older.head)).toBe("");
  expect(world.origin.log(`0.9..${older.head}`, "%an %s %b")).toEqual([
    `bob Mend the core (#1) (cherry picked from commit ${source.mergeSha})\n`,
  ]);
  expect(older.body).toStartWith(`> **Checks:** picked from ${newer.url}, the port to a newer branch;`);
  expect(older.autoMergeRequest).toBeUndefined();

  world.origin.commit("0.9", { unrelated: "1" });
  await world.releasy("port", "--all");
  const before = written(world);
  newMachine(world);
  expect([(await world.json("port", "--all")).json.warnings, written(world)]).toEqual([[], before]);
  expect(world.origin.file(older.head, "unrelated")).toBeUndefined();

  world.origin.commit(newer.head, core({ 5: "reviewed" }));
  await world.releasy("port", "--all");
  expect(world.origin.file(older.head, "core.txt")).toBe(lines(30, { 5: "reviewed" }));

  world.origin.close(newer);
  expect((await world.json("port", "--all")).json.warnings).toContainEqual(
    expect.stringContaining(`was picked from ${newer.url}, which was closed or reverted`),
  );
  world.origin.merge(older, "squash");
  expect((await world.standings())["#1"]["0.9"]).toBe("landed");
});

test.each(["merge", "squash", "rebase"])(
  "someone else's port that was merged by %s is taken whole, with its later commits",
  async (method) => {
    await using world = twoOldBranches();
    const source = world.conflicting();
    const commits = [{ files: RESOLVED, message: pickOf(source.mergeSha) }, { files: { "afterwards.txt": "1\n" } }];
    const newer = world.merged({ base: "1.0", body: "Backport of #1", commits, method, age: 0.5 });

    const ported = await world.json("port", 1, "0.9");

    expect(unitOn(ported, "0.9").checks.picked_from).toBe(newer.url);
    expect(world.origin.git("diff", "1.0", world.port(1, "0.9").head)).toBe("");
  },
);

test("of a PR that ports several sources, only this one's commit is taken", async () => {
  await using world = twoOldBranches();
  const [source, other] = [world.conflicting(), world.merged()];
  const commits = [
    { files: { "change-2.txt": "change 2\n" }, message: pickOf(other.mergeSha) },
    { files: RESOLVED, message: pickOf(source.mergeSha) },
  ];
  world.merged({ base: "1.0", commits, method: "merge", age: 0.5 });

  await world.releasy("port", 1, "0.9");

  expect(world.origin.git("diff", "--name-only", "0.9", world.port(1, "0.9").head)).toBe("core.txt\nextra.txt");
});

const byHand = (source, files = RESOLVED) => ({
  base: "1.0",
  body: "Backport of #1",
  commits: [{ files, message: pickOf(source.mergeSha) }],
});

test.each([
  ["is a draft", (world, source) => world.origin.openPr({ ...byHand(source), draft: true })],
  ["is in a fork", (world, source) => world.origin.openPr({ ...byHand(source), fork: true })],
  ["was closed", (world, source) => world.origin.close(world.origin.openPr(byHand(source)))],
  ["was reverted", (world, source) => world.origin.revert(world.merged({ ...byHand(source), age: 0.5 }))],
  ["has markers", (world, source) => world.origin.openPr(byHand(source, core({ 5: "<<<<<<< HEAD" })))],
  [
    "also ports another source",
    (world, source) => world.origin.openPr({ ...byHand(source), body: "Backport of #1 and #7" }),
  ],
  [
    "conflicts too",
    (world, source) => {
      world.origin.commit("0.9", core({ 5: "older" }));
      world.origin.openPr(byHand(source));
    },
  ],
  [
    "lacks a name there",
    (world, source) => {
      world.origin.commit("1.0", { "util.py": "def only_here(): ...\n" });
      world.origin.openPr(byHand(source, { ...RESOLVED, "a.py": "only_here()\n" }));
    },
  ],
])("a newer port that %s is not used", async (_, prepare) => {
  await using world = twoOldBranches();
  prepare(world, world.conflicting());

  expect((await world.json("port", 1, "0.9")).rows).toEqual({ "pr-1 0.9": "conflict" });
  expect(world.origin.tip("backport/0.9/pr-1")).toBeUndefined();
});

test("newer goes by where a branch forks and not by its name, and the nearest counts, in a project too", async () => {
  await using world = new World();
  const { origin } = world;
  const old = (name) => {
    origin.branch(name);
    origin.commit(name, core({ 5: "old" }));
    origin.commit("main", { [`after-${name}`]: "1" });
  };
  for (const name of ["9.0", BASE, "3.0", "2.0"]) old(name);
  const source = world.portable({ files: core({ 5: "new" }) });
  for (const name of ["9.0", "2.0", "3.0"])
    origin.commit(name, core({ 5: `as on ${name}` }), { message: pickOf(source.mergeSha) });

  const { by } = await pass(world);

  expect(by["pr-1"].checks.picked_from).toBe(`${origin.url}/commit/${origin.tip("3.0")}`);
  expect(origin.file(by["pr-1"].branch, "core.txt")).toBe(lines(30, { 5: "as on 3.0" }));
});

test("a clean pick that lacks names gives way to a newer port that does without them", async () => {
  const { world, user } = lackingHelper({ labels: [] });
  await using _ = world;
  const adapted = `${APP}    step_1\n`;
  world.origin.commit("2.0", { "app.py": adapted }, { message: pickOf(user.mergeSha) });

  const { checks } = unitOn(await world.json("port", 2, "1.0"), "1.0");

  expect(checks).toMatchObject({ missing_names: [], picked_from: expect.stringContaining("/commit/") });
  expect(world.origin.file(world.port(2, "1.0").head, "app.py")).toBe(adapted);
});

test("the port of a source of several commits names them all", async () => {
  await using world = twoOldBranches();
  const source = world.merged({
    method: "rebase",
    commits: [{ files: { "extra.txt": "extra\n" } }, { files: core({ 5: "new" }) }],
  });
  world.merged({ base: "1.0", body: "Backport of #1", files: RESOLVED, age: 0.5 });

  await world.releasy("port", 1, "0.9");
  const port = world.origin.merge(world.port(1, "0.9"), "rebase");

  expect(world.origin.git("log", "-1", "--format=%b", port.head)).toContain(
    source.landed.map((sha) => `(cherry picked from commit ${sha})`).join("\n"),
  );
  expect((await world.standings())["#1"]["0.9"]).toBe("landed");
});
