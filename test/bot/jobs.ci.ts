import { expect, test } from "bun:test";
import { acquireLock } from "../../lib/system/lock.ts";
import {
  addProject,
  Bot,
  botComments,
  commentWebhook,
  holdPushes,
  isRunning,
  PRIVATE_KEY,
  repliesTo,
  SECRET,
} from "../support/bot.ts";
import { TOKEN } from "../support/github/server.ts";
import { BASE, branchOf, World } from "../support/world.ts";

const lockAsCron = (world) => acquireLock(world.path("home/.local/state/releasy/widget.lock"), "widget");
const says = (world, comment, words) => repliesTo(world, comment)[0]?.body.includes(words);

test.concurrent("after kill -9, each acknowledged command is finished within a minute, with one PR and one reply", async () => {
  await using world = new World();
  const pushes = holdPushes(world);
  const pulls = [1, 2, 3].map(() => world.portable({ labels: [] }));
  // A first start, which creates the queue.
  const env = { RELEASY_BOT_DATA_DIR: world.path("queue") };
  await using first = await Bot.start(world, env);
  const comments = [await first.comment(pulls[0], "/releasy port"), await first.comment(pulls[1], "/releasy port")];
  await first.until(pushes.reached);
  comments.push(await first.comment(pulls[2], "/releasy port"));

  await first.stop("SIGKILL");
  await first.until(() => !isRunning(pushes.pids()[0]));
  pushes.open();
  const restart = Date.now();
  await using second = await Bot.start(world, env);
  const replies = await Promise.all(comments.map((comment) => second.reply(comment)));

  expect(Date.now() - restart).toBeLessThan(60_000);
  expect(world.origin.ports.map(({ head }) => head)).toEqual(["pr-1", "pr-2", "pr-3"].map(branchOf));
  expect(replies).toEqual(world.origin.ports.map(({ url }) => expect.stringContaining(url)));
  expect(pulls.map((pull) => botComments(pull).length)).toEqual([1, 1, 1]);
});

test.concurrent("a job does not start while a killed bot's script is still ending", async () => {
  await using world = new World();
  const pull = world.portable();
  await using bot = await Bot.start(world);
  const orphan = acquireLock(world.path("home/.local/state/releasy/widget.bot-job"), "widget");

  // `status` takes no lock of its own.
  const comment = await bot.comment(pull, "/releasy status");
  await bot.until(() => says(world, comment, "another command holds the project"));
  orphan[Symbol.dispose]();

  expect(await bot.reply(comment)).toContain("nothing is tracked");
});

test.concurrent("cron's lock is waited for, while other projects go on and the queue fills to its limit", async () => {
  await using world = new World();
  const projects = addProject(world, "gadget", "stable-2.0");
  const [one, two, three] = [1, 2, 3].map(() => world.portable({ labels: [] }));
  await using bot = await Bot.start(world, { RELEASY_BOT_PROJECTS: projects, RELEASY_BOT_QUEUE_LIMIT: "1" });

  expect(await bot.ask(one, "/releasy port")).toContain(
    "Which project do you mean: `stable-2.0` (project `gadget`), `stable-1.0` (project `widget`)?",
  );
  expect(await bot.ask(one, "/releasy skip")).toContain("as in `/releasy skip <base>`");
  expect(await bot.ask(one, "/releasy status")).toMatch(
    /`stable-2.0`.*nothing is tracked.*`stable-1.0`.*nothing is tracked/s,
  );
  expect(await bot.ask(one, "/releasy port stable-1.0 stable-3.0")).toContain("No project ports onto `stable-3.0`");
  const cron = lockAsCron(world);
  const both = await bot.comment(one, "/releasy port stable-1.0 stable-2.0");
  await bot.until(() => says(world, both, "another command holds the project") && says(world, both, "ported"));
  expect(world.origin.ports).toMatchObject([{ base: "stable-2.0" }]);
  expect(await bot.ask(world.origin.ports[0], "/releasy status")).toContain("(project `gadget`)");
  const queued = await bot.comment(two, "/releasy port --project widget");
  expect(await bot.ask(three, "/releasy port stable-1.0")).toContain("the queue is at its limit of 1 waiting job");
  expect(await bot.metric('queue_waiting{queue="project/acme/widget/widget"}')).toBe(1);
  cron[Symbol.dispose]();

  await bot.reply(queued);
  const [onNew, onOld] = world.origin.ports;
  expect(world.origin.ports.slice(1).map(({ head }) => head)).toEqual(["pr-1", "pr-2"].map(branchOf));
  expect(botComments(one).at(-1).body).toMatch(new RegExp(`${onNew.url}.*${onOld.url}`, "s"));
  expect(repliesTo(world, both)).toHaveLength(1);
});

test.concurrent("port pins the head that the commenter saw, and rereads the PR when its turn comes", async () => {
  await using world = new World();
  const { origin } = world;
  const open = (name, fields) => origin.openPr({ fork: true, files: { [name]: name }, ...fields });
  const [steady, moving, closing, grouped] = ["a", "b", "c", "d"].map((name) => open(name));
  world.setSession({ pr_sources: { groups: [{ id: "pair", prs: [grouped.url] }] } });
  await using bot = await Bot.start(world);
  const cron = lockAsCron(world);
  const comments = [];
  for (const pull of [steady, moving, closing, grouped]) comments.push(await bot.comment(pull, "/releasy port"));
  await bot.triaged();

  origin.commit(`refs/pull/${moving.number}/head`, { unseen: "unseen" });
  origin.updatePullRefs(moving);
  origin.close(closing);
  cron[Symbol.dispose]();
  const replies = await Promise.all(comments.map((comment) => bot.reply(comment)));

  expect(origin.ports.map(({ head }) => head)).toEqual(["pr-1", "pair"].map(branchOf));
  for (const { headSha } of [steady, grouped])
    expect(world.read("project/widget.session.yaml")).toContain(`head: ${headSha}`);
  expect(replies[1]).toContain("has moved from");
  expect(replies[2]).toContain("closed without being merged");

  const late = { ...origin.comment(moving, "/releasy port", "maintainer"), createdAt: "2020-01-01T00:00:00Z" };
  await bot.deliver(commentWebhook(moving, late));
  expect(await bot.reply(late)).toContain("could not tell which commit you saw");
  expect(await bot.ask(moving, `/releasy port --head ${moving.headSha}`)).toContain("| ported |");
  expect(await bot.ask(open("e", { base: BASE }), "/releasy port")).toContain("own base is `stable-1.0`");
});

test.concurrent("a script gets tokens for its repo alone, new ones when they expire, and none of the bot's secrets", async () => {
  await using world = new World();
  const pull = world.portable({ labels: [] });
  world.watchGit({ push: `env > ${world.path("seen")}` });
  let expired = false;
  world.hub.before.push((request) => {
    if (expired || !(request.method === "POST" && request.path.endsWith("/pulls"))) return;
    expired = true;
    request.user = undefined;
    world.hub.tokens.clear();
  });
  const hosts = { RELEASY_GITHUB_TOKEN: TOKEN, GH_TOKEN: TOKEN, COPY_OF_KEY: PRIVATE_KEY, BUILD_JOBS: "4" };
  await using bot = await Bot.start(world, hosts);

  expect(await bot.ask(pull, "/releasy port")).toContain("| ported |");

  expect(world.hub.writes.filter(({ path }) => path.endsWith("/pulls")).map(({ status }) => status)).toEqual([
    401, 201,
  ]);
  expect(new Set(world.hub.issuedTokens.map(({ repositories }) => repositories.join()))).toEqual(new Set(["widget"]));
  const seen = world.read("seen");
  expect(seen).toContain("BUILD_JOBS=4");
  for (const secret of ["PRIVATE KEY", SECRET, TOKEN]) expect(seen).not.toContain(secret);
});

test.concurrent("SIGTERM lets the running job finish and keeps the rest; past the drain time a job is kept too", async () => {
  await using world = new World();
  const pushes = holdPushes(world);
  const [one, two] = [world.portable(), world.portable()];
  await using hasty = await Bot.start(world, { RELEASY_BOT_DRAIN_SECONDS: "0" });
  const running = await hasty.comment(one, "/releasy run");
  await hasty.until(pushes.reached);
  expect(await hasty.stop()).toBe(0);
  expect(pushes.pids().filter(isRunning)).toEqual([]);

  await using patient = await Bot.start(world);
  await patient.until(() => pushes.pids().length === 2);
  patient.child.kill("SIGTERM");
  await patient.until(async () => (await fetch(`${patient.url}/healthz`)).status === 503);
  const waiting = await patient.comment(two, "/releasy run");
  pushes.open();
  expect(await patient.child.exited).toBe(0);
  expect(world.origin.ports).toHaveLength(1);
  expect(says(world, running, world.origin.ports[0].url)).toBe(true);

  await using last = await Bot.start(world);
  expect(await last.reply(waiting)).toContain("| ported |");
});

test.concurrent("with two projects, a base names one, and a conflict is fixed in one's own clone and continued", async () => {
  await using world = new World();
  const projects = addProject(world, "gadget", "stable-2.0");
  world.origin.commit("stable-2.0", { "change-1.txt": "in the way\n" });
  const source = world.portable({ labels: [] });
  await using bot = await Bot.start(world, { RELEASY_BOT_PROJECTS: projects });

  await bot.ask(source, "/releasy backport --project stable-1.0");
  const reply = await bot.ask(source, "/releasy port stable-2.0");
  expect(reply).not.toContain("on the bot's host");
  const script = /```sh\n(.*?)```/s.exec(reply)[1].replace(/^# edit.*/m, "echo both > change-1.txt; git add -A");
  world.git("clone", "--quiet", `${world.origin.url}.git`, world.path("own"));
  await world.start([], { argv: ["sh", "-c", script], cwd: world.path("own"), env: { GIT_EDITOR: "true" } }).done;

  expect(await bot.ask(source, "/releasy continue")).toContain("(project `widget`): nothing is in conflict here.");
  expect(world.origin.ports.map(({ base, head }) => [base, world.origin.file(head, "change-1.txt")])).toEqual([
    ["stable-1.0", "change 1\n"],
    ["stable-2.0", "both\n"],
  ]);
  expect(await bot.ask(source, "/releasy audit stable-2.0")).toContain(`open [#${world.origin.ports[1].number}]`);
});
