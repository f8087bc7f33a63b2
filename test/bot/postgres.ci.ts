import { expect, test } from "bun:test";
import { randomUUID } from "node:crypto";
import { SQL } from "bun";
import { addProject, Bot, botComments, holdPushes, repliesTo } from "../support/bot.ts";
import { branchOf, World } from "../support/world.ts";

const SERVER = process.env.TEST_DATABASE_URL;
if (!SERVER) throw new Error("run this through .ci/checks/postgres");

/** A receiver, and a worker for each list of projects, all started at once on a new database. */
async function startFleet(world, ...lists) {
  const name = `test_${randomUUID().slice(0, 8)}`;
  await using admin = new SQL(SERVER);
  await admin.unsafe(`CREATE DATABASE ${name}`);
  const DATABASE_URL = new URL(name, SERVER).href;
  const roles = [
    { RELEASY_BOT_ROLE: "receiver", RELEASY_BOT_PROJECTS: undefined },
    ...lists.map((RELEASY_BOT_PROJECTS) => ({
      RELEASY_BOT_ROLE: "worker",
      RELEASY_BOT_PROJECTS,
      WEBHOOK_SECRET: undefined,
    })),
  ];
  const fleet = new AsyncDisposableStack();
  const starts = await Promise.allSettled(
    roles.map(async (env) => fleet.use(await Bot.start(world, { DATABASE_URL, ...env }))),
  );
  const failed = starts.find(({ reason }) => reason);
  if (failed) await fleet.disposeAsync().then(() => Promise.reject(failed.reason));
  const [receiver, ...workers] = starts.map(({ value }) => value);
  return Object.assign(fleet, { receiver, workers, DATABASE_URL });
}

/** The starts and ends of a project's jobs in all workers' logs, by time. */
function timeline(workers, project) {
  const marks = new RegExp(`^(\\S+) ${project}: (started|done): .*/(\\d+)$`, "gm");
  const all = workers.flatMap(({ log }) => [...log.matchAll(marks)]);
  return all.sort((one, other) => one[1].localeCompare(other[1])).map(([, , what, number]) => `${what} ${number}`);
}

test("two workers never overlap in one project, keep its order, and take only the projects that they hold", async () => {
  await using world = new World();
  const both = addProject(world, "gadget", "stable-2.0");
  const pushes = holdPushes(world);
  const pulls = [1, 2, 3, 4].map(() => world.portable({ labels: [] }));
  await using fleet = await startFleet(world, world.path("project/config.yaml"), both);
  const { receiver, workers } = fleet;

  const comments = [await receiver.comment(pulls[0], "/releasy port stable-1.0 stable-2.0")];
  for (const pull of pulls.slice(1)) comments.push(await receiver.comment(pull, "/releasy port stable-1.0"));
  await receiver.until(() => pushes.reached() && pushes.pids().length === 2);
  // Longer than a worker may be silent: only its heartbeat keeps the idle one from taking the job.
  await Bun.sleep(27_000);
  expect(timeline(workers, "widget")).toEqual(["started 1"]);
  pushes.open();
  const replies = await Promise.all(comments.map((comment) => receiver.reply(comment)));
  await receiver.until(() => timeline(workers, "widget").includes("done 4"));

  expect(timeline(workers, "widget")).toEqual(pulls.flatMap(({ number }) => [`started ${number}`, `done ${number}`]));
  expect(workers.map((worker) => timeline([worker], "gadget"))).toEqual([[], ["started 1", "done 1"]]);
  expect(replies[0].match(/\| ported \|/g)).toHaveLength(2);
  expect(world.origin.ports).toHaveLength(5);
  expect(pulls.map((pull) => botComments(pull).length)).toEqual([1, 1, 1, 1]);
  expect(await workers[0].deliver(comments[0].webhook)).toBe(404);
});

test("a worker takes over from one that is killed, and the order holds", async () => {
  await using world = new World();
  const config = world.path("project/config.yaml");
  const pushes = holdPushes(world);
  const pulls = [1, 2].map(() => world.portable({ labels: [] }));
  await using fleet = await startFleet(world, config, config);
  const { receiver, workers } = fleet;
  const comments = [
    await receiver.comment(pulls[0], "/releasy port"),
    await receiver.comment(pulls[1], "/releasy port"),
  ];
  await receiver.until(pushes.reached);
  const [survivor, victim] = workers.toSorted((one, other) => one.started.length - other.started.length);

  await victim.stop("SIGKILL");
  await survivor.until(() => survivor.started.length, 60);
  pushes.open();
  await Promise.all(comments.map((comment) => receiver.reply(comment)));

  expect(survivor.started).toEqual(pulls.map(({ url }) => expect.stringContaining(url)));
  expect(world.origin.ports.map(({ head }) => head)).toEqual(["pr-1", "pr-2"].map(branchOf));
  expect(comments.map((comment) => repliesTo(world, comment).length)).toEqual([1, 1]);
});

test("the bot outlives lost connections, and keeps a job of a later format for a later release", async () => {
  await using world = new World();
  const pull = world.portable();
  await using fleet = await startFleet(world, world.path("project/config.yaml"));
  const { receiver, workers } = fleet;
  await using sql = new SQL({ url: fleet.DATABASE_URL, max: 1 });
  const health = async (bot) => (await (await fetch(`${bot.url}/healthz`)).json()).status;

  await sql`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`;
  await receiver.until(
    async () => receiver.log.includes("terminating connection") && (await health(receiver)) === "ok",
  );
  expect(await receiver.ask(pull, "/releasy status")).toContain("nothing is tracked");

  await workers[0].until(
    async () => (await sql`SELECT 1 FROM releasy_queue.job WHERE name LIKE 'project/%' AND state = 'completed'`).length,
  );
  await sql`UPDATE releasy_queue.job SET state = 'created', data = data || '{"version": 2}' WHERE name LIKE 'project/%'`;
  await workers[0].until(async () => (await health(workers[0])) === "outdated");
  await receiver.until(() => receiver.metric('queue_waiting{queue="project/acme/widget/widget"}'));
  expect(workers[0].started).toHaveLength(1);
});

test("sslmode=require needs the server's authority, and the error says how to name it", async () => {
  await using world = new World();
  const DATABASE_URL = `${SERVER}?sslmode=require`;
  await expect(Bot.start(world, { DATABASE_URL })).rejects.toThrow(/certificate[\s\S]*Add sslrootcert=/);

  await using bot = await Bot.start(world, {
    DATABASE_URL: `${DATABASE_URL}&sslrootcert=${process.env.TEST_DATABASE_CA}`,
  });
  expect(await bot.ask(world.portable(), "/releasy port")).toContain("| ported |");
});
