import { expect, test } from "bun:test";
import { Bot, botComments, pullWebhook, pushWebhook } from "../support/bot.ts";
import { BASE, branchOf, World } from "../support/world.ts";

const heads = (world) => world.origin.ports.map(({ head }) => head);

test.concurrent("port_on_merge ports what the session selects, once, when merge, label and comment come together", async () => {
  await using world = new World({ config: { bot: { port_on_merge: true } } });
  const { origin } = world;
  const [selected, unselected, late] = [
    world.portable(),
    world.portable({ labels: [] }),
    world.portable({ labels: [] }),
  ];
  const abandoned = origin.close(origin.openPr({ labels: ["port"], files: { a: "a" } }));
  const open = origin.openPr({ labels: ["port"], files: { b: "b" } });
  await using bot = await Bot.start(world);

  const irrelevant = [pullWebhook(abandoned), pullWebhook(selected, "labeled", "docs")];
  for (const webhook of [...irrelevant, pullWebhook(selected, "unlabeled", "port"), pushWebhook(origin, BASE)])
    await bot.deliver(webhook);
  await bot.ask(open, "/releasy status");
  expect(bot.started).toHaveLength(1);

  await bot.deliver(pullWebhook(unselected));
  const together = [pullWebhook(selected), pullWebhook(selected), pullWebhook(selected, "labeled", "Port")];
  await Promise.all(together.map((webhook) => bot.deliver(webhook)));
  expect(await bot.ask(selected, "/releasy port")).toContain("done.");
  expect(heads(world)).toEqual([branchOf("pr-1")]);
  expect(botComments(selected).map(({ body }) => body.includes(origin.ports[0].url))).toEqual([true, true]);
  expect(botComments(unselected)).toEqual([]);
  expect(bot.log).not.toMatch(/error|failed/);

  late.labels.push("port");
  await bot.deliver(pullWebhook(late, "labeled", "port"));
  await bot.until(() => botComments(late).length);
  expect(heads(world)).toEqual(["pr-1", "pr-3"].map(branchOf));
});

test.concurrent.each(["dependents", "sequential mode"])("advance_on_merge lets the next port go: %s", async (mode) => {
  await using world = new World({ config: { bot: { advance_on_merge: true }, sequential: mode !== "dependents" } });
  const [first, second] = [world.portable(), world.portable()];
  const groups = [{ id: "pr-2", prs: [second.url], depends_on: [first.url] }];
  if (mode === "dependents") world.setSession({ pr_sources: { groups } });
  await world.releasy("run");
  expect(heads(world)).toEqual([branchOf("pr-1")]);
  world.portable({ title: "Nobody has asked for this one yet" });
  await using bot = await Bot.start(world);

  const port = world.origin.merge(world.origin.ports[0]);
  await bot.deliver(pullWebhook(port));
  await bot.until(() => botComments(port).length);

  expect(heads(world)).toEqual(["pr-1", "pr-2"].map(branchOf));
  expect(botComments(port)[0].body).toContain(world.origin.ports[1].url);
});

test.concurrent("refresh_on_push refreshes once for a burst of pushes, and again for a later one", async () => {
  await using world = new World({ config: { bot: { refresh_on_push: true } } });
  const { origin } = world;
  world.portable({ files: { "both.txt": "port\n" } });
  await world.releasy("run");
  const commits = ["a", "b", "c", "both.txt"].map((name) => origin.commit(BASE, { [name]: "base\n" }));
  const later = origin.commit(BASE, { d: "d" });
  await using bot = await Bot.start(world, { RELEASY_BOT_PUSH_DELAY_SECONDS: "3" });
  const refreshes = () => bot.log.match(/(done|needs_attention): a push/g)?.length;

  const burst = [pushWebhook(origin, "main"), ...commits.map((sha) => pushWebhook(origin, BASE, sha))];
  await Promise.all(burst.map((webhook) => bot.deliver(webhook)));
  await bot.until(refreshes);
  expect(world.entries["pr-1"].status).toBe("conflict");
  expect(await bot.metric('queue_waiting{queue="project/acme/widget/widget"}')).toBe(0);
  expect(bot.started).toEqual([`a push to ${BASE}`]);

  await bot.deliver(pushWebhook(origin, BASE, later));
  await bot.until(() => refreshes() === 2);
});

test.concurrent("an open PR that gets the session's label is checked for the project's base, and not ported", async () => {
  await using world = new World({ config: { bot: { port_on_merge: true } } });
  world.hub.writesChecks = true;
  const [other, open] = [["docs"], ["port"]].map((labels) => world.origin.openPr({ labels, files: { b: "b" } }));
  await using bot = await Bot.start(world);

  for (const pull of [other, open]) await bot.deliver(pullWebhook(pull, "labeled", pull.labels[0]));
  await bot.until(() => world.origin.checkRuns);

  expect(world.origin.checkRuns).toMatchObject([{ sha: open.headSha, title: `${BASE}: clean` }]);
  expect([bot.started, heads(world), botComments(open)]).toEqual([[`a change of ${open.url}`], [], []]);
});
