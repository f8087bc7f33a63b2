import { Bot } from "../support/bot.ts";

/** Starts the real server, sends it one signed `/releasy port` comment, and prints the exchange. */
export async function showBotExchange(world) {
  const pull = world.origin.mergedPr({ title: "Retry a dropped connection", files: { "retry.txt": "three times\n" } });
  await using bot = await Bot.start(world, {
    RELEASY_BOT_DATA_DIR: world.path("bot-data"),
    RELEASY_BOT_PROJECTS: undefined,
    RELEASY_BOT_REPOS: "acme",
  });
  const comment = await bot.comment(pull, "/releasy port 1.0 2.0");
  const reply = await bot.reply(comment);
  const port = world.origin.ports.at(-1);
  if (!port || !reply.includes(port.url)) throw new Error(`the bot opened no port:\n${reply}\n${bot.log}`);

  console.log(`${comment.author} comments on #${pull.number}: ${comment.body}`);
  console.log(`the bot reacts with ${comment.reactions} and edits its reply to:`);
  const shown = reply.split("\n").slice(1, -1).filter(Boolean);
  for (const line of shown) console.log(`  ${line}`);
}
