// What a branch must hold before it gets a PR, and what the session no longer wants on it.
import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import {
  conflicting,
  core,
  expectSameElsewhere,
  filesOf,
  group,
  killedAfter,
  loseState,
  mergePort,
  newMachine,
  openHeads,
  pass,
  pickOf,
  portOf,
  release,
  statuses,
  trio,
  written,
} from "./kit.ts";

const RESOLVES = `printf '%s\\n' '${lines(30, { 5: "both" }).trimEnd()}' > core.txt; git add core.txt; git commit -qm Resolve`;

function withAgent(world, build = "true") {
  world.configure({ ai_resolve: { enabled: true, build_command: build, max_iterations: 1 } });
  return scriptAgent(world, RESOLVES, "say UNRESOLVED");
}

test.each([
  [
    "its block has ended",
    async (world, source) => {
      const prerequisite = world.portable();
      group(world, "pr-1", [source], { depends_on: [prerequisite.url] });
      await world.releasy("run", "--no-resolve-conflicts");
      mergePort(world, "pr-2");
    },
  ],
  [
    "someone else's port was closed",
    async (world, source) => {
      const rival = world.origin.openPr({
        base: BASE,
        commits: [{ files: core({ 5: "theirs" }), message: pickOf(source.mergeSha) }],
      });
      expect((await pass(world)).by["pr-1"].status).toBe("superseded");
      world.origin.close(rival);
    },
  ],
  ["the state was lost", loseState],
])("a red build is not pushed after %s", async (_, happen) => {
  await using world = new World();
  const source = conflicting(world);
  withAgent(world, "false");
  expect((await pass(world)).by["pr-1"].status).toBe("build_failed");

  await happen(world, source);

  expect(await pass(world, "run", "--no-resolve-conflicts")).toMatchObject({
    code: 1,
    by: { "pr-1": { status: "build_failed" } },
  });
  await world.releasy("continue");
  expect(world.origin.tip(branchOf("pr-1"))).toBeUndefined();
});

test.each([
  ["clear", (world) => world.releasy("clear", "trio")],
  ["a move to a machine without the state", newMachine],
  [
    "that, and the loss of the decisions",
    (world) => {
      world.origin.git("update-ref", "-d", "refs/releasy/decisions");
      newMachine(world);
    },
  ],
])("half a group that was pushed gets a draft, not a ready PR, after %s", async (_, happen) => {
  await using world = new World({ config: { pr_policy: { auto_pr: false } } });
  trio(world);
  await world.releasy("run");
  world.configure({ pr_policy: {} });
  await happen(world);

  expect((await pass(world)).code).toBe(1);
  expect(world.origin.ports).toMatchObject([
    { draft: true, body: expect.stringContaining("The pick of #2 has conflicts") },
  ]);
});

test("a machine that has a unit as blocked takes another's draft as a conflict", async () => {
  await using world = new World();
  const prerequisite = world.portable();
  trio(world, { depends_on: [prerequisite.url] });
  await world.releasy("run");
  const stale = world.read(world.statePath);
  mergePort(world, "pr-1");
  await world.releasy("run");
  newMachine(world);
  world.write(world.statePath, stale);
  const before = written(world);

  expect((await pass(world)).by.trio.status).toBe("conflict");
  expect([written(world), portOf(world, "trio").labels]).toEqual([before, ["releasy", "ai-needs-attention"]]);
});

test("plain continue takes neither a typo fix nor our own commit for the missing pick", async () => {
  await using world = new World({ config: { review_response: { trusted_reviewers: ["bob"] } } });
  trio(world);
  await world.releasy("run");
  const port = portOf(world, "trio");
  const isDraftAfterContinue = async () => (await world.releasy("continue")).code === 1 && port.draft;

  world.origin.commit(port.head, core({ 5: "base", 20: "typo fixed" }), { author: "carol" });
  expect(await isDraftAfterContinue()).toBe(true);

  scriptAgent(world, "sed -i 's/^base$/reviewed/' core.txt; git commit -qam 'Answer the review'");
  world.origin.comment(port, "Please reword line 5.", "bob");
  expect((await pass(world, "address-review", "--pr", port.url)).json.prs).toMatchObject([{ pushed: true }]);
  newMachine(world);
  expect(await isDraftAfterContinue()).toBe(true);

  world.origin.commit(port.head, core({ 5: "main", 20: "typo fixed" }), { author: "carol" });
  expect(await isDraftAfterContinue()).toBe(false);
});

test("refresh leaves the red build of an append as it is, so no release takes the group and the agent is paid once", async () => {
  await using world = new World();
  const first = world.portable();
  group(world, "pair", [first], { if_exists: "append" });
  await world.releasy("run");
  group(world, "pair", [first, conflicting(world)], { if_exists: "append" });
  world.origin.git(
    "update-ref",
    `refs/heads/${branchOf("pair")}`,
    world.origin.commitTree(world.origin.mergedTree(branchOf("pair"), BASE), [branchOf("pair"), BASE], "Merge"),
  );
  const agent = withAgent(world, "false");
  await world.releasy("run");
  const calls = agent.calls.length;

  for (const command of ["refresh", "run", "refresh"]) {
    await world.releasy(command);
    expect([statuses(world), agent.calls.length]).toEqual([{ pair: "build_failed" }, calls]);
  }
  expect((await release(world, "--strict")).code).toBe(1);
});

test("run, with nothing to append, keeps the conflict that refresh found, and the agent's dead end", async () => {
  await using world = new World({ config: { ai_resolve: { enabled: true } } });
  group(world, "pair", [world.portable({ files: core({ 5: "main" }) }), world.portable()], { if_exists: "append" });
  await world.releasy("run");
  world.origin.commit(BASE, core({ 5: "base" }));
  const agent = scriptAgent(world, "say UNRESOLVED");

  for (const command of ["refresh", "run", "refresh"]) {
    expect([(await world.releasy(command)).code, statuses(world), agent.calls.length]).toEqual([
      1,
      { pair: "conflict" },
      1,
    ]);
  }
});

test("a run that finishes a killed command's publishing checks the merge too", async () => {
  await using world = new World();
  world.portable({ files: core({ 5: "main" }) });
  await killedAfter(world, /POST .*\/pulls$/, "run");
  world.origin.commit(BASE, core({ 5: "base" }));

  expect(await pass(world)).toMatchObject({
    code: 1,
    by: { "pr-1": { status: "conflict", conflict_files: ["core.txt"] } },
  });
});

test("the agent's resolution is backed up before its branch is deleted", async () => {
  await using world = new World({ config: { push: false, pr_policy: { if_exists: "recreate" } } });
  conflicting(world);
  withAgent(world);
  await world.releasy("run");

  const { stderr } = await world.releasy("run", "--no-resolve-conflicts");

  expect(world.git("show", `${/refs\/releasy\/backup\S+/.exec(stderr)[0]}:core.txt`)).toContain("both");
});

test("continue opens no PR for a unit that is excluded by now", async () => {
  await using world = new World({ config: { pr_policy: { auto_pr: false } } });
  const source = world.portable();
  await world.releasy("run");
  world.configure({ pr_policy: {} });
  world.setSession({ pr_sources: { exclude_prs: [source.url] } });

  expect((await pass(world, "continue")).by["pr-1"]).toMatchObject({
    outcome: "passed_over",
    detail: `${source.url} is in exclude_prs`,
  });
  expect(world.origin.ports).toEqual([]);
});

test("a release leaves out the open ports of PRs that are excluded, on hold or no longer labelled, and run names them", async () => {
  await using world = new World();
  const [, excluded, held, unlabelled] = [1, 2, 3, 4].map(() => world.portable());
  await world.releasy("run");
  expect((await world.releasy("pr", "remove", excluded.url)).stderr).toContain(
    `${portOf(world, "pr-2").url} is open and still holds`,
  );
  await world.releasy("hold", held.url);
  unlabelled.labels = [];

  expect(outcomes(await release(world, "--strict"))).toEqual({
    "pr-1": "included",
    "pr-2": "left_out",
    "pr-3": "left_out",
    "pr-4": "left_out",
  });
  const { warnings } = (await pass(world)).json;
  expect(warnings.sort()).toEqual(
    ["pr-2", "pr-4"].map((id) => expect.stringContaining(`no longer selects it, and ${portOf(world, id).url}`)),
  );
});

test("a PR that is taken out of a group is taken out of its port", async () => {
  await using world = new World();
  const prs = [world.portable(), world.portable()];
  group(world, "pair", prs);
  await world.releasy("run");
  expect((await world.releasy("pr", "remove", prs[0].url)).stderr).toContain("still holds");

  await world.releasy("run");

  expect(filesOf(world, "pair")).toEqual(["change-2.txt"]);
  expect(world.origin.ports).toMatchObject([{ body: expect.stringContaining("Cherry-picked from #2.") }]);
});

test("a renamed, split or regrouped unit forgets nothing", async () => {
  await using world = new World();
  const [one, two, reverted] = [world.portable(), world.portable(), world.portable()];
  group(world, "old", [one, two]);
  await world.releasy("run");
  mergePort(world, "pr-3");
  world.origin.commit(BASE, { "change-3.txt": null });
  await world.releasy("mark-reverted", "--branch", "pr-3");

  group(world, "new", [one, two]);
  await world.releasy("run");
  expect(world.entries.new).toMatchObject({ status: "needs_review", branch_name: branchOf("old") });
  await expectSameElsewhere(world);

  group(world, "with-reverted", [reverted, world.portable()]);
  expect((await pass(world)).stderr).toContain("#3 is left out, as it is reverted");
  expect(openHeads(world)).toEqual(["old", "with-reverted"]);
  expect(filesOf(world, "with-reverted")).toEqual(["change-6.txt"]);
  expect(statuses(world)).toMatchObject({ "pr-1": "superseded", "pr-2": "superseded" });
});

test("a conflict counts towards the exit code only while it is selected, and is then named", async () => {
  await using world = new World();
  const source = conflicting(world);
  world.portable();
  await world.releasy("run");

  expect(await pass(world, "run", "--only", "pr-2")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("pr-1 is still stuck"),
  });
  source.labels = [];
  expect([(await world.releasy("run")).code, (await world.releasy("continue")).code]).toEqual([0, 0]);
});

test("a blocked unit is found by its source's URL", async () => {
  await using world = new World();
  world.portable();
  const source = world.portable();
  group(world, "after", [source], { depends_on: ["pr-1"] });
  await world.releasy("run");

  expect(outcomes(await pass(world, "skip", "--branch", source.url))).toEqual({ after: "skipped" });
});

test("commits that could not be pushed are made anew if a source has left the group since", async () => {
  await using world = new World();
  const prs = [world.portable({ labels: [] }), world.portable()];
  group(world, "pair", prs);
  world.origin.hook("pre-receive", "exit 1");
  await world.releasy("run");
  world.origin.hook("pre-receive", "exit 0");
  group(world, "pair", prs.slice(1));

  await world.releasy("run");

  expect(filesOf(world, "pair")).toEqual(["change-2.txt"]);
});
