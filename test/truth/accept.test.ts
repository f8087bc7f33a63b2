import { expect, test } from "bun:test";
import { cellOf, core, FIXED, gate, onTwo, Repo, TWO_FILES, written } from "../standalone/kit.ts";
import { BASE, World } from "../support/world.ts";
import { pass, pickOf } from "./kit.ts";

const labels = ["backport 2.0"];

function withoutHelper() {
  const world = new Repo();
  const source = world.merged({ labels, files: TWO_FILES });
  world.origin.commit("2.0", { "core.txt": TWO_FILES["core.txt"] }, { message: pickOf(source.mergeSha) });
  return world;
}

test("settles what is lacking now, in every clone, says who and why, and covers no later loss", async () => {
  await using world = withoutHelper();
  world.origin.git("tag", "v2.0.1", "2.0");
  await world.releasy("port", "--all");

  const { code, stdout } = await world.releasy("accept", 1, "2.0", "--reason", "no helpers @here");
  expect([code, stdout]).toEqual([0, expect.stringMatching(/#1 +2.0 +accepted.*\n +the port leaves out helper.txt/)]);
  expect(world.rowsOn(world.origin.pull(1))["2.0"]).toMatch(/^It was accepted by maintainer: no helpers @\W+here/);
  world.makeClone();

  expect(await cellOf(world)).toMatchObject({ standing: "accepted", settled: true, tag: null });
  expect(await world.releasy("audit", "--check")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("leaves out helper.txt; accepted by maintainer: no helpers @here."),
  });
  const before = written(world);
  expect([(await world.json("accept", 1)).rows, (await world.releasy("port", "--all")).code]).toEqual([
    { "pr-1 2.0": "unchanged" },
    0,
  ]);
  expect(written(world).requests).toBe(before.requests);

  world.origin.commit("2.0", core({ 5: "fixed early" }));
  expect(await cellOf(world)).toMatchObject({ standing: "partial", gaps: [{ kind: "undone", file: "core.txt" }] });
  await world.releasy("port", 1, "2.0");
  expect(world.origin.git("diff", "--name-only", "2.0", world.port(1, "2.0").head)).toBe("core.txt");
});

test("serves for a port that cannot be recognised, until someone asks for one", async () => {
  await using world = new Repo();
  world.conflicting({ labels: ["backport 1.0"] });
  world.origin.commit("1.0", { "core.txt": FIXED }, { message: "Something else entirely" });

  await world.releasy("accept", 1, "1.0", "--by", "mia");

  expect(await cellOf(world, "1.0")).toMatchObject({ standing: "accepted", accepted: { by: "mia" } });
  expect([(await world.json("port", "--all")).code, await gate(world, "1.0")]).toEqual([0, 0]);
  expect((await world.json("port", 1, "1.0")).rows).toEqual({ "pr-1 1.0": "conflict" });
  expect(await gate(world, "1.0")).toBe(1);
});

test.each([
  ["its cherry-pick line", (source) => pickOf(source.mergeSha)],
  ["its subject", (source) => `[2.0] ${source.title} (#1)`],
])(
  "of a source that has no port outlasts a port of a part, known by %s, but not the loss of that part",
  async (_, message) => {
    await using world = new Repo();
    const source = world.merged({ labels, files: TWO_FILES });
    await world.releasy("accept", 1, "2.0");
    const before = world.origin.file("2.0", "core.txt");

    world.origin.commit("2.0", { "core.txt": TWO_FILES["core.txt"] }, { message: message(source) });
    expect(await cellOf(world)).toMatchObject({ standing: "accepted" });
    world.origin.commit("2.0", { "core.txt": before });
    expect(await cellOf(world)).toMatchObject({ standing: "reverted", settled: false });
  },
);

test.each([
  ["merged", "accepted"],
  ["closed", "closed"],
  ["trimmed further, and merged", "partial"],
])("an accepted open port stays open, and once it is %s, is %s", async (end, standing) => {
  await using world = new Repo();
  world.merged({ labels, files: TWO_FILES });
  await world.releasy("port", "--all");
  const port = world.port(1, "2.0");
  world.origin.pushTo(port, { "helper.txt": null });

  expect((await world.json("accept", port.number)).rows).toEqual({ "pr-1 2.0": "accepted" });
  expect([(await cellOf(world)).standing, await gate(world)]).toEqual(["open", 1]);
  if (end.startsWith("trimmed")) world.origin.pushTo(port, core({ 5: "fixed early" }));
  if (end === "closed") world.origin.close(port);
  else world.origin.merge(port, "squash");

  expect((await cellOf(world)).standing).toBe(standing);
});

test("--all takes what is partial or reverted, lists it, and leaves what is missing", async () => {
  await using world = await onTwo();
  const { origin } = world;
  origin.commit("2.0", { "helper.txt": null });
  const reverted = world.merged({ labels });
  origin.revertCommit(
    "2.0",
    origin.commit("2.0", { "change-3.txt": "change 3\n" }, { message: pickOf(reverted.mergeSha) }),
  );
  world.merged({ labels });
  const before = written(world);
  const accepted = { "pr-1 2.0": "accepted", "pr-3 2.0": "accepted" };

  expect([(await world.json("accept", "--all", "2.0", "--dry-run")).rows, written(world)]).toEqual([accepted, before]);
  expect((await world.json("accept", "--all", "2.0")).rows).toEqual(accepted);

  expect(await world.standings()).toEqual({
    "#1": { "2.0": "accepted" },
    "#3": { "2.0": "accepted" },
    "#4": { "2.0": "missing" },
  });
});

test.each([
  [["1,99", "2.0"], "pull/99 does not exist"],
  [["1", "9.9"], "has no branch 9.9"],
  [["1,soon", "2.0"], "soon names no PR"],
  [["1,2", "2.0"], "pull/2 is not merged"],
  [["1", "main"], "main is the base of #1 itself"],
  [["--all"], "name the branch"],
  [["--all", "1", "2.0"], "--all takes a branch and no PR"],
  [[], "name a PR"],
])("accept %p is refused, and records nothing", async (args, said) => {
  await using world = withoutHelper();
  world.origin.openPr({ files: { open: "open\n" } });
  const before = written(world);

  const { code, stderr } = await world.releasy("accept", ...args);

  expect([code > 0, stderr, written(world)]).toEqual([true, expect.stringContaining(said), before]);
});

test("exits 1 if origin refuses the record", async () => {
  await using world = withoutHelper();
  world.origin.hook("pre-receive", "exit 1");

  expect(await world.releasy("accept", 1)).toMatchObject({ code: 1, stderr: expect.stringContaining("does not hold") });
});

test.each([true, false])("in a project with push: %p, it lets the units that waited go on", async (push) => {
  await using world = new World({ config: { push } });
  const source = world.portable({ files: TWO_FILES });
  world.origin.commit(BASE, { "core.txt": TWO_FILES["core.txt"] }, { message: pickOf(source.mergeSha) });
  world.setSession({ pr_sources: { groups: [{ id: "after", prs: [world.portable().url], depends_on: ["pr-1"] }] } });
  expect((await pass(world)).by).toMatchObject({ "pr-1": { status: "partial" }, after: { status: "blocked" } });

  expect(await world.releasy("accept", "pr-1")).toMatchObject({ code: 0 });

  expect((await pass(world, "status", "--all")).by["pr-1"]).toMatchObject({
    status: "superseded",
    why: expect.stringContaining("accepted by"),
  });
  expect((await pass(world)).by.after.outcome).toBe("ported");
});
