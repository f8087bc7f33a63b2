// `bun test/stored/record.ts <checkout of a release> <name>` takes a project, and a repo without one, through their
// scenes with that release, and keeps all that it stored in test/stored/<name>/.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { openDatabase } from "../../bot/database.ts";
import { Repo } from "../standalone/kit.ts";
import { Bot } from "../support/bot.ts";
import { tick } from "../support/git.ts";
import { World } from "../support/world.ts";
import { playProject, skipWhileRefused } from "./project-scene.ts";
import { playRepo } from "./repo-scene.ts";
import { BOT_DATA, FILES, HOME } from "./restore.ts";

const [checkout, name] = [resolve(process.argv[2]), process.argv[3]];

// The stand-in's clock starts two days ago, so that its merges are within `look_back_days`.
while (tick() * 1000 < Date.now() - 2 * 86_400_000);

{
  await using world = new World({ files: { "core.txt": "core\n" } });
  const release = releaseIn(world, world.project);
  await playProject(world, release);
  const keep = await keepWorld(world, "project");
  for (const [file, path] of Object.entries(FILES)) keep(file, world.read(path));
  await skipWhileRefused(world, release);
  keep("unsent.state.yaml", world.read(world.statePath));
}
{
  await using world = new Repo();
  await playRepo(world, releaseIn(world, world.clone));
  await keepWorld(world, "repo");
}

/** The release's own command and bot. */
function releaseIn(world, cwd) {
  return {
    releasy: async (...args) => {
      const { output } = await world.start(args.map(String), { cwd, argv: [join(checkout, "bin/releasy")] }).done;
      console.log(`$ releasy ${args.join(" ")}\n${output}`);
    },
    startBot: (env) => Bot.start(world, env, [], [process.execPath, join(checkout, "bot/main.ts")]),
  };
}

/** Writes what both kinds of fixture have, and gives the function that adds a file. */
async function keepWorld(world, kind) {
  const { origin } = world;
  const folder = join(import.meta.dir, name, kind);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const keep = (file, text) => writeFileSync(join(folder, file), text.replaceAll(world.root, HOME));

  origin.followBranches();
  origin.git("fetch", "-q", world.clone, "+refs/heads/*:refs/clone/heads/*", "+refs/releasy/*:refs/clone/releasy/*");
  keep("history.fast-export", `${origin.git("fast-export", "--all")}\n`);

  const lists = {
    pulls: origin.pulls,
    issues: origin.issues.map(({ repo, ...issue }) => issue),
    comments: origin.comments.map(({ webhook, ...comment }) => comment),
    labels: origin.labels,
    "check-runs": origin.checkRuns ?? [],
    "other-files": otherFiles(world),
    ...(await botRows(world)),
  };
  for (const [file, rows] of Object.entries(lists))
    if (rows.length) keep(`${file}.jsonl`, rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
  return keep;
}

/** The answers that the clone remembers, and the files beside the session that FILES does not name. */
function otherFiles(world) {
  return ["clone/.git/releasy-cache", "project"]
    .filter((folder) => existsSync(world.path(folder)))
    .flatMap((folder) => readdirSync(world.path(folder)).map((file) => `${folder}/${file}`))
    .filter((path) => !Object.values(FILES).includes(path))
    .sort()
    .map((path) => ({ path, text: world.read(path) }));
}

async function botRows(world) {
  await using database = await openDatabase({ dir: world.path(BOT_DATA) });
  const rows = (sql) => database.rows(sql, [], z.looseObject({}));
  return {
    "bot-jobs": await rows("SELECT name, id, singleton_key, data FROM releasy_queue.job ORDER BY created_on"),
    "bot-reply-parts": await rows("SELECT reply, part, body FROM releasy_bot.reply_parts ORDER BY at"),
  };
}
