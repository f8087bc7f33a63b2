// Changes that take each other back, and branches that are renamed or deleted.
import { describe, expect, test } from "bun:test";
import { core, daysAgo, Repo, written } from "./kit.ts";

const labels = ["backport 2.0"];
const [ON, OFF] = [core({ 20: "on" }), core({})];

const now = (pull) => Object.assign(pull, { mergedAt: daysAgo(0), updatedAt: daysAgo(0) });
const merge = ({ origin }, pull, method = "squash") => now(origin.merge(pull, method));
const revert = ({ origin }, pull, fields) => now(origin.revert(pull, { method: "squash", ...fields }));
const all = (world) => world.json("port", "--all");

/** Merges every port, until a pass opens no more. */
async function mergeAll(world, method) {
  for (let open = [1]; open.length; ) {
    expect((await all(world)).code).toBe(0);
    open = world.origin.ports.filter(({ state }) => state === "open");
    for (const port of open) merge(world, port, method);
  }
}

describe("a line that is set, unset and set again", () => {
  test("each port waits for the one before it", async () => {
    await using world = new Repo();
    for (const files of [ON, OFF, ON]) world.merged({ labels, files });

    expect((await all(world)).rows).toEqual({ "pr-1 2.0": "ported", "pr-2 2.0": "blocked", "pr-3 2.0": "blocked" });
    await mergeAll(world);

    expect([world.origin.file("2.0", "core.txt"), world.origin.ports.length]).toEqual([ON["core.txt"], 3]);
  });

  test.each(["squash", "merge", "rebase"])(
    "the last, landed by %s, is ported again if the middle one gets its label later",
    async (method) => {
      await using world = new Repo();
      const [, middle] = [
        world.merged({ files: ON }),
        world.merged({ files: { ...OFF, "more.txt": "more\n" } }),
        world.merged({ labels, files: ON }),
      ];
      await mergeAll(world, method);
      middle.labels = labels;
      expect((await all(world)).stderr).toContain("#3 takes back part of #2 and was ported before it");
      merge(world, world.port(2, "2.0"), method);

      expect(await world.standings()).toEqual({ "#2": { "2.0": "landed" }, "#3": { "2.0": "missing" } });
      await mergeAll(world);

      expect([world.origin.file("2.0", "core.txt"), world.origin.ports.length]).toEqual([ON["core.txt"], 3]);
      expect((await world.releasy("audit", "--check")).code).toBe(0);
    },
  );

  test.each(["squash", "merge", "rebase"])(
    "a labelled revert does not undo the second try, once that has landed by %s",
    async (method) => {
      await using world = new Repo();
      revert(world, world.merged({ labels, files: ON }), { labels });
      world.merged({ labels, files: ON, age: 0 });

      await mergeAll(world, method);

      expect([world.origin.file("2.0", "core.txt"), world.origin.ports.length]).toEqual([ON["core.txt"], 1]);
      expect((await world.releasy("audit", "--check")).code).toBe(0);
    },
  );

  test("a labelled revert and reland get no port beside that of the first change", async () => {
    await using world = new Repo();
    const source = world.merged({ labels, files: ON });
    await all(world);
    revert(world, revert(world, source, { labels }), { labels });

    await all(world);
    expect(world.openHeads).toEqual(["backport/2.0/pr-1"]);
    await mergeAll(world);

    expect([world.origin.file("2.0", "core.txt"), world.origin.ports.length]).toEqual([ON["core.txt"], 1]);
  });
});

describe("a revert on main", () => {
  test("that only its title tells stops counting when it is reverted, and a second one counts", async () => {
    await using world = new Repo();
    const source = world.merged({ labels });
    const reland = revert(world, revert(world, source));
    expect(await world.standings()).toEqual({ "#1": { "2.0": "missing" } });

    revert(world, reland, { title: `Revert "${source.title}"` });
    expect(await world.standings()).toEqual({ "#1": { "2.0": "withdrawn" } });
  });

  test.each(["rebase", "merge"])("of one commit of a PR merged by %s does not withdraw the rest", async (method) => {
    await using world = new Repo();
    const commits = ["a", "b"].map((name) => ({ files: { [name]: `${name}\n` }, message: `Add ${name}` }));
    const source = world.merged({ labels, method, commits });
    const [first, second] = method === "rebase" ? source.landed : [`${source.headSha}^`, source.headSha];
    const [a, b] = [first, second].map((name) => world.origin.git("rev-parse", name).trim());
    world.origin.revertCommit("main", b);

    const { rows, stderr } = await all(world);
    expect(rows).toEqual({ "pr-1 2.0": "ported" });
    expect(stderr).toMatch(/part of #1 was reverted on main by \w+; its port has that part, so port the revert too/);

    world.origin.revertCommit("main", a);
    await all(world);
    expect(world.openHeads).toEqual([]);
  });
});

describe("a branch", () => {
  test("that is renamed to what its labels mean keeps its ports, requests and skips", async () => {
    await using world = new Repo();
    const { origin } = world;
    const [ported] = [world.merged(), world.merged({ labels: ["backport 1.0"] }), world.conflicting()];
    await world.releasy("skip", 2, "1.0");
    await world.releasy("port", "1,3", "1.0");
    origin.branch("release/1.0", "1.0");
    origin.deleteBranch("1.0");
    for (const port of origin.ports) port.base = "release/1.0";

    await all(world);
    const before = written(world);
    await all(world);

    expect([world.openHeads, written(world)]).toEqual([["backport/1.0/pr-1"], before]);
    const cells = Object.values(await world.standings()).map((row) => row["release/1.0"]);
    expect(cells).toEqual(["conflict", "skipped", "open"]);
    expect(world.rowsOn(ported)).toEqual({
      "release/1.0": expect.stringMatching(/^Open/),
      "1.0": "No longer wanted: the branch is now `release/1.0`",
    });
  });

  test("that is deleted is named once, and the comment says so", async () => {
    await using world = new Repo();
    const source = world.conflicting();
    await world.releasy("port", 1, "1.0");
    world.origin.deleteBranch("1.0");

    expect((await all(world)).stderr).toContain("was wanted on 1.0, which is gone from origin");
    expect((await all(world)).stderr).not.toContain("gone");
    expect(world.rowsOn(source)).toEqual({ "1.0": "No longer wanted: the branch is gone" });
  });
});
