import { expect, test } from "bun:test";
import { scriptAgent } from "../support/agent.ts";
import { Bot } from "../support/bot.ts";
import { BASE, World } from "../support/world.ts";

test("whoever commands the bot is a trusted reviewer for that job, and the agent gets no way to a token", async () => {
  await using world = new World();
  const { origin } = world;
  world.portable();
  await world.releasy("run");
  const [port] = origin.ports;
  world.hub.permissions.carol = "write";
  const agent = scriptAgent(world, "commit one.txt fixed; say DONE", "commit two.txt fixed; say DONE");
  await using bot = await Bot.start(world);
  origin.comment(port, "Please add one.txt", "carol");
  origin.comment(port, "A STRANGER's wish", "mallory");

  expect(await bot.ask(port, "/releasy address-review", "carol")).toContain(`| ${port.url} | addressed | 1 comment`);
  const [{ prompt, env }] = agent.calls;
  expect(prompt).toContain("Please add one.txt");
  expect(prompt).not.toContain("STRANGER");
  expect(JSON.stringify(env)).not.toMatch(/RELEASY_BOT|TOKEN_COMMAND|ghs_|PRIVATE/);
  expect(await bot.ask(port, "/releasy analyze-fails", "carol")).toContain(`| ${port.url} | skipped |`);

  origin.comment(port, "And two.txt", "carol");
  const reply = await bot.ask(port, "/releasy refresh --analyze-fails --address-review", "carol");
  expect(reply).toMatch(/\| CI \|.*\| skipped \|.*not known to be green.*\| Review \|.*\| addressed \|/s);
  expect(origin.log(`${BASE}..${port.head}`).slice(1)).toEqual(["Change one.txt", "Change two.txt"]);
});
