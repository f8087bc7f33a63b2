import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { COMMANDS, OWN_FLAGS, PROJECT_FLAGS } from "../../bot/slash/commands.ts";
import { delivery, idOf } from "../../bot/webhooks/delivery.ts";
import { parseArguments } from "../../lib/cli/parse.ts";
import { loadCommands } from "../../lib/cli/scripts.ts";
import { BOT_ARGV, Bot, botVariables, commentWebhook, headersFor, PRIVATE_KEY, SECRET } from "../support/bot.ts";
import { ROOT, World } from "../support/world.ts";

const startFails = async (world, env) => {
  const unset = Object.fromEntries(Object.keys(world.env).map((name) => [name, undefined]));
  const { code, stderr } = await world.start([], {
    argv: BOT_ARGV,
    cwd: ROOT,
    env: { ...unset, ...botVariables(world, env) },
  }).done;
  expect(code).toBe(1);
  expect(stderr).not.toMatch(/\n\s+at /);
  return stderr;
};

test.each([
  [{ WEBHOOK_SECRET: " ", PRIVATE_KEY: undefined }, /WEBHOOK_SECRET must be set; there is no default\nPRIVATE_KEY or/],
  [
    { APP_ID: undefined, PORT: "http", DATABASE_URL: "mysql://db" },
    /APP_ID must be set\nPORT must be a whole.*\nDATABASE_URL must be/,
  ],
  [{ PRIVATE_KEY: PRIVATE_KEY.slice(0, 200) }, /PRIVATE_KEY gives no usable key/],
  [
    { RELEASY_BOT_ROLE: "worker", RELEASY_BOT_PROJECTS: "," },
    /RELEASY_BOT_PROJECTS must list.*\nDATABASE_URL must be set/,
  ],
  // The key is taken in each of its spellings, so these get as far as the projects.
  [{ PRIVATE_KEY: btoa(PRIVATE_KEY), RELEASY_BOT_PROJECTS: "nowhere.yaml" }, /there is no config at/],
  [{ PRIVATE_KEY: PRIVATE_KEY.replaceAll("\n", "\\n"), RELEASY_BOT_PROJECTS: "nowhere.yaml" }, /there is no config at/],
])("settings are checked at start: %#", async (env, complaint) => {
  await using world = new World({ files: null });
  expect(await startFails(world, env)).toMatch(complaint);
});

test("projects are checked at start", async () => {
  await using world = new World({ files: null });
  const twin = world.write("project/twin.yaml", world.read("project/config.yaml"));
  expect(await startFails(world, { RELEASY_BOT_PROJECTS: `${world.path("project/config.yaml")},${twin}` })).toContain(
    "both named widget",
  );
  world.configure({ work_dir: world.root });
  expect(await startFails(world)).toContain("lies inside work_dir, where a ported PR could rewrite it");
  world.configure({ work_dir: undefined });
  expect(await startFails(world)).toContain("needs work_dir");
});

test("takes webhooks from a smee channel and its key from a file, and keeps its queue to itself", async () => {
  await using world = new World();
  const pull = world.portable();
  let channel: ReadableStreamDefaultController;
  const start = (controller) => {
    channel = controller;
    channel.enqueue("event: ready\ndata: {}\n\n");
  };
  const headers = { "content-type": "text/event-stream" };
  await using smee = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    fetch: () => new Response(new ReadableStream({ start }), { headers }),
  });
  const key = { PRIVATE_KEY: undefined, PRIVATE_KEY_PATH: world.write("app.pem", PRIVATE_KEY) };
  await using bot = await Bot.start(world, { ...key, WEBHOOK_PROXY_URL: `${smee.url}private-channel` });

  const comment = world.origin.comment(pull, "/releasy help", "maintainer");
  const [event, body] = commentWebhook(pull, comment);
  channel.enqueue(`data: ${JSON.stringify({ ...headersFor(event, JSON.stringify(body)), body })}\n\n`);

  expect(await bot.reply(comment)).toContain("/releasy port");
  for (const secret of ["private-channel", SECRET]) expect(bot.log).not.toContain(secret);
  expect(await startFails(world)).toContain("the bot's queue is in use");
});

test("each command, with each flag that it allows, is one that the scripts take", async () => {
  const scripts = await loadCommands();
  const pr = "https://github.com/acme/widget/pull/1";
  const names = [];
  for (const command of Object.values(COMMANDS)) {
    const passed = command.flags.filter((flag) => !OWN_FLAGS.includes(flag));
    const flags = passed.map((flag) => (flag === "--reason" ? "--reason=why" : flag));
    const call = { pr, flags, bases: ["1.0"], all: false, commenter: "carol", comment: 7 };
    const inProject = command.steps({ ...call, listing: ["--group=g", "--head=abcdef0"] });
    const without = command.steps({ ...call, flags: flags.filter((flag) => !PROJECT_FLAGS.includes(flag)) });
    for (const step of [...inProject, ...without]) names.push(parseArguments(scripts, step).name);
  }
  expect(names).toContain("discover-deps");
});

test("the first format of a stored job stays readable, under the same id", () => {
  const repo = { host: "github.com", owner: "acme", name: "widget" };
  const stored = [
    { kind: "command", number: 1, comment: 5, commenter: "carol", line: "/releasy port", head: "abc" },
    { kind: "merged", number: 1, base: "main", label: "port", at: "2026-01-01T00:00:00Z" },
    { kind: "push", branch: "main", before: "abc", after: "def" },
  ].map((fields) => ({ version: 1, installation: 9, repo, ...fields }));

  expect(stored.map((job) => delivery.parse(job))).toEqual(stored);
  expect(stored.map(idOf)).toMatchInlineSnapshot(`
    [
      "a21f16d0-3d91-191a-7484-f74401f2a51e",
      "d8781e22-bac0-0083-a40a-c2a0d1cdee9d",
      "8a4d583d-0009-f510-f261-9eb47299b9bb",
    ]
  `);
  expect(delivery.safeParse({ ...stored[0], version: 2 }).success).toBe(false);
});

test("app.yml asks for the events that the bot listens to, and for permissions that GitHub knows", () => {
  const manifest = parse(readFileSync(join(ROOT, "app.yml"), "utf8"));
  const listeners = readFileSync(join(ROOT, "bot/webhooks/receive.ts"), "utf8").matchAll(
    /probot\.on\([\s[]*"([a-z_]+)/g,
  );
  expect(manifest.default_events).toEqual([...listeners].map(([, event]) => event));
  expect(new URL(manifest.hook_attributes.url).pathname).toBe("/api/github/webhooks");

  const types = readFileSync(join(ROOT, "node_modules/@octokit/openapi-types/types.d.ts"), "utf8");
  const known = /"app-permissions": \{(.*?)\n {4,8}\};/s.exec(types)[1];
  for (const [name, level] of Object.entries(manifest.default_permissions)) {
    expect(known).toMatch(new RegExp(` ${name}\\?: .*"${level}"`));
  }
});
