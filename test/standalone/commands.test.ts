// The commands that work on a project's units work on what labels and requests want, too.
import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { scriptAgent } from "../support/agent.ts";
import { addCheckRun } from "../support/github/features/checks.ts";
import { core, Repo, written } from "./kit.ts";

const labels = ["backport 1.0", "backport 2.0"];
const FIX = "commit fix.txt fixed; say DONE";

/** #1 has an open port on each branch. */
async function ported() {
  const world = new Repo();
  world.merged({ labels });
  await world.releasy("port", "--all");
  return world;
}

function elsewhere(world) {
  rmSync(world.path("home/.local"), { recursive: true, force: true });
  world.makeClone();
}

/** `{ "pr-1 1.0": "needs_review" }` */
async function statuses(world, ...args) {
  const { json } = await world.json("status", ...args);
  return Object.fromEntries(json.units.map(({ id, base, status }) => [`${id} ${base}`, status]));
}

test("`status` shows each labelled or requested port with its next step, in any clone, and writes nothing", async () => {
  await using world = await ported();
  const requested = world.conflicting();
  await world.releasy("port", requested.number, "1.0");
  world.origin.merge(world.port(1, "2.0"));
  const untried = world.merged({ labels: ["backport 2.0"] });
  elsewhere(world);
  const before = [written(world), world.checkout(), world.git("branch")];

  const { code, stdout } = await world.releasy("status");

  expect(code).toBe(0);
  expect(stdout).toMatch(/pr-4 +1\.0 +Mend the core\n.*conflicts in core\.txt.*\n +next: releasy resolve 4 1\.0/);
  expect(stdout).toContain(`is still to be ported\n      next: releasy port ${untried.number} 2.0`);
  expect(await statuses(world, 1)).toEqual({ "pr-1 1.0": "needs_review", "pr-1 2.0": "merged" });
  expect(await statuses(world, 1, "2.0")).toEqual({ "pr-1 2.0": "merged" });
  expect(await statuses(world, world.port(1, "1.0").number)).toEqual({ "pr-1 1.0": "needs_review" });
  expect(await world.releasy("status", 1, "3.0")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("has no branch 3.0"),
  });
  expect([written(world), world.checkout(), world.git("branch")]).toEqual(before);
});

test("`refresh` merges each base into its port, keeps a person's commit, and takes up no new label", async () => {
  await using world = await ported();
  const { origin } = world;
  world.merged({ labels });
  origin.pushTo(world.port(1, "1.0"), { "mine.txt": "mine\n" });
  origin.commit("1.0", { "later.txt": "later\n" });
  origin.commit("2.0", { "change-1.txt": "in the way\n" });

  const { code, json } = await world.json("refresh", "--merge-target");

  expect(code).toBe(1);
  expect(json.units).toMatchObject([
    { id: "pr-1", base: "2.0", status: "conflict", next: "releasy resolve 1 2.0" },
    { id: "pr-1", base: "1.0", status: "needs_review" },
  ]);
  const files = ["mine.txt", "later.txt"].map((path) => origin.file("backport/1.0/pr-1", path));
  expect(files).toEqual(["mine\n", "later\n"]);
  expect(world.openHeads).toEqual(["backport/1.0/pr-1", "backport/2.0/pr-1"]);
});

test("a hold covers all branches and all clones, and fails `audit --check` until it is lifted", async () => {
  await using world = new Repo();
  const source = world.merged({ labels });
  expect((await world.releasy("hold", 1, "--reason", "needs a fix")).stdout).toBe(`Put ${source.url} on hold\n`);
  elsewhere(world);

  const held = { outcome: "passed_over", detail: "on hold: needs a fix" };
  expect(await world.json("port", "--all")).toMatchObject({ code: 0, json: { units: [held, held] } });
  expect((await world.json("port", 1, "1.0")).json.units).toMatchObject([held]);
  expect(world.openHeads).toEqual([]);
  expect(await world.releasy("audit", "1.0", "--check")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^#1 Change 1 +missing \(on hold\)$/m),
  });
  const [unit] = (await world.json("status")).json.units;
  expect([unit.why, unit.next]).toEqual([held.detail, undefined]);

  // The hold outlasts look_back_days.
  world.dated(source, 300);
  expect((await world.releasy("unhold", 1)).stdout).toBe(`Took ${source.url} off hold\n`);
  elsewhere(world);
  expect((await world.json("port", "--all")).rows).toEqual({ "pr-1 1.0": "ported", "pr-1 2.0": "ported" });
});

test("a held source is not ported as the prerequisite of another", async () => {
  await using world = new Repo();
  world.merged({ files: core({ 20: "first" }) });
  world.merged({ files: core({ 20: "second" }) });
  await world.releasy("hold", 1);

  const { stdout } = await world.releasy("port", 2, "1.0", "--with-prerequisites");

  expect([stdout, world.openHeads]).toEqual([expect.stringContaining("it needs #1, which is on hold"), []]);
});

test("a hold that origin refuses exits 1", async () => {
  await using world = new Repo();
  world.merged({ labels });
  world.origin.hook("pre-receive", "exit 1");

  expect(await world.releasy("hold", 1)).toMatchObject({ code: 1, stderr: expect.stringContaining("does not hold") });
});

test("`mark-reverted` asks which branch is meant, and marks only that one", async () => {
  await using world = await ported();
  for (const port of world.origin.ports) world.origin.merge(port, "squash");
  world.origin.commit("1.0", { "switches.txt": "change 1: off\n" }, { message: "Turn it off for now" });

  expect(await world.releasy("mark-reverted", 1)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("which branch do you mean for #1: 2.0, 1.0?"),
  });
  await world.releasy("mark-reverted", 1, "1.0", "--reason", "it broke the build");
  elsewhere(world);
  await world.releasy("port", "--all");

  expect((await world.json("status")).json.units).toMatchObject([
    { base: "1.0", status: "reverted", why: "it broke the build", next: "releasy port 1 1.0 --redo" },
    { base: "2.0", status: "merged" },
  ]);
  expect(world.openHeads).toEqual([]);
});

test("`mark-reverted` refuses a source that has not landed, which is then ported as usual", async () => {
  await using world = await ported();
  const untried = world.merged({ labels: ["backport 1.0"] });

  for (const number of [1, untried.number])
    expect(await world.releasy("mark-reverted", number, "1.0")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(`1.0 does not have #${number}`),
    });
  await world.releasy("port", "--all");
  for (const number of [1, untried.number]) world.origin.merge(world.port(number, "1.0"));

  expect((await world.releasy("audit", "1.0", "--check")).code).toBe(0);
});

test("`discover-deps` finds a prerequisite on the branch that lacks it, and writes nothing", async () => {
  await using world = new Repo();
  world.merged({ files: core({ 20: "first" }) });
  world.origin.branch("2.0");
  world.merged({ labels, files: core({ 20: "second" }) });
  const before = [written(world), world.checkout(), world.git("branch")];

  const { json } = await world.json("discover-deps");

  const needs = ({ base_branch, nodes }) => [base_branch, nodes.find(({ unit_id }) => unit_id === "pr-2").deps];
  expect(Object.fromEntries(json.reports.map(needs))).toEqual({ "2.0": [], "1.0": ["pr-1"] });
  expect((await world.releasy("discover-deps", "1.0")).stdout).toMatch(/^1\.0: .*releasy port 1 1\.0/s);
  expect([written(world), world.checkout(), world.git("branch")]).toEqual(before);
});

test("`analyze-fails` looks at the ports of all branches, and its fix survives the next pass", async () => {
  await using world = await ported();
  const [red, green] = [world.port(1, "1.0"), world.port(1, "2.0")];
  addCheckRun(red, { name: "test", log: "##[error]it broke" });
  addCheckRun(green, { name: "test", conclusion: "success" });
  const agent = scriptAgent(world, FIX);

  const { code, json } = await world.json("analyze-fails", "--no-sandbox");
  elsewhere(world);
  await world.releasy("port", "--all");

  expect([code, agent.calls.length]).toEqual([0, 1]);
  expect(json.prs).toMatchObject([
    { url: green.url, outcome: "no_failures" },
    { url: red.url, outcome: "done" },
  ]);
  expect(world.origin.file(red.head, "fix.txt")).toBe("fixed\n");
});

test("`address-review` acts on a comment once, whichever clone runs it", async () => {
  await using world = await ported();
  const port = world.port(1, "1.0");
  world.origin.comment(port, "Add fix.txt", "mia");
  const agent = scriptAgent(world, FIX);
  const address = () => world.json("address-review", "--pr", port.number, "--reviewer", "mia", "--no-sandbox");

  expect((await address()).json.prs).toMatchObject([{ id: "pr-1", outcome: "addressed" }]);
  elsewhere(world);
  expect((await address()).json.prs).toMatchObject([{ outcome: "nothing_to_do" }]);

  expect([agent.calls.length, world.origin.file(port.head, "fix.txt")]).toEqual([1, "fixed\n"]);
});

test("with --dry-run, each says what it would do, writes nothing and starts no agent", async () => {
  await using world = await ported();
  const { origin } = world;
  const port = world.port(1, "1.0");
  origin.merge(world.port(1, "2.0"));
  origin.commit("1.0", { "later.txt": "later\n" });
  origin.comment(port, "Add fix.txt", "mia");
  addCheckRun(port, { name: "test", log: "##[error]it broke" });
  await world.releasy("hold", world.merged({ labels }).number);
  const agent = scriptAgent(world, FIX);
  const before = written(world);

  for (const [line, words] of [
    ["hold 1", "Would put"],
    ["unhold 4", "Would take"],
    ["mark-reverted 1 2.0", "1 reverted (dry run"],
    ["refresh --merge-target", "dry run: nothing was written"],
    ["analyze-fails", "1 failure in 1 check"],
    [`address-review --pr ${port.number} --reviewer mia`, "Add fix.txt"],
  ]) {
    const { code, stdout } = await world.releasy(...line.split(" "), "--dry-run");
    expect([line, code, stdout, written(world)]).toEqual([line, 0, expect.stringContaining(words), before]);
  }
  expect(agent.calls).toEqual([]);
});

test("`status` says conflict, as `audit` does, once an open port no longer merges into its base", async () => {
  await using world = await ported();

  world.origin.commit("1.0", { "change-1.txt": "in the way\n" });

  expect(await world.standings()).toEqual({ "#1": { "1.0": "conflict", "2.0": "open" } });
  expect(await statuses(world)).toEqual({ "pr-1 1.0": "conflict", "pr-1 2.0": "needs_review" });
});

test("`refresh` of a PR that has no port yet names that PR, and ports nothing", async () => {
  await using world = new Repo();
  world.merged({ labels });

  const { code, stderr } = await world.releasy("refresh", 1);
  expect([code, stderr, world.openHeads]).toEqual([1, expect.stringContaining("1 has no port yet"), []]);
});
