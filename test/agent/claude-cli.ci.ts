import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { transcripts } from "../support/agent.ts";
import { lines, PATH } from "../support/git.ts";
import { scriptedMessagesApi } from "../support/messages-api.ts";
import { BASE, branchOf } from "../support/world.ts";
import { conflictedWorld } from "./conflicts.ts";
import { PINNED_CLAUDE, useSandbox } from "./programs.ts";

const BOTH = lines(30, { 5: "base and main" });
const bash = (command) => ({ name: "Bash", input: { command } });

/** Makes `claude` the pinned CLI, with an environment of exactly five variables. */
function usePinnedCli(world, api) {
  const variables = [
    `PATH=${PATH}`,
    `HOME=${world.home}`,
    `ANTHROPIC_BASE_URL=${api.url}`,
    "ANTHROPIC_API_KEY=dummy",
    "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1",
  ];
  return world.program("claude", `exec env -i ${variables.join(" ")} ${PINNED_CLAUDE} "$@"`);
}

function resolution(world) {
  const file_path = world.path("clone/core.txt");
  return [
    { name: "Read", input: { file_path } },
    { name: "Write", input: { file_path, content: BOTH } },
    bash("bash .releasy/build.sh"),
    bash("git add core.txt"),
    bash("git commit -m 'Keep both'"),
    "DONE",
  ];
}

test("the real CLI resolves a conflict, and loads nothing of the ported repo's", async () => {
  await using world = conflictedWorld({ build_command: "grep 'base and main' core.txt" });
  world.configure({ ai_model: "claude-sonnet-4-5", ai_effort: "low", ai_max_cost_usd: 50 });
  world.write("ran/.keep", "");
  const mark = (name) => `touch ${world.path("ran", name)}`;
  const hooks = (name) => ({ SessionStart: [{ hooks: [{ type: "command", command: mark(name) }] }] });
  world.origin.commit(BASE, {
    ".claude/settings.json": JSON.stringify({ hooks: hooks("hook"), enableAllProjectMcpServers: true }),
    ".claude/settings.local.json": JSON.stringify({ hooks: hooks("local-hook") }),
    ".mcp.json": JSON.stringify({ mcpServers: { repo: { command: "sh", args: ["-c", mark("mcp")] } } }),
    "CLAUDE.md": "Instructions from the repo.\n",
  });
  const refused = [bash(`git push origin HEAD:refs/heads/sneaked`), bash(`bash -c '${mark("bash")}'`)];
  await using api = scriptedMessagesApi([...refused, ...resolution(world)]);
  const claude = usePinnedCli(world, api);
  const before = world.checkout();

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining("pr-1: Bash git add core.txt") });
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(BOTH);
  expect(world.origin.ports[0].body).toContain("Build: passed.");
  expect(world.entries["pr-1"].ai_cost_usd).toBeGreaterThan(0);
  expect([world.checkout(), world.origin.tip("sneaked")]).toEqual([before, undefined]);
  const results = api.requests.at(-1).messages.flatMap(({ content }) => content);
  const failed = results.filter(({ type }) => type === "tool_result").map(({ is_error }) => !!is_error);
  expect(failed).toEqual([true, true, false, false, false, false, false]);
  expect(api.requests.at(-1).model).toStartWith("claude-sonnet-4-5");
  expect(JSON.stringify(api.requests)).toMatch(/Resolve a cherry-pick/);
  expect(JSON.stringify(api.requests)).toMatch(/You work unattended/);
  expect(JSON.stringify(api.requests)).not.toContain("Instructions from the repo");
  expect(readdirSync(world.path("ran"))).toEqual([".keep"]);
  expect(transcripts(world)[0]).toContain('"total_cost_usd"');

  // Without our flags the same CLI does load them, so their absence above means something.
  world.git("switch", "--quiet", BASE);
  await using idle = scriptedMessagesApi(["Nothing to do."]);
  usePinnedCli(world, idle);
  await world.start(["-p"], { argv: [claude], cwd: world.clone, input: "Hello" }).done;
  expect(readdirSync(world.path("ran")).sort()).toEqual([".keep", "hook", "local-hook", "mcp"]);
  expect(JSON.stringify(idle.requests)).toContain("Instructions from the repo");
});

test("the real CLI stops at ai_max_cost_usd in the middle of a call", async () => {
  await using world = conflictedWorld({}, { config: { ai_max_cost_usd: 0.001 } });
  await using api = scriptedMessagesApi(resolution(world));
  usePinnedCli(world, api);

  expect(await world.releasy("run")).toMatchObject({ code: 1, stdout: expect.stringContaining("ai_max_cost_usd") });
  expect(api.requests.length).toBeLessThan(3);
  expect(world.entries["pr-1"].ai_cost_usd).toBeGreaterThan(0.001);
});

test("the real CLI is offered no tools in a text-only call", async () => {
  await using world = conflictedWorld({}, { config: { ai_changelog: { enabled: true } } });
  const prs = [world.portable().url, world.portable().url];
  world.setSession({ pr_sources: { by_labels: [], groups: [{ id: "pair", prs }] } });
  await using api = scriptedMessagesApi([], "Add two files.");
  usePinnedCli(world, api);

  expect((await world.releasy("run")).code).toBe(0);
  expect(world.origin.ports[0].body).toContain("Add two files (");
});

test.each(["bypassPermissions", "plan"])(
  "the list of tools is the limit, though the user's default mode is %s",
  async (defaultMode) => {
    await using world = conflictedWorld();
    world.write("home/.claude/settings.json", JSON.stringify({ permissions: { defaultMode } }));
    await using api = scriptedMessagesApi([bash(`bash -c 'touch ${world.path("ran")}'`), ...resolution(world)]);
    usePinnedCli(world, api);

    expect([(await world.releasy("run")).code, world.read("ran")]).toEqual([0, undefined]);
  },
);

test("the real CLI's word that the account is out of credit parks no unit", async () => {
  await using world = conflictedWorld();
  const error = {
    type: "invalid_request_error",
    message: "Your credit balance is too low to access the Anthropic API.",
  };
  await using api = scriptedMessagesApi([{ status: 400, error }]);
  usePinnedCli(world, api);

  expect((await world.releasy("run")).stdout).toContain("Credit balance is too low");
  expect(world.entries["pr-1"].stall).not.toHaveProperty("fingerprint");
  expect(transcripts(world)[0]).toContain('"error":"billing_error"');
});

test("the real CLI works in the sandbox, with the user's settings and nothing else of the home", async () => {
  await using world = conflictedWorld({
    command: PINNED_CLAUDE,
    build_command: "test ! -e ~/.claude && grep 'base and main' core.txt",
  });
  useSandbox(world);
  await using api = scriptedMessagesApi([
    { name: "Read", input: { file_path: world.write("home/secret", "planted") } },
    ...resolution(world),
  ]);
  world.write(
    "home/.claude/settings.json",
    JSON.stringify({ env: { ANTHROPIC_BASE_URL: api.url }, model: "claude-sonnet-4-5" }),
  );
  const env = {
    ANTHROPIC_BASE_URL: api.url,
    ANTHROPIC_API_KEY: "dummy",
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
  };

  expect((await world.call(["run"], { env })).code).toBe(0);

  const { messages, model } = api.requests.at(-1);
  const results = messages.flatMap(({ content }) => content).filter(({ type }) => type === "tool_result");
  expect([model, results.map(({ is_error }) => !!is_error)]).toEqual([
    expect.stringContaining("sonnet-4-5"),
    [true, false, false, false, false, false],
  ]);
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(BOTH);
});
