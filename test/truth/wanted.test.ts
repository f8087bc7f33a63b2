// What labels ask for, and that the gate fails when it cannot tell.
import { describe, expect, test } from "bun:test";
import { core, daysAgo, gate, Repo, written } from "../standalone/kit.ts";
import { BASE, World } from "../support/world.ts";
import { conflicting, pickOf } from "./kit.ts";

const all = (world) => world.json("port", "--all");
const doubts = async (world, ...branches) => {
  const { code, json } = await world.json("audit", "--check", ...branches);
  return [code, ...json.doubts];
};

describe("the gate", () => {
  test("wants what an open port asks for, if that is ours or a writer's", async () => {
    await using world = new Repo();
    const { origin } = world;
    const sources = [1, 2, 3, 4].map((number) =>
      world.merged({ labels: number === 1 ? ["needs backport to 1.0"] : [] }),
    );
    await all(world);
    sources[0].labels = [];
    const port = (number, more) =>
      origin.openPr({ base: "1.0", files: { [`change-${number}.txt`]: `change ${number}\n` }, ...more });
    port(2, { body: "Backport of #2" });
    port(3, { body: "Backport of #3", fork: true, author: "mallory" });
    port(4, { commits: [{ files: { "change-4.txt": "change 4\n" }, message: pickOf(sources[3].mergeSha) }] });

    const open = { "1.0": "open" };
    expect([await world.standings("1.0"), await gate(world, "1.0")]).toEqual([
      { "#1": open, "#2": open, "#4": open },
      1,
    ]);
  });

  test("fails where nothing could ever be wanted", async () => {
    await using world = new Repo();
    expect(await doubts(world)).toEqual([1, expect.stringContaining("means any branch")]);
    world.origin.labels.push({ name: "backport 2.0" });

    expect([await doubts(world), await doubts(world, "1.0")]).toEqual([[0], [1, expect.stringContaining("means 1.0")]]);
    expect((await world.releasy("audit", "1.0")).code).toBe(0);
  });

  test("fails for a label that names several branches, and the source stays followed", async () => {
    await using world = new Repo();
    world.origin.branch("release/1.0", "1.0");
    world.origin.deleteBranch("1.0");
    const source = world.conflicting({ labels: ["backport 1.0"] });
    await all(world);
    world.origin.branch("release-1.0");

    expect((await all(world)).rows).toEqual({ "pr-1 release/1.0": "conflict" });
    expect(world.rowsOn(source)).toMatchObject({
      "release/1.0": expect.stringContaining("Conflict"),
      "1.0": expect.stringContaining("may mean"),
    });
    for (const branches of [[], ["release/1.0"]])
      expect(await doubts(world, ...branches)).toEqual([
        1,
        expect.stringContaining("1.0 may mean release-1.0 or release/1.0"),
      ]);
  });

  test.each([
    ["backport 1.0.5", 1],
    ["backport stable", 1],
    ["needs-backport", 1],
    ["backport/ent/1.0.x+ent", 1],
    ["backport/ent/0.8.x+ent", 0],
    ["backport 1.9", 0],
    ["backport-candidate", 0],
    ["target/windows", 0],
    ["backported to 1.0.5", 0],
  ])("for 1.0, with a PR that is labelled %p, exits %d", async (label, code) => {
    await using world = new Repo();
    world.origin.labels.push({ name: "backport 1.0" });
    world.merged({ labels: [label] });

    expect(await gate(world, "1.0")).toBe(code);
    await world.releasy("skip", 1, "1.0");
    expect(await gate(world, "1.0")).toBe(0);
  });

  test("fails for a key that it cannot use", async () => {
    await using world = new Repo({ settings: "target:\n  - { label: 'v(.*)', branch: $1 }\n" });
    world.origin.labels.push({ name: "backport 1.0" });

    expect(await doubts(world)).toEqual([
      1,
      expect.stringContaining("releasy.yml:1: target: unknown key; did you mean targets?"),
    ]);
  });

  test("reads a pattern with a no-break space as one with a space", async () => {
    await using world = new Repo({ settings: "targets:\n  - { label: 'to\u00a0(.*)\u200b', branch: $1 }\n" });
    world.merged({ labels: ["to 1.0"] });

    expect(await world.standings()).toEqual({ "#1": { "1.0": "missing" } });
  });

  test("in a project, audits the session, and fails for a label or a key that selects nothing", async () => {
    await using world = new World();
    conflicting(world);
    expect((await world.releasy("audit", BASE, "--check")).code).toBe(1);

    world.setSession({ pr_sources: { by_labels: [{ labels: ["prot"] }], include_pr: [] } });

    const { code, json } = await world.releasy("audit", "--check", "--json");
    expect([code, ...json.doubts]).toEqual([
      1,
      expect.stringContaining("include_pr: unknown key"),
      expect.stringContaining('has no label "prot"'),
    ]);
  });

  test("fails if GitHub leaves a PR out of a list", async () => {
    await using world = new Repo();
    world.merged({ labels: ["backport 2.0"] });
    const page = { nodes: [null], pageInfo: { hasNextPage: false, endCursor: null } };
    const repository = { nameWithOwner: "acme/widget", f0: page, f1: page, f2: page };
    world.hub.fail(/labels: \[/, { status: 200, body: { data: { repository } } });

    expect(await world.releasy("audit", "--check")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("left a PR out"),
    });
  });

  test("sees a PR that is touched between two pages of a list", async () => {
    await using world = new Repo();
    const oldest = world.merged({ labels: ["backport 2.0"], age: 5 });
    const { mergeSha } = world.merged({ base: "2.0" });
    for (let count = 0; count < 60; count++)
      world.origin.addPull({
        state: "closed",
        labels: ["backport 2.0"],
        head: "x",
        headSha: mergeSha,
        baseSha: mergeSha,
        updatedAt: daysAgo(2 + count / 100),
      });
    world.hub.after.push(({ body }) => {
      if (body?.query?.includes("labels: [")) oldest.updatedAt = daysAgo(0);
    });

    expect(await world.standings("2.0")).toEqual({ "#1": { "2.0": "missing" } });
  });
});

describe("labels", () => {
  test("name a branch by its version, and never the head of a PR", async () => {
    await using world = new Repo();
    const { origin } = world;
    for (const name of ["v1.16", "release/1.10.x", "release-3.6", "lts/4.2"]) origin.branch(name);
    for (const head of ["bump-4.2", "bump-5.0", "release-1.10"]) origin.openPr({ head, files: { bump: head } });
    world.merged({
      labels: ["needs-backport/1.16", "backport/1.10", "backport/v3.6", "cherry-pick to 4.2", "backport 5.0"],
    });

    const { rows, json } = await all(world);

    expect(Object.keys(rows).sort()).toEqual(["pr-4 lts/4.2", "pr-4 release-3.6", "pr-4 release/1.10.x", "pr-4 v1.16"]);
    expect(json.warnings).toEqual([expect.stringContaining('"backport 5.0" on #4 names no branch')]);
  });

  test("one that names no branch gets a row in the comment, until the branch exists", async () => {
    await using world = new Repo();
    const source = world.merged({ labels: ["backport 1.0", "backport 1.9"] });
    await all(world);
    const before = written(world);
    await all(world);
    expect([world.rowsOn(source)["1.9"], written(world)]).toEqual([
      expect.stringMatching(/names no branch.*targets: .*ended: /),
      before,
    ]);
    expect(await doubts(world)).toEqual([1, expect.stringContaining("backport 1.9")]);

    world.origin.branch("release-1.9", "2.0");
    await all(world);

    expect(Object.keys(world.rowsOn(source)).sort()).toEqual(["1.0", "release-1.9"]);
  });

  test("an exact name wins, with a word on its rivals, and `*` takes the highest", async () => {
    await using world = new Repo();
    for (const name of ["v11.3.x", "release-11.3.9", "release-11.3.10"]) world.origin.branch(name);
    world.merged({ labels: ["backport v11.3.x"] });
    expect(await world.json("port", "--all", "--dry-run")).toMatchObject({
      rows: { "pr-1 v11.3.x": "clean" },
      stderr: expect.stringMatching(/also has release-11.3.10, release-11.3.9.*branch: release-11.3.\*/),
    });

    world.settings("targets: [{ label: 'backport v(.*)\\.x', branch: 'release-$1.*' }]");

    expect((await all(world)).rows).toEqual({ "pr-1 release-11.3.10": "ported" });
  });

  test.each([
    "targets: [{ label: backport/all, branch: [1.0, 2.0] }]",
    "targets: [{ label: backport/all, branch: 1.0 }, { label: backport/all, branch: 2.0 }]",
    "always: [1.0, 2.0]\ntargets: [{ label: backport/all, branch: [] }]",
  ])("several branches get a port with %p", async (settings) => {
    await using world = new Repo({ settings });
    world.merged({ labels: ["backport/all"] });
    world.merged({ labels: ["backport/all", "no-backport"] });

    expect(await world.standings()).toEqual({ "#1": { "1.0": "missing", "2.0": "missing" } });
    expect((await all(world)).rows).toEqual({ "pr-1 1.0": "ported", "pr-1 2.0": "ported" });
  });

  test("`always` with no such branch stops the command", async () => {
    await using world = new Repo({ settings: "always: [9.9]" });

    expect(await world.releasy("port", "--all")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("always: origin has no 9.9"),
    });
  });

  test("a branch that is deleted or has ended is quiet", async () => {
    await using world = new Repo();
    const sources = [1, 2].map(() => world.merged({ labels: ["backport 1.0", "backport 0.9"] }));
    world.origin.labels.push({ name: "backport 2.0" });
    expect((await all(world)).json.warnings).toEqual([
      expect.stringMatching(/"backport 0.9" on #\d, #\d names no branch/),
    ]);
    for (const port of world.origin.ports) world.origin.merge(port);
    world.settings("ended: [0.9, 2.0]");
    await all(world);
    world.origin.deleteBranch("1.0");
    world.merged({ labels: ["backport 2.0"] });

    const { rows, json } = await all(world);

    expect([rows, json.warnings, world.rowsOn(sources[0])]).toEqual([
      {},
      [],
      { "1.0": expect.stringContaining("Landed") },
    ]);
    expect(await world.releasy("port", 1, "2.0")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("2.0 has ended"),
    });
  });

  test.each(["", "# nothing yet\n", "max_new: 5\n"])(
    "a releasy.yml with %p takes nothing from .backportrc.json",
    async (settings) => {
      await using world = new Repo({ settings });
      const rc = { branchLabelMapping: { "^v(\\d+\\.\\d+)\\.\\d+$": "$1" }, targetPRLabels: ["port"] };
      world.settings(JSON.stringify(rc), ".backportrc.json");
      world.merged({ labels: ["v2.0.3"] });

      expect(await gate(world)).toBe(1);
      await all(world);
      expect(world.port(1, "2.0").labels).toEqual(["releasy", "port"]);
    },
  );
});

describe("a PR that was merged into a topic branch", () => {
  const labels = ["backport 2.0"];
  function stacked(lowerLabels) {
    const world = new Repo();
    const lower = world.origin.openPr({ head: "topic", labels: lowerLabels, files: { "lower.txt": "lower\n" } });
    const upper = world.merged({ base: "topic", labels, files: core({ 10: "line 10\nthe upper line" }) });
    return Object.assign(world, { lower, upper });
  }

  test("waits, says why, and does not fail the gate", async () => {
    await using world = stacked([]);

    expect([(await all(world)).rows, world.openHeads, await gate(world)]).toEqual([{ "pr-2 2.0": "waiting" }, [], 0]);
    expect(world.rowsOn(world.upper)["2.0"]).toContain("it was merged into topic");
    expect((await world.json("port", 2, "2.0")).rows).toEqual({ "pr-2 2.0": "ported" });
  });

  test.each([
    ["squash", [], false],
    ["merge", [], false],
    ["squash", [], true],
    ["merge", [], true],
    ["squash", labels, true],
    ["rebase", labels, false],
  ])("is taken as it arrived (by %s, with the labels %p, moved in review: %p)", async (method, own, isMoved) => {
    await using world = stacked(own);
    const { origin } = world;
    await all(world);
    if (isMoved) origin.pushTo(world.lower, core({ 20: "line 20\nthe upper line" }));
    world.dated(origin.merge(world.lower, method), 0.5);
    expect(await gate(world)).toBe(1);

    for (const _ of [1, 2]) {
      await all(world);
      for (const port of origin.ports.filter(({ state }) => state === "open")) origin.merge(port, "squash");
    }

    expect(origin.git("diff", "--name-only", "main", "2.0")).toBe(own.length ? "" : "lower.txt");
    expect([origin.ports.length, await gate(world)]).toEqual([1, 0]);
  });
});

test.each([1, 2, 3])("the port of PR %d of a stack that one merge has brought holds that PR alone", async (number) => {
  await using world = new Repo();
  const { origin } = world;
  const stack = [1, 2, 3].map((n) =>
    origin.openPr({
      head: `part-${n}`,
      base: n > 1 ? `part-${n - 1}` : "main",
      commits: ["a", "b"].map((name) => ({ files: { [`${name}${n}`]: `${name} of ${n}\n` } })),
    }),
  );
  const merge = origin.commitTree("part-3^{tree}", ["main", "part-3"], "Merge the stack");
  origin.branch("main", merge);
  for (const pull of stack) world.dated(Object.assign(pull, { state: "merged", mergeSha: merge, landed: [merge] }));
  stack[number - 1].labels = ["backport 2.0"];

  await all(world);

  expect(origin.git("diff", "--name-only", "2.0", world.port(number, "2.0").head)).toBe(`a${number}\nb${number}`);
});
