import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { RESOLVE } from "../agent/conflicts.ts";
import { scriptAgent } from "../support/agent.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { contains, core, everything, portOf, pushDuringOurs, statuses } from "./kit.ts";

test("refresh leaves clean ports alone, marks conflicts, and takes each status from GitHub", async () => {
  await using world = new World();
  const { origin } = world;
  expect(await world.releasy("refresh")).toMatchObject({ code: 0, stdout: expect.stringContaining("nothing to do") });
  world.portable({ files: core({ 5: "main" }) });
  for (let count = 0; count < 5; count++) world.portable();
  await world.releasy("run");
  origin.merge(portOf(world, "pr-3"));
  origin.close(portOf(world, "pr-4"));
  origin.deleteBranch(branchOf("pr-5"));
  await world.releasy("skip", "--branch", "pr-6");
  origin.commit(BASE, core({ 5: "base" }));
  world.portable();
  world.setSession({ pr_labels: ["stable"] });
  const before = everything(world);
  const expected = {
    "pr-1": "conflict",
    "pr-2": "unchanged",
    "pr-3": "unchanged",
    "pr-4": "unchanged",
    "pr-5": "passed_over",
    "pr-6": "unchanged",
  };

  expect(outcomes(await world.releasy("refresh", "--dry-run", "--merge-target", "--json"))).toEqual({
    ...expected,
    "pr-2": "base_merged",
  });
  expect(everything(world)).toEqual(before);

  const pass = await world.releasy("refresh", "--json");
  expect([pass.code, outcomes(pass)]).toEqual([1, expected]);
  expect(everything(world)).toMatchObject({ origin: before.origin, checkout: before.checkout });
  expect(Object.values(statuses(world))).toEqual([
    "conflict",
    "needs_review",
    "merged",
    "closed",
    "needs_review",
    "skipped",
  ]);
  expect(origin.ports.map(({ labels }) => labels.includes("stable"))).toEqual([true, true, false, false, false, false]);

  // An old conflict outside --only does not count, and push: false does not stop a merge.
  world.configure({ push: false });
  const only = await world.releasy("refresh", "--only", portOf(world, "pr-2").url, "--merge-target", "--json");
  expect([only.code, outcomes(only)]).toEqual([0, { "pr-2": "base_merged" }]);
  expect(contains(origin, branchOf("pr-2"), origin.tip(BASE))).toBe(true);

  const pushMerge = (files) => {
    const tree = `${origin.commit("refs/scratch/merge", files, { from: BASE })}^{tree}`;
    origin.branch(branchOf("pr-1"), origin.commitTree(tree, [branchOf("pr-1"), BASE], "Merge"));
  };
  pushMerge({ "core.txt": "<<<<<<< HEAD\nmain\n=======\nbase\n>>>>>>> base\n" });
  expect(await world.releasy("refresh")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("conflict markers in core.txt"),
  });
  expect(statuses(world)["pr-1"]).toBe("conflict");
  pushMerge(core({ 5: "both" }));
  const healed = await world.releasy("refresh", "--only", "pr-1", "--json");
  expect([healed.code, outcomes(healed), statuses(world)["pr-1"]]).toEqual([0, { "pr-1": "resolved" }, "needs_review"]);
});

test.each(["refresh", "run"])(
  "%s keeps a colleague's commits, also one that lands between its fetch and its push",
  async (name) => {
    await using world = new World();
    const { origin } = world;
    world.portable();
    world.portable();
    await world.releasy("run");
    const early = origin.commit(branchOf("pr-1"), { "early.txt": "early\n" }, { author: "carol" });
    origin.commit(BASE, { "moved.txt": "moved\n" });
    const late = pushDuringOurs(world, branchOf("pr-1"));

    const lost = await world.releasy(name, "--merge-target", "--json");
    expect([lost.code, outcomes(lost)]).toEqual([1, { "pr-1": "failed", "pr-2": "base_merged" }]);
    expect(origin.tip(branchOf("pr-1"))).toBe(late);

    const again = await world.releasy(name, "--merge-target", "--json");
    expect([again.code, outcomes(again)]).toEqual([0, { "pr-1": "base_merged", "pr-2": "unchanged" }]);
    expect([early, late, origin.tip(BASE)].map((sha) => contains(origin, branchOf("pr-1"), sha))).toEqual([
      true,
      true,
      true,
    ]);
    expect(world.entries["pr-1"].last_error).toBeUndefined();
  },
);

test("--pr takes any PR of origin against its own base, and --stateless needs no project", async () => {
  await using world = new World();
  const { origin } = world;
  const [one, two] = [1, 2].map((n) => origin.openPr({ files: { [`open-${n}`]: "x" } }));
  const fork = origin.openPr({ files: { fork: "x" }, fork: true });
  const main = origin.commit("main", { moved: "x" });

  const args = ["refresh", "--stateless", "--pr", one.url, "--merge-target", "--timeout", "5", "--json"];
  const stateless = await world.call(args, { cwd: world.clone });
  expect([stateless.code, stateless.json.base, outcomes(stateless)]).toEqual([0, "main", { "#1": "base_merged" }]);
  expect(existsSync(world.path("home/.local/state"))).toBe(false);

  expect((await world.releasy("refresh", "--pr", two.url, "--merge-target")).code).toBe(0);
  expect([one, two].map(({ head }) => contains(origin, head, main))).toEqual([true, true]);
  expect([world.entries, world.hub.writes]).toEqual([{}, []]);
  expect(await world.releasy("refresh", "--pr", fork.url)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("is not on origin"),
  });
});

test("a conflict goes to the agent unless that is switched off, and --stateless takes its settings from flags", async () => {
  await using world = new World({ config: { ai_resolve: { enabled: true } } });
  const { origin } = world;
  world.portable({ files: core({ 5: "main" }) });
  await world.releasy("run");
  origin.commit(BASE, core({ 5: "base" }));
  const agent = scriptAgent(world, "say UNRESOLVED", RESOLVE);
  const tip = origin.tip(branchOf("pr-1"));

  expect([(await world.releasy("refresh", "--no-resolve-conflicts")).code, agent.calls]).toEqual([1, []]);
  expect([(await world.releasy("refresh")).code, origin.tip(branchOf("pr-1"))]).toEqual([1, tip]);
  expect((await world.releasy("refresh", "--ignore-stalls")).code).toBe(0);
  expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", ai_resolved: true });
  expect(portOf(world, "pr-1").labels).toContain("ai-resolved");

  const stranger = origin.openPr({ files: core({ 5: "main", 20: "theirs" }) });
  const main = origin.commit("main", core({ 5: "main", 20: "ours" }));
  world.program("other-agent", 'exec claude "$@" --other');
  const flags = {
    "--origin": "git@github.com:acme/widget.git",
    "--claude-command": "other-agent",
    "--prompt-file": world.write("merge.md", "At most {max_iterations} builds."),
    "--max-iterations": "2",
    "--build-command": `touch ${world.path("built")}`,
  };
  const args = ["refresh", "--stateless", "--pr", stranger.url, ...Object.entries(flags).flat()];
  expect((await world.call(args, { cwd: world.clone })).code).toBe(0);
  expect(agent.calls[2]).toMatchObject({
    prompt: expect.stringContaining("At most 2 builds."),
    args: expect.arrayContaining(["--other"]),
  });
  expect([world.read("built"), contains(origin, stranger.head, main)]).toEqual(["", true]);
});

test("refresh's refusals and their exit codes", async () => {
  await using world = new World();
  const { url } = world.portable();
  await world.releasy("run");
  const cases = [
    [["--only", "pr-9"], 1, "matches no tracked unit"],
    [["--pr", url], 1, "is merged"],
    [["--pr", "https://github.com/other/repo/pull/1"], 1, "not a PR of origin"],
    [["--only", world.origin.url], 2, "not the URL of a PR"],
    [["--only", "pr-1", "--pr", url], 2, "cannot be used together"],
    [["--stateless"], 2, "needs --pr"],
    [["--build-command", "make"], 2, "needs --stateless"],
  ];
  for (const [args, code, words] of cases) {
    expect(await world.releasy("refresh", ...args)).toMatchObject({ code, output: expect.stringContaining(words) });
  }
  world.origin.deleteBranch(BASE);
  expect(await world.releasy("refresh")).toMatchObject({ code: 1, output: expect.stringContaining("does not exist") });
});
