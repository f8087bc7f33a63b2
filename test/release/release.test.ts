import { expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";

const NAME = "release/1.0.1";
const ARGS = ["release", "--base-tag", "v1.0.0", "--name", NAME];

function taggedWorld(options) {
  const world = new World(options);
  world.origin.git("tag", "-a", "-m", "1.0.0", "v1.0.0", BASE);
  return world;
}

const changed = ({ origin }) => origin.git("diff", "--name-only", "v1.0.0", NAME).split("\n");

test("holds the tag and each finished port's own change, however the base and the ports have moved on", async () => {
  await using world = taggedWorld();
  const { origin } = world;
  origin.commit(BASE, { "base-before.txt": "base\n", "core.txt": lines(30, { 20: "base" }) });
  world.portable({ title: "Open one", author: "bob", files: { "open.txt": "open\n" } });
  world.portable({ files: { "merged.txt": "merged\n" } });
  world.portable({ files: { "squashed.txt": "squashed\n" } });
  world.portable({ method: "rebase", commits: [{ files: { "r1.txt": "1\n" } }, { files: { "r2.txt": "2\n" } }] });
  world.portable({ files: { "closed.txt": "closed\n" } });
  world.portable({ files: { "core.txt": lines(30, { 20: "main" }) } });
  await world.releasy("run");
  for (const [id, method] of Object.entries({ "pr-4": "rebase", "pr-2": "merge", "pr-3": "squash" })) {
    origin.commit(BASE, { [`base-${id}.txt`]: "base\n" });
    origin.merge(origin.pullFrom(branchOf(id)), method);
    origin.deleteBranch(branchOf(id));
  }
  origin.close(origin.pullFrom(branchOf("pr-5")));
  const open = branchOf("pr-1");
  origin.branch(open, origin.commitTree(origin.mergedTree(open, BASE), [open, BASE], "Merge the base\n"));
  origin.commit(open, { "open.txt": "open, fixed by hand\n" }, { author: "carol" });
  const baseTip = origin.commit(BASE, { "base-after.txt": "base\n" });
  const checkout = world.checkout();

  const dry = await world.releasy(...ARGS, "--dry-run", "--json");
  expect([origin.tip(NAME), world.git("branch", "--list", NAME)]).toEqual([undefined, ""]);
  const release = await world.releasy(...ARGS, "--json");

  expect(release.code).toBe(0);
  expect(release.json.units).toEqual(dry.json.units);
  expect(outcomes(release)).toMatchObject({ "pr-1": "included", "pr-5": "left_out", "pr-6": "left_out" });
  expect(changed(world)).toEqual(["merged.txt", "open.txt", "r1.txt", "r2.txt", "squashed.txt"]);
  expect(origin.file(NAME, "open.txt")).toBe("open, fixed by hand\n");
  expect(origin.log(`v1.0.0..${NAME}`, "%an %s")).toEqual([
    "alice [releasy] pr-4: Change 4",
    "alice [releasy] pr-2: Change 2",
    "maintainer [releasy] pr-3: Change 3",
    "bob [releasy] pr-1: Open one",
  ]);
  expect([origin.tip(BASE), world.checkout(), world.git("tag")]).toEqual([baseTip, checkout, ""]);

  origin.git("tag", "later", BASE);
  const later = await world.releasy("release", "--base-tag", "later", "--name", "other", "--json");
  expect(outcomes(later)).toMatchObject({ "pr-1": "included", "pr-2": "no_change", "pr-4": "no_change" });

  const strict = await world.releasy("release", "--base-tag", "v1.0.0", "--name", "strict", "--strict");
  expect(strict).toMatchObject({ code: 1, stderr: expect.stringContaining("pr-5 (closed), pr-6 (conflict)") });
  expect(origin.tip("strict")).toBeUndefined();
});

test("a port that undoes part of a merged one comes after it, whatever the state's order", async () => {
  await using world = taggedWorld();
  const { origin } = world;
  world.portable();
  world.portable({ files: { "kept.txt": "kept\n", "undone.txt": "undone\n" } });
  await world.releasy("run");
  origin.merge(origin.pullFrom(branchOf("pr-2")));
  const open = branchOf("pr-1");
  origin.branch(open, origin.commitTree(origin.mergedTree(open, BASE), [open, BASE], "Merge the base\n"));
  origin.commit(open, { "undone.txt": null });

  await world.releasy(...ARGS);

  expect(changed(world)).toEqual(["change-1.txt", "kept.txt"]);
});

test("a finished port that does not apply on the tag is named, with what depends on it, and gives exit 1", async () => {
  await using world = taggedWorld();
  for (const branch of [BASE, "main"]) world.origin.commit(branch, { "core.txt": lines(30, { 5: "later" }) });
  world.portable({ files: { "core.txt": lines(30, { 5: "port" }) } });
  world.portable();
  world.portable();
  await world.releasy("run");
  world.setSession({ features: [{ id: "pr-2", description: "Two", source_branch: "x", depends_on: ["pr-1"] }] });

  const release = await world.releasy(...ARGS);

  expect(release.code).toBe(1);
  expect(release.stdout).toMatch(
    /pr-1 +conflict .*does not apply on the tag: core.txt\npr-2 +failed +Two .*depends on pr-1/,
  );
  expect(changed(world)).toEqual(["change-3.txt"]);
});

test("a rerun changes nothing unless the ports have, and never drops someone's commits", async () => {
  await using world = taggedWorld();
  const { origin } = world;
  world.portable();
  world.portable();
  await world.releasy("run");
  await world.releasy(...ARGS);
  const first = origin.tip(NAME);

  origin.merge(origin.pullFrom(branchOf("pr-2")), "squash");
  world.watchGit();
  expect((await world.releasy(...ARGS, "--json")).json).toMatchObject({ ok: true, changed: false, tip: first });
  expect(world.gitCalls.filter((name) => ["push", "update-ref"].includes(name))).toEqual([]);
  world.makeClone();
  expect((await world.releasy(...ARGS, "--json")).json).toMatchObject({ ok: true, changed: false, tip: first });

  origin.close(origin.pullFrom(branchOf("pr-1")));
  await world.releasy(...ARGS);
  expect(changed(world)).toEqual(["change-2.txt"]);

  const ours = origin.tip(NAME);
  origin.pullFrom(branchOf("pr-1")).state = "open";
  const theirs = origin.commit(NAME, { "hotfix.txt": "theirs\n" });
  expect(await world.releasy(...ARGS)).toMatchObject({ code: 1, stderr: expect.stringContaining("on origin is at") });
  expect(origin.tip(NAME)).toBe(theirs);

  origin.branch(NAME, ours);
  world.git("branch", "-f", NAME, theirs);
  expect(await world.releasy(...ARGS)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("in this clone is at"),
  });
  expect(world.git("rev-parse", NAME)).toBe(theirs);

  world.git("branch", "-f", NAME, ours);
  world.watchGit({ push: `git -C ${origin.dir} update-ref refs/heads/${NAME} ${theirs}` });
  expect(await world.releasy(...ARGS)).toMatchObject({ code: 1, stderr: expect.stringContaining("was refused") });
  expect(origin.tip(NAME)).toBe(theirs);
});

test.each(["update-ref", "push"])("a rebuild that is killed at %s is finished by the next run", async (step) => {
  await using world = taggedWorld();
  const { origin } = world;
  world.portable();
  await world.releasy("run");
  await world.releasy(...ARGS);
  origin.commit(branchOf("pr-1"), { "fix.txt": "fix\n" });
  world.watchGit({ [step]: `kill -9 $(cat ${world.path("pid")}) $$` });
  const { child, done } = world.start(ARGS);
  world.write("pid", String(child.pid));
  expect((await done).code).toBe(137);
  world.watchGit();
  origin.commit(branchOf("pr-1"), { "more.txt": "more\n" });

  expect((await world.releasy(...ARGS)).code).toBe(0);

  expect(changed(world)).toEqual(["change-1.txt", "fix.txt", "more.txt"]);
  expect(world.git("rev-parse", NAME)).toBe(origin.tip(NAME));
});

test("without push the branch stays local, and a port merged by hand is still in it", async () => {
  await using world = taggedWorld({ config: { push: false } });
  world.portable();
  world.portable();
  await world.releasy("run");
  world.git("push", "origin", `${branchOf("pr-1")}:${BASE}`);
  world.write(world.statePath, world.read(world.statePath).replace(/(pr-2:\s+status:) needs_review/, "$1 skipped"));
  const files = () => world.git("diff", "--name-only", world.origin.tip("v1.0.0"), NAME);

  await world.releasy(...ARGS);
  expect(files()).toBe("change-1.txt");
  await world.releasy(...ARGS, "--include-skipped", "--strict");

  expect([files(), world.origin.tip(NAME)]).toEqual(["change-1.txt\nchange-2.txt", undefined]);
});

test("refuses an unknown tag, the base as its name, and a branch that is someone else's", async () => {
  await using world = taggedWorld();
  world.origin.commit("main", { "new.txt": "new\n" });
  const before = world.origin.branches();
  const release = (tag, name) => world.releasy("release", "--base-tag", tag, "--name", name);

  expect(await release("v9", NAME)).toMatchObject({ code: 1, stderr: expect.stringContaining("v9 is no tag") });
  expect((await release("v1.0.0", BASE)).code).toBe(2);
  expect((await release("v1.0.0", "main")).code).toBe(1);
  expect(world.origin.branches()).toEqual(before);
});

test("with --include-skipped, a port may depend on one that is skipped", async () => {
  await using world = taggedWorld();
  world.portable();
  world.portable();
  await world.releasy("run");
  await world.releasy("skip", "pr-1");
  world.setSession({ features: [{ id: "pr-2", description: "Two", source_branch: "x", depends_on: ["pr-1"] }] });

  expect(outcomes(await world.releasy(...ARGS, "--include-skipped", "--json"))).toEqual({
    "pr-1": "included",
    "pr-2": "included",
  });
});
