// Decisions on origin: two machines that take turns act as one, and a lost state costs nothing.
import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import {
  conflicting,
  core,
  expectSameElsewhere,
  killedAfter,
  loseState,
  mergePort,
  newMachine,
  openHeads,
  pass,
  portOf,
  statuses,
  written,
} from "./kit.ts";

const DECISIONS = "refs/releasy/decisions";

test("without its state, a project has the same statuses and costs, writes nothing, and asks the agent nothing", async () => {
  const config = {
    merged_label: "ported",
    ai_resolve: { enabled: true },
    review_response: { trusted_reviewers: ["bob"] },
    update_existing_prs: true,
  };
  await using world = new World({ config });
  const { origin } = world;
  const clash = (file) => world.portable({ files: { [file]: "main\n" } });
  for (const _ of [1, 2, 3, 4, 5]) world.portable();
  for (const file of ["solved", "hopeless", "same"]) clash(file);
  const half = [world.portable(), clash("half")].map(({ url }) => url);
  world.setSession({
    pr_sources: {
      groups: [
        { id: "half", prs: half },
        { id: "after", prs: [world.portable().url], depends_on: ["pr-1"] },
      ],
    },
  });
  origin.commit(BASE, { solved: "base\n", hopeless: "base\n", half: "base\n", same: "main\n" });
  const agent = scriptAgent(world, "commit solved both", "say UNRESOLVED");
  await world.releasy("run");
  for (const id of ["pr-2", "pr-3"]) mergePort(world, id, "squash");
  origin.close(portOf(world, "pr-4"));
  await world.releasy("run");
  await world.releasy("mark-reverted", "--branch", "pr-3", "--reason", "crashes");
  await world.releasy("skip", "--branch", "pr-5");
  origin.comment(portOf(world, "pr-1"), "Why?", "bob");
  const cycle = async () => [
    (await world.releasy("run")).code,
    (await world.releasy("refresh", "--address-review")).code,
  ];
  const codes = await cycle();
  const shown = async () =>
    Object.fromEntries((await pass(world, "status")).json.units.map(({ id, why: _, ...unit }) => [id, unit]));
  const before = { units: await shown(), calls: agent.calls.length, ...written(world) };
  expect(statuses(world)).toEqual({
    ...{ "pr-1": "needs_review", "pr-2": "merged", "pr-3": "reverted", "pr-4": "closed", "pr-5": "skipped" },
    ...{ "pr-6": "needs_review", "pr-7": "conflict", "pr-8": "skipped", half: "conflict", after: "blocked" },
  });
  expect(before.units["pr-6"]).toMatchObject({ ai_resolved: true, ai_cost_usd: 0.25 });

  for (const lose of [loseState, newMachine]) {
    lose(world);
    expect(await cycle()).toEqual(codes);
    expect({ units: await shown(), calls: agent.calls.length, ...written(world) }).toEqual(before);
  }
});

test("a skip survives the state, and a --redo on another machine takes it back on both", async () => {
  await using world = new World();
  conflicting(world);
  await world.releasy("run");
  await world.releasy("skip", "--branch", "pr-1");
  const first = world.read(world.statePath);
  world.origin.commit(BASE, core());

  await expectSameElsewhere(world);
  await world.releasy("run", "--only", "pr-1", "--redo");
  world.write(world.statePath, first);
  await world.releasy("run");

  expect([statuses(world), openHeads(world)]).toEqual([{ "pr-1": "needs_review" }, ["pr-1"]]);
});

test("a skip works offline, and reaches origin with the next pass", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");

  const skip = await world.call(["skip", "--branch", "pr-1"], { env: { GIT_ALLOW_PROTOCOL: "none" } });
  expect(skip).toMatchObject({ code: 0, stderr: expect.stringContaining("only in this machine's state") });
  await world.releasy("run");

  await expectSameElsewhere(world);
  expect(statuses(world)).toEqual({ "pr-1": "skipped" });
});

test("a skip comes after every decision that was seen, though another machine's clock is ahead", async () => {
  await using world = new World();
  world.portable();
  const cleared = JSON.stringify({
    at: Date.now() + 3_600_000,
    kind: "cleared",
    base: BASE,
    unit: "pr-1",
    sources: ["#1"],
  });
  world.origin.commit(DECISIONS, { [`on-${BASE}/theirs.jsonl`]: `${cleared}\n` });
  await world.releasy("run");

  await world.releasy("skip", "--branch", "pr-1");
  await world.releasy("run");

  expect(statuses(world)).toEqual({ "pr-1": "skipped" });
});

test("where origin refuses the decisions, ports are pushed all the same, with a warning", async () => {
  await using world = new World();
  world.origin.hook("pre-receive", "! grep -q refs/releasy/");
  world.portable();
  world.portable();

  expect(await pass(world)).toMatchObject({
    code: 0,
    json: { warnings: [expect.stringContaining(`origin refused ${DECISIONS}`)] },
  });
  await world.releasy("skip", "--branch", "pr-2");
  await world.releasy("run");

  expect([statuses(world), world.origin.tip(DECISIONS)]).toEqual([
    { "pr-1": "needs_review", "pr-2": "skipped" },
    undefined,
  ]);
});

test("decisions go in the pass's one push, and one that loses a race takes the union", async () => {
  await using world = new World();
  const { origin } = world;
  world.portable();
  world.watchGit();
  await world.releasy("run");
  expect(world.gitCalls.filter((name) => name === "push" || name === "fetch")).toEqual(["fetch", "push"]);

  const skip = JSON.stringify({ at: Date.now(), kind: "skip", base: BASE, unit: "pr-1", sources: ["#1"] });
  const text = `not JSON\n{"kind":"of a later version"}\n${skip}\n`;
  const theirs = origin.commit("refs/late/decisions", { [`on-${BASE}/theirs.jsonl`]: text }, { from: DECISIONS });
  world.watchGit({ push: `rm ${world.write("late", "")} && git -C ${origin.dir} update-ref ${DECISIONS} ${theirs}` });
  world.portable();
  expect(await pass(world)).toMatchObject({ code: 0, json: { warnings: [] } });

  expect(origin.tip(`${DECISIONS}^`)).toBe(theirs);
  await world.releasy("run");
  expect(statuses(world)).toEqual({ "pr-1": "skipped", "pr-3": "needs_review" });
});

test("a fetch that finds its ref locked by another command's tries again", async () => {
  await using world = new World();
  world.portable();
  const lock = world.write("clone/.git/refs/remotes/origin/main.lock", "");
  const seen = world.path("fetched-once");
  world.watchGit({ fetch: `[ -e ${seen} ] && rm -f ${lock}; touch ${seen}` });

  expect(outcomes(await pass(world))).toEqual({ "pr-1": "ported" });
  expect(world.gitCalls.filter((name) => name === "fetch")).toHaveLength(2);
});

test("renumbered branches give a unit one open PR, on two machines and without the state or the decisions", async () => {
  await using world = new World({ config: { pr_policy: { recreate_closed_prs: true } } });
  const { origin } = world;
  world.portable();
  await world.releasy("run");
  const other = world.read(world.statePath);
  origin.close(portOf(world, "pr-1"));
  await world.releasy("run");

  newMachine(world);
  world.write(world.statePath, other);
  await world.releasy("run");
  expect(openHeads(world)).toEqual(["pr-1-1"]);

  origin.close(portOf(world, "pr-1-1"));
  await world.releasy("run");
  for (const id of ["pr-1", "pr-1-1"]) origin.deleteBranch(branchOf(id));
  origin.git("update-ref", "-d", DECISIONS);
  await expectSameElsewhere(world);
  expect(openHeads(world)).toEqual(["pr-1-2"]);
});

test.each([
  ["its comment", /POST .*\/comments$/, []],
  ["closing the old PR", /PATCH .*\/pulls\/2$/, []],
  ["closing the old PR", /PATCH .*\/pulls\/2$/, ["--redo"]],
  ["opening the new PR", /POST .*\/pulls$/, ["--redo"]],
  ["labelling the new PR", /POST .*\/3\/labels$/, ["--redo"]],
])("a --redo that was killed after %s ends in one new PR (%#)", async (_, pattern, again) => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  await killedAfter(world, pattern, "run", "--only", "pr-1", "--redo");

  expect((await world.releasy("run", "--only", "pr-1", ...again)).code).toBe(0);

  expect([openHeads(world), world.origin.ports.length, world.origin.comments.length]).toEqual([["pr-1-1"], 2, 1]);
});

test("a --redo with a name is carried out once, and one without starts over each time", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  const redo = (...flags) => world.releasy("run", "--only", "pr-1", "--redo", ...flags);

  await redo("--request", "comment-7");
  await redo("--request", "comment-7");
  expect(openHeads(world)).toEqual(["pr-1-1"]);
  world.origin.branch(branchOf("pr-1-2"));
  await redo();
  await redo();
  expect(openHeads(world)).toEqual(["pr-1-4"]);
});

test("a stranger's comment with our mark does not stand in for ours", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  const port = portOf(world, "pr-1");
  world.origin.comment(port, "Nothing to see.\n\n<!-- releasy:redo -->", "mallory");

  await world.releasy("run", "--only", "pr-1", "--redo");

  expect(world.origin.commentsOn(port).map(({ author }) => author)).toEqual(["mallory", "maintainer"]);
});

test("what the clone has cached may be damaged or gone", async () => {
  await using world = new World();
  world.portable();
  await world.releasy("run");
  mergePort(world, "pr-1", "squash");
  await world.releasy("run");
  const files = [...new Bun.Glob("*").scanSync(world.path("clone/.git/releasy-cache"))];
  expect(files).not.toEqual([]);
  for (const name of files)
    world.write(`clone/.git/releasy-cache/${name}`, world.read(`clone/.git/releasy-cache/${name}`).slice(0, -9));

  expect(await pass(world)).toMatchObject({ code: 0, by: { "pr-1": { status: "merged" } }, json: { warnings: [] } });
});

test("status reads a time with a zone and a status in capitals, and warns of an empty state", async () => {
  await using world = new World();
  world.write(
    world.statePath,
    "last_run:\n  started_at: '2026-12-24T01:14:53+05:30'\n  features:\n    pr-1: {status: CONFLICT}\n",
  );

  const { stdout } = await world.releasy("status");
  expect(stdout).toContain("last run 2026-12-23 19:44 UTC");
  expect(stdout).toMatch(/conflict \(1\)[\s\S]*next: releasy resolve/);
  expect((await world.releasy("list")).stdout).toContain("2026-12-23 19:44");

  world.write(world.statePath, "");
  expect((await world.releasy("status")).stderr).toContain("is empty");
});
