import { expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";

async function selected(world, pr_sources, ...args) {
  world.setSession({ pr_sources });
  return Object.keys(outcomes(await world.releasy("run", "--dry-run", "--json", ...args)));
}

test("labels, authors, includes and excludes", async () => {
  await using world = new World();
  const [, , wip, , open] = [
    world.portable({ labels: ["port", "urgent"] }),
    world.portable({ author: "Bob" }),
    world.portable({ labels: ["port", "wip"] }),
    world.portable({ author: "renovate[bot]" }),
    world.origin.openPr({ labels: ["port"], author: null, files: { open: "x" } }),
    world.portable({ labels: ["urgent"] }),
  ];
  const ids = (...numbers) => numbers.map((number) => `pr-${number}`);

  expect(await selected(world, {})).toEqual(ids(1, 2, 3, 4, 5));
  expect(await selected(world, { by_labels: [{ labels: ["port", "urgent"] }, { labels: [] }] })).toEqual(ids(1));
  expect(await selected(world, { by_labels: [{ labels: "port", merged_only: true }, { labels: "urgent" }] })).toEqual(
    ids(1, 2, 3, 4, 6),
  );
  expect(
    await selected(world, { exclude_labels: ["wip", "URGENT"], exclude_authors: ["bob", "renovate[bot]"] }),
  ).toEqual(ids(1, 5));
  expect(
    await selected(world, { include_authors: "BOB", include_prs: [wip.url, open.url], exclude_prs: open.url }),
  ).toEqual(ids(2, 3));
});

test("a dry run names each unit's sources, as the real one does", async () => {
  await using world = new World();
  const { url } = world.portable();
  expect((await world.releasy("run", "--dry-run", "--json")).json.units).toMatchObject([{ sources: [url] }]);
});

test("reads every page of a label", async () => {
  await using world = new World();
  const { mergeSha, headSha, baseSha, mergedAt } = world.portable();
  for (let count = 0; count < 120; count++) {
    world.origin.addPull({ labels: ["port"], state: "merged", head: "x", mergeSha, headSha, baseSha, mergedAt });
  }

  expect(await selected(world, {})).toHaveLength(121);
});

test("units go in merge order, prerequisites first, and a group in its own order", async () => {
  await using world = new World();
  const late = world.origin.openPr({ labels: ["port"], files: { late: "x" } });
  const [a, b, c] = [world.portable(), world.portable({ labels: [] }), world.portable({ labels: ["wip"] })];
  world.origin.merge(late);
  expect(await selected(world, {})).toEqual(["pr-2", "pr-1"]);
  expect(await selected(world, { groups: [{ id: "g", prs: [a.url], depends_on: [late.url] }] })).toEqual(["pr-1", "g"]);

  const groups = [
    { id: "listed", prs: [b.url, a.url] },
    { id: "emptied", prs: [c.url] },
  ];
  world.setSession({ pr_sources: { groups, exclude_labels: "wip" } });
  const listed = await world.releasy("run", "--dry-run", "--json");
  expect(listed.json.units[0].sources).toEqual([b.url, a.url]);
  expect(listed.stderr).toContain("the group emptied is skipped");

  world.setSession({ pr_sources: { groups: [{ ...groups[0], sort: "merged_at" }] } });
  expect((await world.releasy("run", "--dry-run", "--json")).json.units[0].sources).toEqual([a.url, b.url]);
});

test("--only and --pr keep the whole unit, and differ when nothing matches", async () => {
  await using world = new World();
  const [a, b] = [world.portable(), world.portable(), world.portable()];
  const groups = [{ id: "pair", prs: [a.url, b.url] }];
  const stranger = `${world.origin.url}/pull/99`;

  expect(await selected(world, { groups }, "--only", `${b.url.toUpperCase()}/files`)).toEqual(["pair"]);
  expect(await selected(world, { groups }, "--only", "pr-3")).toEqual(["pr-3"]);
  expect(await selected(world, { groups }, "--pr", a.url)).toEqual(["pair"]);
  expect(await world.releasy("run", "--only", stranger)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("matches nothing"),
  });
  expect(await world.releasy("run", "--only", `${world.origin.url}/issues/1`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not the URL of a PR"),
  });
  expect(await world.releasy("run", "--pr", stranger)).toMatchObject({ code: 0, stdout: `${BASE}: nothing to do\n` });
});

test("an old conflict fails a run with --only, but not one with --pr", async () => {
  await using world = new World();
  world.origin.commit(BASE, { "core.txt": "other" });
  world.portable({ files: { "core.txt": lines(31) } });
  const clean = world.portable();
  await world.releasy("run");

  expect((await world.releasy("run", "--only", "pr-2")).code).toBe(1);
  expect((await world.releasy("run", "--pr", clean.url)).code).toBe(0);
});

test("a dependent waits, naming its prerequisite, until that port is merged", async () => {
  await using world = new World();
  world.portable({ files: { "core.txt": lines(30, { 5: "first" }) } });
  const second = world.portable({ files: { "core.txt": lines(30, { 5: "second" }) } });
  world.write(
    "project/widget.session.deps.yaml",
    `groups:\n- {id: pr-2, prs: ["${second.url}"], depends_on: [pr-1]}\n`,
  );

  const waiting = await world.releasy("run");
  expect(waiting).toMatchObject({ code: 0, stdout: expect.stringContaining("waits for pr-1") });
  expect(world.entries["pr-2"]).toMatchObject({ status: "blocked", blocked_by: ["pr-1"] });
  expect(outcomes(await world.releasy("run", "--json"))["pr-2"]).toBe("blocked");

  world.origin.merge(world.origin.ports[0]);
  expect(outcomes(await world.releasy("run", "--json"))["pr-2"]).toBe("ported");
  expect(world.origin.log(`${BASE}..${branchOf("pr-2")}`)).toHaveLength(1);
  expect(world.entries["pr-2"].blocked_by).toBeUndefined();
});

test("a dependent says when nothing will port its prerequisite", async () => {
  await using world = new World();
  const [first, dependent] = [world.portable({ labels: [] }), world.portable()];
  const groups = [{ id: "g", prs: [dependent.url], depends_on: [first.url] }];
  const detail = async (pr_sources) => {
    world.setSession({ pr_sources: { groups, ...pr_sources } });
    const run = await world.releasy("run", "--json");
    expect([run.code, outcomes(run).g]).toEqual([0, "blocked"]);
    return run.json.units.find(({ id }) => id === "g").detail;
  };

  expect(await detail({})).toBe("waits for pr-1, which the session does not select");
  expect((await world.releasy("run")).stdout).toContain("Select what it waits for");
  expect(await detail({ include_prs: [first.url] })).toBe("waits for pr-1 to be merged");
});

test("a prerequisite that the base has already is met, even one that is not selected", async () => {
  await using world = new World();
  world.origin.commit(BASE, { a: "a", b: "b" });
  const [, unselected, dependent] = [
    world.portable({ files: { a: "a" } }),
    world.origin.mergedPr({ files: { b: "b" } }),
    world.portable(),
  ];
  world.setSession({
    pr_sources: { groups: [{ id: "g", prs: [dependent.url], depends_on: ["pr-1", unselected.url] }] },
  });

  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "already_in_target", g: "ported" });
});

test("a PR into the base is passed over with the reason, and our own ports are never candidates", async () => {
  await using world = new World({ session: { pr_labels: ["port"] } });
  world.portable({ base: BASE });
  world.portable();
  await world.releasy("run");

  const again = await world.releasy("run", "--json");

  expect(outcomes(again)).toEqual({ "pr-1": "passed_over", "pr-2": "unchanged" });
  expect(again.json.units[0].detail).toBe(`its own base is ${BASE}`);
});

test("a static feature hides the unit that has its id", async () => {
  await using world = new World({
    session: { features: [{ id: "pr-1", description: "", source_branch: "main", enabled: false }] },
  });
  world.portable();

  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "passed_over" });
  expect(world.hub.writes).toEqual([]);
});

test("a single PR that joins a group keeps its PR, and the group ports the rest", async () => {
  await using world = new World();
  const pull = world.portable();
  await world.releasy("run");
  world.setSession({ pr_sources: { groups: [{ id: "g", prs: [pull.url, world.portable().url] }] } });

  const run = await world.releasy("run");

  expect(run.stderr).toContain("pr-1 is now part of the group g");
  expect(world.origin.ports.map(({ state }) => state)).toEqual(["open", "open"]);
  expect(world.origin.git("diff", "--name-only", BASE, branchOf("g"))).toBe("change-3.txt");
  world.origin.merge(world.origin.ports[0]);
  await world.releasy("run");
  expect(Object.keys(world.entries)).toEqual(["g"]);
});

test.each([
  ["v1.0.3-lts", "stable-1.0"],
  ["0123456789abcdef", "stable-01234567"],
  ["next", "stable-next"],
])("--onto %s names the base %s, unless target_branch is set", async (onto, base) => {
  await using world = new World();
  world.origin.branch(base);
  expect((await world.releasy("run", "--onto", onto, "--json", "--dry-run")).json.base).toBe(BASE);

  world.configure({ target_branch: undefined });
  expect(await world.releasy("run")).toMatchObject({ code: 1, stderr: expect.stringContaining("Set target_branch") });
  expect((await world.releasy("run", "--onto", onto, "--json")).json.base).toBe(base);
});
