import { expect, test } from "bun:test";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { conflicting, core, everything, fixCore, portOf, pushDuringOurs, statuses } from "./kit.ts";

const pickOf = (sha) => `Backport\n\n(cherry picked from commit ${sha})\n`;

test("someone else's port supersedes a unit: for good in the base, and while it is open in a PR", async () => {
  await using world = new World();
  const { origin } = world;
  const [inBase, toClose, toSquash, byFork, stackedOn] = [1, 2, 3, 4, 5].map(() => world.portable());
  const half = world.portable({ method: "rebase", commits: [{ files: { a: "a" } }, { files: { b: "b" } }] });
  const groups = [inBase, toSquash].map(({ number }) => ({
    id: `after-${number}`,
    prs: [world.portable().url],
    depends_on: [`pr-${number}`],
  }));
  world.setSession({ pr_sources: { groups } });
  const landed = origin.commit(BASE, { "change-1.txt": "adapted change\n" }, { message: pickOf(inBase.mergeSha) });
  origin.commit(BASE, { b: "b" }, { message: pickOf(half.mergeSha) });
  const rival = (source, more) =>
    origin.openPr({
      base: BASE,
      commits: [{ files: { [`change-${source.number}.txt`]: "adapted change" }, message: pickOf(source.mergeSha) }],
      ...more,
    });
  const rivals = [rival(toClose), rival(toSquash), rival(byFork, { fork: true })];

  expect((await world.releasy("run")).code).toBe(0);
  expect(statuses(world)).toEqual({
    ...{ "pr-1": "superseded", "pr-2": "superseded", "pr-3": "superseded" },
    ...{
      "pr-4": "needs_review",
      "pr-5": "needs_review",
      "pr-6": "partial",
      "after-1": "needs_review",
      "after-3": "blocked",
    },
  });
  expect([1, 2].map((n) => world.entries[`pr-${n}`].superseded_by)).toEqual([landed, rivals[0].url]);

  origin.close(rivals[0]);
  origin.merge(rivals[1], "squash");
  origin.openPr({ base: BASE, from: branchOf(`pr-${stackedOn.number}`), files: { stacked: "x" } });
  await world.releasy("run");
  expect(statuses(world)).toMatchObject({
    "pr-2": "needs_review",
    "pr-3": "superseded",
    "after-3": "needs_review",
    "pr-5": "needs_review",
  });
  expect(portOf(world, "pr-2").state).toBe("open");
});

test("detect_superseded: false leaves other people's ports out of account", async () => {
  await using world = new World({ config: { pr_policy: { detect_superseded: false } } });
  const source = world.portable();
  world.origin.openPr({ base: BASE, commits: [{ files: { "change-1.txt": "x" }, message: pickOf(source.mergeSha) }] });

  expect(outcomes(await world.releasy("run", "--dry-run", "--json"))).toEqual({ "pr-1": "clean" });
  world.configure({ pr_policy: {} });
  expect((await world.releasy("run", "--json")).json.units).toMatchObject([{ status: "superseded" }]);
});

test("a reverted port stays out until recreate_reverted_prs, and its own old commit does not supersede it", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  world.origin.merge(portOf(world, "pr-1"));
  expect(await world.releasy("run", "--only", "pr-1", "--redo")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("mark-reverted"),
  });
  world.origin.commit(BASE, { "change-1.txt": null });

  expect((await world.releasy("mark-reverted", "--branch", branchOf("pr-1"), "--reason", "broke the build")).code).toBe(
    0,
  );
  expect(await world.releasy("run")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/reverted.*\n +broke the build/),
  });
  expect(world.origin.ports).toHaveLength(1);

  world.configure({ pr_policy: { recreate_reverted_prs: true } });
  await world.releasy("run");
  await world.releasy("run");
  expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", rebase_pr_url: portOf(world, "pr-1-1").url });
});

test("--redo closes the PR and starts a renumbered branch, where a conflict is then resolved", async () => {
  await using world = new World();
  const source = world.portable({ files: core({ 5: "main" }) });
  await world.releasy("run");
  const theirs = world.origin.commit(branchOf("pr-1"), { theirs: "x" }, { author: "carol" });
  world.origin.commit(BASE, core({ 5: "base" }));
  expect([(await world.releasy("run", "--redo")).code, (await world.releasy("run", "--force")).code]).toEqual([2, 2]);
  const before = everything(world);
  await world.releasy("run", "--pr", source.url, "--redo", "--dry-run");
  expect(everything(world)).toEqual(before);

  expect(outcomes(await world.releasy("run", "--pr", source.url, "--redo", "--json"))).toEqual({ "pr-1": "conflict" });
  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "conflict" });
  await world.releasy("resolve", "--branch", "pr-1");
  fixCore(world);
  await world.releasy("continue");

  expect(world.origin.ports.map(({ head, state }) => [head, state])).toEqual([
    [branchOf("pr-1"), "closed"],
    [branchOf("pr-1-1"), "open"],
  ]);
  expect(world.origin.tip(branchOf("pr-1"))).toBe(theirs);
});

test("without a PR, --redo replaces someone's commit only with --force and a backup, and never one it has not seen", async () => {
  await using world = new World({ config: { pr_policy: { auto_pr: false } } });
  world.portable();
  await world.releasy("run");
  const theirs = world.origin.commit(branchOf("pr-1"), { theirs: "x" }, { author: "carol" });
  const redo = (...flags) => world.releasy("run", "--only", "pr-1", "--redo", ...flags);

  expect(await redo()).toMatchObject({ code: 1, stdout: expect.stringContaining("--redo --force") });
  const late = pushDuringOurs(world, branchOf("pr-1"));
  expect([(await redo("--force")).code, world.origin.tip(branchOf("pr-1"))]).toEqual([1, late]);
  expect((await redo("--force")).code).toBe(0);
  expect(world.origin.file(branchOf("pr-1"), "theirs")).toBeUndefined();
  expect(world.git("for-each-ref", "--format=%(objectname)", "refs/releasy/backup").split("\n").sort()).toEqual(
    [theirs, late].sort(),
  );
});

test("--redo --force replaces someone's local branch of a unit that is not tracked yet", async () => {
  await using world = new World({ config: { push: false } });
  world.portable();
  const theirs = world.git("commit-tree", "-p", "HEAD", "-m", "Theirs", "HEAD^{tree}");
  world.git("branch", branchOf("pr-1"), theirs);

  expect((await world.releasy("run", "--only", "pr-1", "--redo", "--force")).code).toBe(0);

  expect(world.git("show", `${branchOf("pr-1")}:change-1.txt`)).toBe("change 1");
  expect(world.git("for-each-ref", "--format=%(objectname)", "refs/releasy/backup")).toBe(theirs);
});

test("a status that this version does not know is shown and kept as it is, until the unit moves on", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  world.write(world.statePath, world.read(world.statePath).replace("status: needs_review", "status: parked"));

  await world.releasy("abort");
  expect((await world.releasy("status", "--json")).json).toMatchObject({ counts: { parked: 1 } });

  expect(statuses(world)).toEqual({ "pr-1": "parked" });

  await world.releasy("skip", "--branch", "pr-1");
  expect(statuses(world)).toEqual({ "pr-1": "skipped" });
  expect(world.read(world.statePath)).not.toContain("parked");
});

test("skip lasts until --redo, and neither it nor abort touches a branch", async () => {
  await using world = new World();
  const source = conflicting(world);
  await world.releasy("run");
  const before = everything(world);
  expect((await world.releasy("abort")).code).toBe(0);
  expect(everything(world)).toEqual(before);
  expect(await world.releasy("skip", "--branch", "pr-9")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not a tracked unit"),
  });
  expect(outcomes(await world.releasy("skip", "--branch", source.url, "--json"))).toEqual({ "pr-1": "skipped" });
  expect(world.entries["pr-1"].conflict_files).toBeUndefined();
  expect(everything(world)).toEqual({ ...before, state: expect.any(String) });

  world.origin.commit(BASE, core());
  expect([(await world.releasy("run")).code, world.origin.ports]).toEqual([0, []]);
  expect(outcomes(await world.releasy("run", "--only", "pr-1", "--redo", "--json"))).toEqual({ "pr-1": "ported" });
});

test("clear drops units without a PR, and keeps what someone did", async () => {
  await using world = new World();
  conflicting(world);
  world.portable();
  await world.releasy("run");
  world.configure({ pr_policy: { auto_pr: false } });
  world.portable();
  world.portable();
  await world.releasy("run");
  world.git("switch", "-q", branchOf("pr-5"));
  world.git("commit", "-q", "--allow-empty", "-m", "Mine");
  const mine = world.git("rev-parse", "HEAD");
  world.git("switch", "-q", "main");
  const home = world.checkout();
  await world.releasy("resolve", "--branch", "pr-1");
  world.write("clone/core.txt", "half done\n");
  const before = everything(world);

  expect(await world.releasy("clear", "pr-9")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not a tracked unit"),
  });
  expect(await world.releasy("clear", "2")).toMatchObject({ code: 1, stderr: expect.stringContaining("has a PR") });
  expect(await world.releasy("clear")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Clear 3 units (pr-1, pr-4, pr-5)?"),
  });
  await world.releasy("clear", "--dry-run");
  expect(everything(world)).toEqual(before);

  const cleared = await world.call(["clear", "--json"], { input: "y\n" });
  expect([cleared.code, outcomes(cleared)]).toEqual([1, { "pr-1": "cleared", "pr-4": "cleared", "pr-5": "failed" }]);
  expect(world.checkout()).toEqual(home);
  expect(world.git("show", `${/refs\/releasy\/backup\S+/.exec(cleared.json.units[0].detail)[0]}:core.txt`)).toBe(
    "half done",
  );

  expect((await world.releasy("clear", "-y", "--force")).code).toBe(0);
  expect(world.git("for-each-ref", "--format=%(objectname)", "refs/releasy/backup")).toContain(mine);
  expect(world.git("branch", "--format=%(refname:short)")).toBe(`${branchOf("pr-2")}\nmain`);
  expect([statuses(world), world.origin.branches()]).toEqual([{ "pr-2": "needs_review" }, before.origin]);
});

test("a reverted port's merged PR never makes it merged again, and after a skip --redo still ports it", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  const port = portOf(world, "pr-1");
  const files = world.origin.git("diff", "--name-only", `${BASE}...${branchOf("pr-1")}`);
  world.origin.merge(port);
  world.origin.commit(BASE, { [files]: null });
  await world.releasy("mark-reverted", "--branch", "pr-1");

  await world.releasy("refresh", "--pr", port.url);
  expect(statuses(world)).toEqual({ "pr-1": "reverted" });
  await world.releasy("skip", "--branch", "pr-1");
  await world.releasy("run");
  expect(statuses(world)).toEqual({ "pr-1": "skipped" });

  await world.releasy("run", "--only", "pr-1", "--redo");
  expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", branch_name: `${branchOf("pr-1")}-1` });
});
