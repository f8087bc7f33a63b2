import { expect, test } from "bun:test";
import { Bot, holdPushes, isRunning } from "../support/bot.ts";
import { World } from "../support/world.ts";

test("a job is stopped at its time limit, and the next one runs", async () => {
  await using world = new World();
  const pushes = holdPushes(world);
  const pull = world.portable();
  await using bot = await Bot.start(world, { RELEASY_BOT_JOB_SECONDS: "10" });

  const [slow, next] = [await bot.comment(pull, "/releasy run"), await bot.comment(pull, "/releasy status")];

  expect(await bot.reply(slow)).toContain("stopped at its time limit of 10 s");
  expect(pushes.pids().filter(isRunning)).toEqual([]);
  expect(await bot.reply(next)).not.toContain("failed");
});

test("on Linux, its user cannot read the bot's variables", async () => {
  await using world = new World();
  // Root reads any process, unless it gives that right up.
  const asUser = process.getuid() === 0 ? ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] : [];
  await using bot = await Bot.start(world, {}, asUser);
  const read = (pid) => world.start(["sh", "-c", `cat /proc/${pid}/environ; true`], { argv: asUser }).done;

  expect((await read("$$")).stdout).toContain(`HOME=${world.home}`);
  expect(await read(bot.child.pid)).toMatchObject({ stdout: "", stderr: expect.stringContaining("Permission denied") });
});
