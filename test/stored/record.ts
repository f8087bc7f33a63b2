// `bun test/stored/record.ts <checkout of a release> <name>` lives through a project with that release, and keeps all
// that it stored in test/stored/<name>/.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { openDatabase } from "../../bot/database.ts";
import { scriptAgent } from "../support/agent.ts";
import { Bot, pullWebhook, pushWebhook } from "../support/bot.ts";
import { BASE, branchOf, World } from "../support/world.ts";
import { FILES, HOME } from "./restore.ts";

const [checkout, name] = [resolve(process.argv[2]), process.argv[3]];
await using world = new World({ files: { "core.txt": "core\n" } });
const { origin } = world;

async function releasy(...args) {
  const { output } = await world.start(args, { argv: [join(checkout, "bin/releasy")] }).done;
  console.log(`$ releasy ${args.join(" ")}\n${output}`);
}

for (const file of ["config.yaml", "widget.session.yaml"]) rmSync(world.path("project", file));
await releasy("new", "--name", "widget", "--project", "stable", "--target-branch", BASE);
const agent =
  "ai_resolve:\n  enabled: true\n  build_command: test ! -e red || ! grep -q both red\n  max_iterations: 1\n";
const written = world
  .read("project/config.yaml")
  .replace(/^(push|work_dir|ai_resolve):.*\n( .*\n)*/gm, "")
  .replace(/^( +remote:).*/m, `$1 ${origin.url}.git`);
world.write("project/config.yaml", `${written}\npush: true\nwork_dir: ${world.clone}\nmerged_label: ported\n${agent}`);

const clash = (file) => world.portable({ files: { [file]: "main\n" } });
const [, , , , , , , held] = Array.from({ length: 8 }, () => world.portable());
for (const file of ["same", "solved", "red", "hopeless"]) clash(file);
origin.openPr({ labels: ["port"], files: { open: "first\n" } });
const groups = [
  { id: "draft", prs: [world.portable().url, clash("half").url] },
  { id: "fixed", prs: [world.portable().url, clash("mended").url] },
  { id: "after", prs: [world.portable().url], depends_on: ["pr-1"] },
];
world.setSession({ pr_sources: { groups } });
const onBase = Object.fromEntries(["solved", "red", "hopeless", "half", "mended"].map((file) => [file, "base\n"]));
origin.commit(BASE, { ...onBase, same: "main\n" });
await releasy("hold", held.url, "--reason", "after the freeze");
scriptAgent(
  world,
  'for file in solved red; do grep -q "^<<<<<<<" $file && { commit $file both; finish; exit; }; done; say UNRESOLVED',
);
await releasy("run");

const port = (id) => origin.pullFrom(branchOf(id));
for (const id of ["pr-2", "pr-3", "pr-4"]) origin.merge(port(id), id === "pr-2" ? "squash" : "merge");
origin.commit(BASE, { "change-3.txt": null, "change-4.txt": null });
origin.close(port("pr-5"));
origin.commit(branchOf("fixed"), { mended: "by hand\n" }, { author: "carol" });
await releasy("continue", "--branch", "fixed");
for (const id of ["pr-3", "pr-4"]) await releasy("mark-reverted", "--branch", id, "--reason", "crashes");
await releasy("skip", "--branch", "pr-6");
for (const id of ["pr-4", "pr-7"]) await releasy("run", "--only", id, "--redo");
await releasy("run");
await releasy("run");
const state = world.read(world.statePath);

// These come after the last run, so the next one has them to port.
world.portable({ files: { chain: "one\n" } });
world.portable({ files: { chain: "two\n" } });
await releasy("discover-deps", "--no-ai");

world.write(
  "project/config.yaml",
  `${world.read("project/config.yaml")}bot:\n  refresh_on_push: true\n  port_on_merge: true\n`,
);
const bot = await Bot.start(world, {}, ["sh", "-c", `exec "$0" ${join(checkout, "bot/main.ts")}`]);
const kept = { pulls: JSON.stringify(origin.pulls) };
origin.git("fetch", "-q", world.clone, "+refs/heads/*:refs/clone/heads/*", "+refs/releasy/*:refs/clone/releasy/*");
kept.refs = origin.git("fast-export", "--all");
await bot.ask(origin.pull(1), "/releasy status");
await bot.deliver(pullWebhook(origin.pull(1)));
await bot.deliver(pushWebhook(origin, BASE));
await bot.triaged();
await bot.stop();
await using database = await openDatabase({ dir: world.path("home/.local/state/releasy/bot") });
const jobs = await database.rows(
  "SELECT data FROM releasy_queue.job WHERE name = 'inbox'",
  [],
  z.object({ data: z.unknown() }),
);

const folder = join(import.meta.dir, name);
const keep = (file, text) => writeFileSync(join(folder, file), text.replaceAll(world.root, HOME));
mkdirSync(folder, { recursive: true });
for (const [file, path] of Object.entries(FILES))
  keep(file, file.includes("state") ? state : world.read(path).replace(/^bot:\n( .*\n)*/m, ""));
keep("history.fast-export", `${kept.refs}\n`);
keep(
  "pulls.jsonl",
  JSON.parse(kept.pulls)
    .map((pull) => `${JSON.stringify(pull)}\n`)
    .join(""),
);
keep("bot-jobs.jsonl", jobs.map(({ data }) => `${JSON.stringify(data)}\n`).join(""));
