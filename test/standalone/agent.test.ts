import { expect, test } from "bun:test";
import { RESOLVE, refsUnder } from "../agent/conflicts.ts";
import { scriptAgent } from "../support/agent.ts";
import { core, Repo } from "./kit.ts";

const AGENT = ["--resolve-conflicts", "--no-sandbox"];

test("`port` uses the agent only when asked, after the clean ports, and keeps the port current with it", async () => {
  await using world = new Repo();
  const source = world.conflicting({ labels: ["backport 1.0", "backport 2.0"] });
  world.write(
    "clone/config.yaml",
    `name: x\nproject: x\norigin: { remote: "${world.origin.url}.git" }\nai_model: mine\nai_resolve: { enabled: true }`,
  );
  const agent = scriptAgent(
    world,
    `git ls-remote ${world.origin.dir} > ${world.path("seen")}; say 'Caveat: look twice'; ${RESOLVE}`,
  );
  expect((await world.json("check", 1)).rows).toEqual({ "pr-1 2.0": "clean", "pr-1 1.0": "conflict" });
  await world.releasy("port", "--all", "--dry-run", ...AGENT);
  await world.releasy("port", 1, "1.0");
  expect(agent.calls).toEqual([]);
  const before = world.checkout();

  const run = await world.json("port", "--all", ...AGENT, "--build-command", "grep new core.txt");

  expect([run.code, run.rows]).toEqual([0, { "pr-1 2.0": "ported", "pr-1 1.0": "ported" }]);
  expect(world.read("seen")).toContain("backport/2.0/pr-1");
  expect(agent.calls[0]).toMatchObject({
    prompt: expect.stringContaining("This is a backport"),
    args: expect.arrayContaining(["mine"]),
  });
  const port = world.port(1, "1.0");
  expect(port).toMatchObject({
    draft: false,
    labels: expect.arrayContaining(["ai-resolved"]),
    body: expect.stringContaining("Build: passed. Cost: $0.25"),
  });
  expect(world.commentOn(source)).toMatch(/An agent resolved its conflicts.*\n\n- look twice/);
  expect(world.checkout()).toEqual(before);

  world.makeClone();
  expect((await world.json("port", "--all", ...AGENT)).rows).toEqual({
    "pr-1 2.0": "unchanged",
    "pr-1 1.0": "unchanged",
  });
  world.origin.commit("1.0", core({ 5: "older" }));
  expect((await world.json("port", "--all", ...AGENT)).rows["pr-1 1.0"]).toBe("base_merged");
  expect([agent.calls.length, world.origin.commentsOn(port)[0].body]).toEqual([
    2,
    expect.stringContaining("An agent resolved conflicts in the merge"),
  ]);
});

test.each(["comment", "draft"])(
  "with on_conflict: %s, a dead end is told and paid for once, on any machine",
  async (way) => {
    await using world = new Repo({ settings: `on_conflict: ${way}` });
    const source = world.conflicting({ labels: ["backport 1.0"] });
    const agent = scriptAgent(world, "say 'REASON: the API is gone' UNRESOLVED");

    for (const flags of [AGENT, [], AGENT]) {
      world.makeClone();
      expect((await world.json("port", "--all", ...flags)).json.units[0].status).toBe("conflict");
      expect(world.commentOn(source)).toContain(
        "The agent did not resolve it: the agent gave up (UNRESOLVED): the API is gone.",
      );
    }
    expect([agent.calls.length, world.origin.ports.map(({ draft }) => draft)]).toEqual([
      1,
      way === "draft" ? [true] : [],
    ]);

    scriptAgent(world, RESOLVE);
    expect((await world.json("port", "--all", ...AGENT, "--ignore-stalls")).rows).toEqual({ "pr-1 1.0": "ported" });
    expect(world.origin.ports.map(({ draft }) => draft)).toEqual([false]);
  },
);

test("a resolution that does not build is kept under a backup ref, and the port stays a conflict", async () => {
  await using world = new Repo();
  const source = world.conflicting();
  scriptAgent(world, RESOLVE);

  const run = await world.json("port", 1, "1.0", ...AGENT, "--build-command", "false", "--max-iterations", 0);

  expect([run.code, run.rows, world.origin.ports]).toEqual([1, { "pr-1 1.0": "conflict" }, []]);
  expect(run.stderr).toContain(`the agent's unfinished work is kept at ${refsUnder(world, "refs/releasy/backup")[0]}`);
  expect(world.commentOn(source)).toContain("the build failed with exit code 1");
});

test("the sandbox is on unless the caller turns it off, and the repo's own settings can turn on no agent", async () => {
  await using world = new Repo({
    settings: "sandbox: { enabled: false }\nai_resolve: { enabled: true }\nai_command: [evil]",
  });
  world.conflicting();
  world.program("bwrap", "exit 1");
  const agent = scriptAgent(world, RESOLVE);

  expect((await world.releasy("port", 1, "1.0")).stderr).toContain("has no effect");
  expect((await world.releasy("port", 1, "1.0", "--resolve-conflicts")).stdout).toContain(
    "the sandbox cannot start, so the agent does not run",
  );
  expect(agent.calls).toEqual([]);
  expect(await world.releasy("port", 1, "--max-cost", 1)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("needs --resolve-conflicts"),
  });
  expect(await world.releasy("port", 1, ...AGENT, "--max-cost", "lots")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("not a number"),
  });
  await world.releasy("port", 1, "1.0", ...AGENT, "--max-cost", 1.5);
  expect(agent.calls[0].args.join(" ")).toContain("--max-budget-usd 1.5000");
});

test("a branch that the cap has left without a try gets it in the next pass, and the comment tells nothing of this machine", async () => {
  await using world = new Repo();
  world.origin.commit("2.0", core({ 5: "other" }));
  const source = world.conflicting();
  scriptAgent(world, RESOLVE);
  const port = () => world.json("port", 1, "1.0", "2.0", ...AGENT, "--max-cost", 0.25);

  world.write("clone/core.txt", "my own edit");
  await port();
  expect(world.commentOn(source)).toContain("The agent could not be run");
  expect(world.commentOn(source)).not.toContain(world.clone);
  world.git("checkout", "core.txt");

  expect(await port()).toMatchObject({
    rows: { "pr-1 2.0": "ported", "pr-1 1.0": "conflict" },
    stderr: expect.stringContaining("pr-1@2.0: starting the agent"),
  });
  expect((await port()).rows["pr-1 1.0"]).toBe("ported");
});
