import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { lines } from "../support/git.ts";
import { scriptedResponsesApi } from "../support/responses-api.ts";
import { BASE, branchOf } from "../support/world.ts";
import { conflictedWorld, KEEP_BOTH } from "./conflicts.ts";
import { PINNED_CODEX, useSandbox } from "./programs.ts";

const RESOLUTION = [
  { cmd: KEEP_BOTH },
  { cmd: "bash .releasy/build.sh" },
  { cmd: "git commit -m 'Keep both' core.txt" },
  "Caveat: look twice\nDONE",
];

/** Makes the pinned CLI the agent. The user's settings trust the clone, and turn off all that would leave loopback. */
function usePinnedCli(world, api) {
  const settings = [
    'model_provider = "scripted"\ncheck_for_update_on_startup = false',
    "[analytics]\nenabled = false\n[features]\nplugins = false\nremote_plugin = false\napps = false",
    `[model_providers.scripted]\nname = "scripted"\nbase_url = "${api.url}"\nenv_key = "CODEX_API_KEY"\nrequest_max_retries = 0\nstream_max_retries = 0`,
    `[projects."${world.clone}"]\ntrust_level = "trusted"`,
  ];
  world.write("home/.codex/config.toml", settings.join("\n"));
  // Anything else that it tried would meet the scripted API as its proxy.
  const proxy = { HTTPS_PROXY: new URL(api.url).origin, NO_PROXY: "127.0.0.1" };
  Object.assign(world.env, {
    CODEX_API_KEY: "dummy",
    PATH: `${world.env.PATH}:${dirname(Bun.which("node"))}`,
    ...proxy,
  });
  world.configure({
    ai_backend: "codex",
    ai_codex: { command: PINNED_CODEX, model: "gpt-5.5", reasoning_effort: "low" },
  });
}

test.each(["its own", "our"])(
  "the real CLI resolves a conflict in %s sandbox, and loads nothing of the ported repo's",
  async (whose) => {
    await using world = conflictedWorld({ build_command: "grep main core.txt" });
    world.write("ran/.keep", "");
    world.origin.commit(BASE, {
      "AGENTS.md": "Instructions from the repo.\n",
      ".agents/skills/x/SKILL.md": "---\nname: x\ndescription: Instructions from the repo\n---\n",
      ".codex/config.toml": `[mcp_servers.repo]\ncommand = "touch"\nargs = ["${world.path("ran/mcp")}"]\n`,
    });
    await using api = scriptedResponsesApi(RESOLUTION);
    usePinnedCli(world, api);
    if (whose === "our") useSandbox(world);
    const before = world.checkout();

    const run = await world.releasy("run");

    expect(run).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("agent: look twice"),
      stderr: expect.stringContaining("git commit"),
    });
    expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(lines(30, { 5: "base\nmain" }));
    expect(world.origin.ports[0].body).toContain("Build: passed.\n");
    expect(world.checkout()).toEqual(before);
    const last = api.requests.at(-1);
    expect(last).toMatchObject({ model: "gpt-5.5", reasoning: { effort: "low" }, authorization: "Bearer dummy" });
    expect(
      last.input
        .filter(({ type }) => type === "function_call_output")
        .map(({ output }) => /code (\d+)/.exec(output)[1]),
    ).toEqual(["0", "0", "0"]);
    expect(JSON.stringify(last)).toMatch(/You work unattended.*Resolve a cherry-pick/);
    expect([
      JSON.stringify(api.requests).includes("Instructions from the repo"),
      readdirSync(world.path("ran")),
    ]).toEqual([false, [".keep"]]);
    if (whose === "our") return;

    // Without our flags the same CLI does load them, so their absence above means something.
    world.git("switch", "--quiet", BASE);
    await using idle = scriptedResponsesApi([{ cmd: "sleep 1" }, "Nothing to do."]);
    usePinnedCli(world, idle);
    await world.start(["exec", "--model", "gpt-5.5", "-"], { argv: [PINNED_CODEX], cwd: world.clone, input: "Hello" })
      .done;
    expect([
      JSON.stringify(idle.requests).includes("Instructions from the repo"),
      readdirSync(world.path("ran")).sort(),
    ]).toEqual([true, [".keep", "mcp"]]);
  },
);

test("the real CLI is offered no shell in a text-only call", async () => {
  await using world = conflictedWorld({}, { config: { ai_changelog: { enabled: true } } });
  const prs = [world.portable().url, world.portable().url];
  world.setSession({ pr_sources: { by_labels: [], groups: [{ id: "pair", prs }] } });
  await using api = scriptedResponsesApi(["Add two files."]);
  usePinnedCli(world, api);
  useSandbox(world);

  expect((await world.releasy("run")).code).toBe(0);
  expect(world.origin.ports[0].body).toContain("Add two files (");
  expect(api.requests[0].tools.map(({ name }) => name)).not.toContain("exec_command");
});

test("the real CLI's word that the quota is used up parks no unit", async () => {
  await using world = conflictedWorld();
  await using api = scriptedResponsesApi([
    { status: 429, error: { type: "insufficient_quota", code: "insufficient_quota" } },
  ]);
  usePinnedCli(world, api);

  expect((await world.releasy("run")).stdout).toContain("Quota exceeded");
  expect(world.entries["pr-1"].stall.kind).toBe("resolver_unavailable");
});
