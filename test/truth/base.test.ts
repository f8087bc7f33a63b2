// A base that changes under the ports, and other people's ports onto it.
import { expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import {
  conflicting,
  core,
  expectSameElsewhere,
  filesOf,
  group,
  mergePort,
  newMachine,
  openHeads,
  pass,
  pickOf,
  portOf,
  release,
  statuses,
  written,
} from "./kit.ts";

async function oneMergedOneOpen() {
  const world = new World();
  world.origin.branch("stable-1.1");
  world.origin.commit(BASE, { "only-1.0": "x" });
  world.portable();
  world.portable();
  await world.releasy("run");
  mergePort(world, "pr-1");
  await world.releasy("run");
  return world;
}

test("after target_branch changes, all is ported onto the new base, and the old ports are named and left alone", async () => {
  await using world = await oneMergedOneOpen();
  const { origin } = world;
  world.portable();
  world.configure({ pr_policy: { auto_pr: false } });
  await world.releasy("run");
  await world.releasy("skip", "--branch", "pr-2");
  const old = origin.branches(branchOf("pr-2"), branchOf("pr-5"));
  world.configure({ target_branch: "stable-1.1", pr_policy: {} });

  for (const command of ["status", "doctor"])
    expect((await world.releasy(command)).stderr).toContain(`units are those of ${BASE}`);
  const run = await pass(world);

  expect(run.stderr).toContain(
    `These ports into ${BASE} stay open, and are no longer kept current: ${portOf(world, "pr-2").url}`,
  );
  expect(outcomes(run)).toEqual({ "pr-1": "ported", "pr-2": "ported", "pr-5": "ported" });
  expect(origin.git("diff", "--name-only", "stable-1.1", "feature/stable-1.1/pr-5")).toBe("change-5.txt");
  expect(origin.branches(...old.keys())).toEqual(old);

  world.configure({ target_branch: BASE, pr_policy: { auto_pr: false } });
  await world.releasy("run");
  expect(statuses(world)).toEqual({ "pr-1": "merged", "pr-2": "skipped", "pr-5": "branch_created" });
});

test("a base that was renamed keeps its ports and skips", async () => {
  await using world = await oneMergedOneOpen();
  const { origin } = world;
  conflicting(world);
  await world.releasy("run");
  await world.releasy("skip", "--branch", "pr-5");
  origin.branch("lts", BASE);
  origin.deleteBranch(BASE);
  portOf(world, "pr-2").base = "lts";
  world.configure({ target_branch: "lts" });

  expect(await pass(world, "refresh")).toMatchObject({ code: 0, stderr: expect.stringContaining("lts continues it") });
  expect(statuses(world)).toEqual({ "pr-1": "merged", "pr-2": "needs_review", "pr-5": "skipped" });
  await expectSameElsewhere(world);
});

test("after a force-push of the base, no port brings back what was removed, and a removed port is made again", async () => {
  await using world = new World();
  const { origin } = world;
  const before = origin.tip(BASE);
  origin.commit(BASE, { secret: "x" });
  for (const _ of [1, 2, 3]) world.portable();
  await world.releasy("run");
  mergePort(world, "pr-1");
  const theirs = origin.commit(branchOf("pr-3"), { theirs: "x" }, { author: "carol" });
  await world.releasy("run");
  origin.branch(BASE, before);

  expect((await release(world, "--strict")).code).toBe(1);
  expect(Object.values(outcomes(await release(world)))).toEqual(["left_out", "left_out", "left_out"]);
  const run = await pass(world, "run", "--merge-target");

  expect([filesOf(world, "pr-1-1"), filesOf(world, "pr-2")]).toEqual([["change-1.txt"], ["change-2.txt"]]);
  expect(origin.tip(branchOf("pr-3"))).toBe(theirs);
  expect(run.stderr).toContain(
    `${portOf(world, "pr-3").url} is out of date and was not rebuilt: it has commits that were taken off`,
  );
  expect(origin.commentsOn(portOf(world, "pr-3"))).toHaveLength(1);
  await expectSameElsewhere(world);
});

test("a port that was moved to another base and merged there is not in the base", async () => {
  await using world = new World();
  world.origin.branch("other");
  world.portable();
  group(world, "after", [world.portable()], { depends_on: ["pr-1"] });
  await world.releasy("run");
  portOf(world, "pr-1").base = "other";
  mergePort(world, "pr-1");

  expect((await pass(world)).stderr).toContain(`was merged into other, not into ${BASE}`);
  expect([statuses(world), openHeads(world)]).toEqual([{ "pr-1": "needs_review", after: "blocked" }, ["pr-1-1"]]);
});

test("a source from before the base forked, or picked by hand without a word, stays in target when the base edits its lines", async () => {
  await using world = new World();
  const { origin } = world;
  const early = world.portable({ files: core({ 5: "early" }) });
  origin.branch(BASE);
  world.portable({ files: core({ 5: "early", 20: "late" }) });
  origin.commit(BASE, core({ 5: "early", 20: "late" }));
  origin.commit(BASE, core({ 5: "edited", 20: "edited too" }));

  expect(outcomes(await pass(world))).toEqual({ "pr-1": "already_in_target", "pr-2": "already_in_target" });
  expect(outcomes(await pass(world, "cherry-pick", "--commit", early.url, "--target", BASE))).toEqual({
    [BASE]: "already_in_target",
  });
});

test("a skip for being in target is worked out anew", async () => {
  await using world = new World();
  const before = world.origin.tip(BASE);
  world.portable();
  world.origin.commit(BASE, { "change-1.txt": "change 1\n" });
  expect(outcomes(await pass(world))).toEqual({ "pr-1": "already_in_target" });

  world.origin.branch(BASE, before);
  expect(outcomes(await pass(world))).toEqual({ "pr-1": "ported" });
});

test("a `cherry picked from` line counts only on a commit that touches the source and stands", async () => {
  await using world = new World();
  const { origin } = world;
  const sources = [1, 2, 3, 4].map(() => world.portable({ files: { [`n${origin.pulls.length + 1}`]: lines(9) } }));
  const [real, quoted, unrelated, reverted] = sources.map(({ mergeSha }) => pickOf(mergeSha));
  origin.commit(
    BASE,
    { n1: lines(9, { 2: "adapted" }) },
    { message: `${real}\nCo-authored-by: Bob <bob@example.com>\n# Conflicts:\n#\tn1\n` },
  );
  origin.commit(BASE, { core: "other" }, { message: `${quoted}\nThat line is only quoted.\n` });
  origin.commit(BASE, { elsewhere: "x" }, { message: unrelated });
  origin.revertCommit(BASE, origin.commit(BASE, { n4: lines(9) }, { message: reverted }));

  await world.releasy("run");

  expect(statuses(world)).toEqual({
    "pr-1": "superseded",
    "pr-2": "needs_review",
    "pr-3": "needs_review",
    "pr-4": "reverted",
  });
});

test("another tool's port counts by what it changes and who wrote it, not by what it says", async () => {
  await using world = new World();
  const { origin, hub } = world;
  hub.permissions.bob = "write";
  const sources = [1, 2, 3, 4, 5, 6].map(() => world.portable());
  const port = (number, text, more) =>
    origin.openPr({
      base: BASE,
      title: `[${BASE}] Something (backport #${number})`,
      files: { [`change-${number}.txt`]: text },
      ...more,
    });
  const stranger = { fork: true, author: "mallory" };
  const adapted = port(1, "adapted change\n");
  port(2, "change 2\n", stranger);
  port(3, "adapted\n", { fork: true, author: "bob" });
  port(4, "not it\n", stranger);
  port(5, "x", { files: { unrelated: "x" } });
  port(6, "a later fix\n", { title: "Tidy up", body: "Fixes the backport of #6" });
  group(world, "after", [world.portable()], { depends_on: [sources[0].url] });

  await world.releasy("run");
  expect(openHeads(world)).toEqual(["pr-4", "pr-5", "pr-6"]);
  expect(world.entries["pr-1"]).toMatchObject({ status: "superseded", superseded_by: adapted.url });

  origin.merge(adapted, "squash");
  origin.deleteBranch(adapted.head);
  newMachine(world);
  await world.releasy("run");
  expect(statuses(world)).toMatchObject({ "pr-1": "superseded", after: "needs_review" });
});

test("a release fails a port whose prerequisite was picked by hand after the tag", async () => {
  await using world = new World();
  const prerequisite = world.portable();
  group(world, "after", [world.portable()], { depends_on: ["pr-1"] });
  world.origin.commit(BASE, { "change-1.txt": "change 1\n" }, { message: pickOf(prerequisite.mergeSha) });
  await world.releasy("run");

  expect(await release(world)).toMatchObject({
    code: 1,
    by: { after: { outcome: "failed", detail: "it depends on pr-1, which is not in the release" } },
  });
  world.origin.git("tag", "-f", "v1.0.0", BASE);
  expect(await release(world)).toMatchObject({ code: 0, by: { after: { outcome: "included" } } });
});

test("a renamed repo keeps its identities, before and after the config follows", async () => {
  await using world = new World();
  const { origin } = world;
  world.portable();
  const [excluded, skipped] = [world.portable(), world.portable()];
  world.setSession({ pr_sources: { exclude_prs: [excluded.url], include_prs: [skipped.url] } });
  await world.releasy("run");
  await world.releasy("skip", "--branch", "pr-3");
  origin.rename("acme/gadget");
  const before = written(world);

  for (const command of ["run", "doctor"]) {
    expect(await world.releasy(command)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("has moved to https://github.com/acme/gadget"),
    });
  }
  world.configure({ origin: { remote: `${origin.url}.git` } });
  world.makeClone();
  expect((await world.releasy("run")).code).toBe(0);

  expect([statuses(world), written(world)]).toEqual([{ "pr-1": "needs_review", "pr-3": "skipped" }, before]);
  await expectSameElsewhere(world);
});

test("a feature that the base has stays there when its branch is deleted", async () => {
  await using world = new World({
    session: { features: [{ id: "extra", description: "Extra", source_branch: "topic" }] },
  });
  world.origin.commit("topic", { extra: "x" }, { from: "main" });
  world.origin.commit(BASE, { extra: "x" });
  await world.releasy("run");
  world.origin.deleteBranch("topic");

  expect(await pass(world)).toMatchObject({ code: 0, by: { extra: { status: "skipped" } } });
});

test("a Source-PR line from a parent repo's history does not stand for our PR of that number", async () => {
  await using world = new World();
  world.portable({ files: core({ 5: "main" }) });
  world.origin.commit(BASE, core({ 25: "theirs" }), {
    message: "Port\n\nSource-PR: #1 (https://github.com/parent/widget/pull/1)\n",
  });

  expect(outcomes(await pass(world))).toEqual({ "pr-1": "ported" });
});
