// Tries the binary that BINARY names. The release workflow runs this on each system that it builds for.
import { expect, test } from "bun:test";
import { copyFileSync, mkdirSync, symlinkSync } from "node:fs";
import { version } from "../../package.json";
import { RESOLVE } from "../agent/conflicts.ts";
import { Repo } from "../standalone/kit.ts";
import { scriptAgent } from "../support/agent.ts";
import { Bot } from "../support/bot.ts";
import { plantBunSettings } from "./hostile.ts";

/** What git's own scripts and the scripted agent call. */
const PROGRAMS = ["git", "sh", "bash", "cat", "env", "grep", "ls", "sed", "tr"];

/** A repo whose clone carries Bun's settings, and a copy of the binary on a PATH without Node and Bun. */
function withBinary() {
  const world = new Repo();
  mkdirSync(world.path("tools"));
  for (const name of PROGRAMS) symlinkSync(Bun.which(name), world.path("tools", name));
  const binary = world.path("tools/releasy");
  copyFileSync(process.env.BINARY, binary);
  world.env.PATH = `${world.path("bin")}:${world.path("tools")}`;
  plantBunSettings(world, "clone");
  world.write("clone/.env", "RELEASY_GITHUB_TOKEN_COMMAND=false\nRELEASY_CONFIG=planted.yaml\n");
  world.releasy = (...args) => world.start(args.map(String), { argv: [binary], cwd: world.clone }).done;
  return Object.assign(world, { binary });
}

test("it has every command, and ports a PR whatever Bun's settings the repo carries", async () => {
  await using world = withBinary();
  world.merged();

  expect((await world.releasy("--version")).output).toBe(`releasy, version ${version}\n`);
  expect((await world.releasy("completions", "bash")).stdout).toBe((await world.call(["completions", "bash"])).stdout);
  expect(await world.json("backport", 1, "1.0", "2.0")).toMatchObject({
    code: 0,
    rows: { "pr-1 1.0": "ported", "pr-1 2.0": "ported" },
  });
  expect(world.openHeads).toEqual(["backport/1.0/pr-1", "backport/2.0/pr-1"]);
  expect(world.read("hijacked")).toBeUndefined();
});

test("it gives the agent the built-in prompts", async () => {
  await using world = withBinary();
  world.conflicting();
  const agent = scriptAgent(world, RESOLVE);

  const { rows } = await world.json("port", 1, "1.0", "--resolve-conflicts", "--no-sandbox");

  expect(rows).toEqual({ "pr-1 1.0": "ported" });
  expect(agent.calls[0].prompt).toContain("This is a backport");
});

test("it registers and runs the bot, which makes its queue and answers a comment", async () => {
  await using world = withBinary();
  const source = world.merged();
  const setup = await world.json("bot", "setup", "--url", "https://bot.example.com", "--repos", "acme", "--dry-run");
  expect(setup.json.manifest.default_permissions.contents).toBe("write");

  const env = { RELEASY_BOT_PROJECTS: undefined, RELEASY_BOT_REPOS: "acme", RELEASY_BOT_DATA_DIR: world.path("queue") };
  await using bot = await Bot.start(world, env, [], [world.binary, "bot"]);

  expect(await bot.ask(source, "/releasy port 2.0")).toContain(`| ported | ${world.port(1, "2.0").url} |`);
  expect(await bot.stop()).toBe(0);
});
