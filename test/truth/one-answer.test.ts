// Each command that asks whether a base has a change gets the same answer.
import { expect, test } from "bun:test";
import { core, Repo } from "../standalone/kit.ts";
import { BASE, outcomes, World } from "../support/world.ts";

const labels = ["backport 1.0"];

/** A project whose base has another line 5 than `main`, and a PR that changes that line. */
function conflictInProject(fields) {
  const world = new World();
  world.origin.commit(BASE, core({ 5: "old" }));
  world.portable({ files: core({ 5: "new" }), ...fields });
  return world;
}

/** Someone's port of `source`. It has other lines, and its squashed commit does not name the source. */
function backportByHand({ origin }, source, base) {
  const title = `Backport of #${source.number}`;
  return origin.mergedPr({ base, title, body: title, files: core({ 5: "old and new" }), method: "squash" });
}

test("a conflict that `run` reports fails `audit --check`", async () => {
  await using world = conflictInProject();
  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "conflict" });

  const audit = await world.releasy("audit", BASE, "--check");

  expect(audit).toMatchObject({ code: 1, stdout: expect.stringMatching(/^#1 Change 1 +conflict$/m) });
});

test("a repair that has landed by an adapted backport is not also listed as lacking", async () => {
  await using world = new Repo();
  world.merged({ labels });
  await world.releasy("port", "--all");
  world.origin.merge(world.port(1, "1.0"));
  const repair = world.conflicting({ labels, body: "Fixes #1", files: core({ 5: "new" }) });
  const lacking = "#1 was later repaired by #3, which 1.0 lacks.";
  expect((await world.releasy("audit", "--all")).stdout).toContain(lacking);

  backportByHand(world, repair, "1.0");
  const { stdout } = await world.releasy("audit", "--all");

  expect(stdout).toMatch(/^#3 Mend the core +landed #4$/m);
  expect(stdout).not.toContain(lacking);
});

test("`discover-deps` finds a source in the base if `run` finds its adapted backport there", async () => {
  await using world = conflictInProject();
  backportByHand(world, world.origin.pull(1), BASE);

  const { json } = await world.releasy("discover-deps", "--json");

  expect(json).toMatchObject({ skipped_already_in_target: ["pr-1"], nodes: [] });
  expect((await world.releasy("run", "--json")).json.units).toMatchObject([{ id: "pr-1", status: "superseded" }]);
});

test("`discover-deps` does not find a source in the base if its pick is empty only until an earlier one lands", async () => {
  await using world = new World();
  world.portable({ files: { ...core({ 5: "debug" }), "feature.txt": "feature\n" } });
  world.portable({ files: core({}) });

  const { json } = await world.releasy("discover-deps", "--json");

  expect(json.skipped_already_in_target).toEqual([]);
  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "ported", "pr-2": "blocked" });
});

test("`cherry-pick` finds a source in the base if `port` finds its adapted backport there", async () => {
  await using world = new Repo();
  backportByHand(world, world.conflicting({ files: core({ 5: "new" }) }), "1.0");

  const picked = await world.json("cherry-pick", 1, "--target", "1.0");

  expect(picked).toMatchObject({ code: 0, json: { units: [{ outcome: "already_in_target" }] } });
  expect((await world.json("port", 1, "1.0")).json.units).toMatchObject([{ status: "superseded" }]);
});

test("beside a project, `resolve` and `continue` finish a conflict of `port` that the session does not select", async () => {
  await using world = conflictInProject({ labels: [] });
  expect((await world.releasy("port", "1", BASE)).stdout).toContain(`next: releasy resolve 1 ${BASE}`);

  const { json } = await world.releasy("resolve", "1", BASE, "--json");
  world.write("clone/core.txt", core({ 5: "old and new" })["core.txt"]);
  expect(await world.releasy(...json.next.split(" ").slice(1))).toMatchObject({ code: 0 });

  expect(world.origin.ports).toMatchObject([{ head: `backport/${BASE}/pr-1`, state: "open" }]);
  expect(world.origin.file(`backport/${BASE}/pr-1`, "core.txt")).toContain("old and new");
});

test("beside a project, `skip` gives up a conflict of `port` that the session does not select", async () => {
  await using world = conflictInProject({ labels: [] });
  world.origin.labels.push({ name: "port" });
  await world.releasy("port", "1", BASE);

  expect(await world.releasy("skip", "1", BASE)).toMatchObject({ code: 0 });

  expect(await world.releasy("audit", "--check")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^#1 Change 1 +skipped$/m),
  });
});

test("without a project, a port that was backed out in other words can be marked and redone", async () => {
  await using world = new Repo();
  world.merged({ labels });
  await world.releasy("port", "--all");
  world.origin.merge(world.port(1, "1.0"), "squash");
  world.origin.commit("1.0", { "change-1.txt": null }, { message: "Drop it for now" });

  expect(await world.releasy("mark-reverted", 1, "1.0")).toMatchObject({ code: 0 });
  world.makeClone();

  expect(await world.standings()).toEqual({ "#1": { "1.0": "reverted" } });
  expect((await world.json("port", 1, "1.0", "--redo")).rows).toEqual({ "pr-1 1.0": "ported" });
  world.origin.merge(world.origin.ports.at(-1), "squash");
  expect(world.origin.file("1.0", "change-1.txt")).toBe("change 1\n");
  expect(await world.standings()).toEqual({ "#1": { "1.0": "landed" } });
});

test("a squashed revert counts though the title that it quotes ends in the number of an issue", async () => {
  await using world = new Repo();
  world.merged({ title: "Mend the parser (#900)", labels });
  await world.releasy("port", "--all");
  world.origin.revert(world.origin.merge(world.port(1, "1.0"), "squash"), { method: "squash" });

  expect(await world.standings()).toEqual({ "#1": { "1.0": "reverted" } });
});

test("`audit --pr` says reverted, as `audit` does, once the port of the source's revert is merged", async () => {
  await using world = new Repo();
  const portAndMerge = async (source) => {
    await world.releasy("port", "--all");
    world.origin.merge(world.port(source.number, "1.0"), "squash");
    return source;
  };
  const source = await portAndMerge(world.merged({ labels, title: "Add x" }));
  await portAndMerge(world.dated(world.origin.revert(source, { labels, method: "squash" })));

  const alone = await world.releasy("audit", "1.0", "--pr", 1);

  expect(await world.standings("1.0")).toEqual({ "#1": { "1.0": "reverted" }, "#3": { "1.0": "landed" } });
  expect(alone.stdout).toMatch(/^#1 Add x +reverted/m);
  expect(alone.stdout).not.toContain("lacks");
});
