// The jobs that a release's bot has stored are taken up by this one. Each is queued as if the old bot had died in it.
import { expect, test } from "bun:test";
import { openDatabase } from "../../bot/database.ts";
import { scriptAgent } from "../support/agent.ts";
import { Bot, copyEmptyQueue } from "../support/bot.ts";
import { WITHOUT_PROJECT } from "./repo-scene.ts";
import { BOT_DATA, recordedLines, restore } from "./restore.ts";

async function restoreQueue(world, fixture) {
  copyEmptyQueue(world, world.path(BOT_DATA));
  await using database = await openDatabase({ dir: world.path(BOT_DATA) });
  for (const { name, id, singleton_key, data } of recordedLines(fixture, "bot-jobs.jsonl")) {
    await database.boss.createQueue(name, { policy: "singleton" });
    await database.boss.insert(name, [{ id, singletonKey: singleton_key, data }]);
  }
  for (const { reply, part, body } of recordedLines(fixture, "bot-reply-parts.jsonl"))
    await database.execute("INSERT INTO releasy_bot.reply_parts VALUES ($1, $2, $3, now())", [reply, part, body]);
}

test.concurrent.each([
  ["0baa060/project", {}],
  ["0baa060/repo", WITHOUT_PROJECT],
])("the jobs of %s run, and add no comment, PR or commit", async (fixture, env) => {
  await using world = restore(fixture);
  const { origin, hub } = world;
  hub.writesChecks = true;
  scriptAgent(world, "say UNRESOLVED");
  await restoreQueue(world, fixture);
  const seen = () => [origin.comments.map(({ id }) => id), origin.pulls.length, origin.branches()];
  const before = seen();

  await using bot = await Bot.start(world, env);
  await bot.until(() => bot.started.length === 3);
  await bot.triaged();
  await bot.stop();

  expect(bot.log).not.toMatch(/goes back into|failed/);
  expect(seen()).toEqual(before);
});
