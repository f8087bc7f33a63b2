import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { discover, editor } from "./support.ts";

const config = { ai_resolve: { enabled: true } };

test("the agent chooses among the suspects of an open conflict, and is not asked about a verified one", async () => {
  await using world = new World({ config });
  const edit = editor(world);
  world.origin.commit(BASE, { "core.txt": lines(30, { 25: "base" }) });
  const [one, two] = [edit({ 5: "one" }), edit({ 15: "two" })];
  edit({ 5: "three" });
  edit({ 15: "four", 10: "four" }, { labels: [] });
  const five = edit({ 25: "five", 5: "five", 15: "five" });
  const agent = scriptAgent(world, `say "MISSING_PREREQS: ${two.url} ${five.url}"`, "say Who knows");

  const without = await discover(world, "--no-ai");
  await discover(world, "--dry-run");
  expect(agent.calls).toEqual([]);
  const asked = await discover(world, "--no-write");
  const unanswered = await discover(world);

  expect(without.node("pr-5")).toMatchObject({ deps: ["pr-3", "pr-4"], discovery_method: "git-graph" });
  expect(asked.node("pr-5")).toMatchObject({ deps: ["pr-2"], verified_deps: [], discovery_method: "git-graph+claude" });
  expect(unanswered.node("pr-5")).toEqual(without.node("pr-5"));
  expect(unanswered.json.warnings).toEqual([expect.stringContaining("pr-5: its prerequisites stay unconfirmed")]);
  expect(agent.calls).toHaveLength(2);
  expect(agent.calls[0].prompt).toContain(`- \`pr-1\` — Change 1 (${one.url})`);
  expect(agent.calls[0].args.join("|")).toContain("--allowedTools||");
});

test("without suspects the resolver is tried; its resolution is cached, and run publishes it as the agent's", async () => {
  await using world = new World({ config, files: { a: "old\n", b: "old\n", c: "old\n" } });
  world.origin.commit(BASE, { a: "base\n", b: "base\n", c: "base\n" });
  const library = world.portable({ labels: [] });
  for (const name of ["a", "b", "c"]) world.portable({ files: { [name]: "main\n" } });
  const agent = scriptAgent(
    world,
    "commit a resolved; say DONE",
    `say "MISSING_PREREQS: ${library.url} https://github.com/other/repo/pull/1"`,
    "say UNRESOLVED",
  );
  const checkout = world.checkout();

  await discover(world, "--no-write");
  expect(agent.calls).toEqual([]);
  const { node, json } = await discover(world);

  expect(node("pr-2")).toMatchObject({ discovery_method: "ai-resolve-clean", cached: true, deps: [] });
  expect(node("pr-3")).toMatchObject({ discovery_method: "ai-resolve", deps: ["pr-1"], verified_deps: [] });
  expect(node("pr-4")).toMatchObject({ discovery_method: "git-graph", verdict: "base_conflict", deps: [] });
  expect(json.warnings).toEqual([expect.stringContaining("pr-4: no prerequisite was found: the agent gave up")]);
  expect(json.ai_cost_usd).toBe(0.75);
  expect(world.checkout()).toEqual(checkout);
  expect(world.read(world.statePath)).toBeUndefined();

  expect((await discover(world, "--no-ai")).node("pr-2")).toEqual(node("pr-2"));
  expect(outcomes(await world.releasy("run", "--only", "pr-2", "--json"))).toEqual({ "pr-2": "ported" });
  expect(agent.calls).toHaveLength(3);
  expect(world.origin.file(branchOf("pr-2"), "a")).toBe("resolved\n");
  expect(world.origin.ports[0].labels).toContain("ai-resolved");
  expect(world.entries["pr-2"]).toMatchObject({ ai_resolved: true, ai_cost_usd: 0.25 });
});

test("a resolution survives an interruption, and none is bought for a branch that holds someone's work", async () => {
  await using world = new World({ config, files: { a: "old\n", b: "old\n", c: "old\n" } });
  world.origin.commit(BASE, { a: "base\n", b: "base\n", c: "base\n" });
  for (const name of ["a", "b", "c"]) world.portable({ files: { [name]: "main\n" } });
  world.git("branch", branchOf("pr-1"));
  const agent = scriptAgent(world, "commit b resolved; say DONE", `touch ${world.path("asked")}; sleep 60`);

  const { child, done } = world.start(["discover-deps"]);
  while (world.read("asked") === undefined && child.exitCode === null) await Bun.sleep(50);
  child.kill("SIGINT");

  expect((await done).code).toBe(130);
  expect(world.git("show", `${branchOf("pr-2")}:b`)).toBe("resolved");
  expect((await discover(world, "--no-ai")).node("pr-2")).toMatchObject({ verdict: "ai_resolved", cached: true });
  expect(agent.calls).toHaveLength(2);
});
