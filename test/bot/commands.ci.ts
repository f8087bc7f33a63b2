import { afterAll, beforeAll, expect, test } from "bun:test";
import { Bot, botComments, commentWebhook, pullWebhook, pushWebhook, repliesTo } from "../support/bot.ts";
import { lines } from "../support/git.ts";
import { APP_LOGIN } from "../support/github/features/app.ts";
import { BASE, branchOf, World } from "../support/world.ts";

// One server for all of these; each test brings its own PRs.
let world: World;
let bot: Bot;
let origin: World["origin"];
beforeAll(async () => {
  world = new World();
  origin = world.origin;
  bot = await Bot.start(world);
});
afterAll(async () => {
  await bot?.[Symbol.asyncDispose]();
  await world[Symbol.asyncDispose]();
});

const unlabelled = (fields) => world.portable({ labels: [], ...fields });
const portOf = (pull) => origin.pullFrom(branchOf(`pr-${pull.number}`));
const jobsOn = (pull) => bot.started.filter((job) => job.endsWith(pull.url));

test("port opens a PR, status finds it, and refresh --merge-target pushes a merge", async () => {
  const source = unlabelled({ title: "Add cache | for @everyone" });
  const bystander = world.portable();

  const comment = await bot.comment(source, "Needed there too.\r\n\r\n/releasy port\r\n");
  const reply = await bot.reply(comment);

  const port = portOf(source);
  expect(origin.ports).toMatchObject([{ url: port.url, base: BASE, author: APP_LOGIN }]);
  expect(reply).toContain(`| \`pr-1\` | ported | ${port.url} | Add cache \\| for @\u200beveryone |`);
  expect(world.read("project/widget.session.yaml")).toContain(source.url);
  expect(comment.reactions).toEqual(["eyes"]);
  expect(botComments(source)).toHaveLength(1);
  const said = world.hub.writes.filter(({ path }) => path.includes("/comments"));
  expect(said.slice(0, 2).map(({ body }) => body.content ?? body.body)).toEqual([
    "eyes",
    expect.stringContaining(": queued."),
  ]);
  expect(said.at(-1).method).toBe("PATCH");

  expect(await bot.ask(port, "/releasy status")).toContain(`| \`pr-1\` | needs review | ${port.url} |`);
  expect(await bot.ask(bystander, "/releasy status")).toContain("nothing is tracked for this");

  const [tip, base] = [origin.tip(port.head), origin.commit(BASE, { "news.txt": "news\n" })];
  expect(await bot.ask(port, "/releasy refresh --merge-target")).toContain("base merged");
  expect(origin.git("log", "-1", "--format=%P", port.head)).toBe(`${tip} ${base}`);

  expect(await bot.ask(source, "/releasy run --all")).toContain(`| \`pr-${bystander.number}\` | ported |`);
});

test("nothing runs for a bad signature, a reader, a bot, an edit, a quote, a code block or a forbidden flag", async () => {
  const pull = world.portable();
  const written = (fields) => ({ ...origin.comment(pull, "/releasy port", "maintainer"), ...fields });
  const [event, payload] = commentWebhook(pull, written());
  world.hub.permissions["helper[bot]"] = "admin";

  expect(await bot.deliver([event, payload], { secret: "development" })).toBe(401);
  expect(
    (await fetch(`${bot.url}/api/github/webhooks`, { method: "POST", body: JSON.stringify(payload) })).status,
  ).toBe(401);
  const ignored = [
    commentWebhook(pull, written(), "edited"),
    commentWebhook(pull, written({ author: "helper[bot]" })),
    commentWebhook(pull, written({ author: APP_LOGIN })),
    commentWebhook(
      pull,
      written({ body: "Posted with a personal token:\n/releasy port\n\n<!-- releasy:conflict -->" }),
    ),
    commentWebhook(pull, written({ body: "> /releasy port" })),
    commentWebhook(pull, written({ body: "```\n/releasy port\n```" })),
    commentWebhook(pull, written({ body: "Shall I write /releasy port here?" })),
    [event, { ...payload, issue: { ...payload.issue, pull_request: undefined } }],
    // All that the bot does unasked is off by default.
    pullWebhook(pull),
    pullWebhook(pull, "labeled", "port"),
    pushWebhook(origin, BASE),
  ];
  const [before, stored] = [bot.started, await bot.metric('deliveries_total{result="stored"}')];
  for (const webhook of ignored) expect(await bot.deliver(webhook)).toBe(200);
  expect(await bot.metric('deliveries_total{result="stored"}')).toBe(stored + 3);
  for (const _ of [1, 2])
    await bot.deliver(commentWebhook(pull, written({ author: "mallory", association: "MEMBER" })));
  const flag = await bot.comment(pull, "/releasy run --work-dir /tmp");

  expect(await bot.reply(flag)).toContain("`--work-dir` is not allowed here");
  expect(flag.reactions).toEqual(["confused"]);
  expect(await bot.ask(pull, `/releasy port\n${"long ".repeat(5000)}`)).toContain("20000 characters at most");
  expect(await bot.ask(pull, "/releasy status")).toContain("nothing is tracked");
  expect(bot.started).toEqual([...before, `/releasy status by maintainer on ${pull.url}`]);
  expect(botComments(pull)).toHaveLength(4);
  expect(botComments(pull).filter(({ body }) => body.includes("only people with write permission"))).toHaveLength(1);
  expect(bot.log).not.toContain(payload.comment.html_url);
});

test("a redelivery runs once, during the job or after it", async () => {
  const pull = unlabelled();
  const comment = await bot.comment(pull, "/releasy port stable-1.0");
  expect(await Promise.all([bot.deliver(comment.webhook), bot.deliver(comment.webhook)])).toEqual([200, 200]);
  await bot.reply(comment);
  expect(await bot.deliver(comment.webhook)).toBe(200);
  await bot.ask(origin.pulls[0], "/releasy status");

  expect(jobsOn(pull)).toHaveLength(1);
  expect(botComments(pull)).toMatchObject([{ body: expect.stringContaining(portOf(pull).url) }]);
});

test("the repo's permission decides, and a failed lookup refuses until the redelivery", async () => {
  const pull = unlabelled();
  world.hub.permissions.carol = "write";
  world.hub.fail(/collaborators\/carol/, { status: 500, times: 4 });

  const comment = await bot.comment(pull, "/releasy status", "carol");
  expect(comment.webhook[1].comment.author_association).toBe("NONE");
  expect(await bot.reply(comment)).toContain("Nothing was run");
  await bot.triaged();
  expect(jobsOn(pull)).toEqual([]);

  await bot.deliver(comment.webhook);
  await bot.until(() => repliesTo(world, comment)[0].body.includes("nothing is tracked"));
  expect(botComments(pull)).toHaveLength(1);
});

test("a failed job says why, without secrets; the next one runs, and so does its redelivery", async () => {
  const pull = unlabelled();
  origin.hook("pre-receive", 'echo "branch rule says no to $RELEASY_GIT_TOKEN" >&2; exit 1');
  const refused = await bot.ask(pull, "/releasy port");
  origin.hook("pre-receive", "exit 0");
  expect(refused).toContain("branch rule says no");

  const session = world.read("project/widget.session.yaml");
  world.write("project/widget.session.yaml", "pr_sources: [");
  const comment = await bot.comment(pull, "/releasy run");
  expect(await bot.reply(comment)).toMatch(/failed\.\n\n```\n.*widget\.session\.yaml.*\n\nNext: /s);
  world.write("project/widget.session.yaml", session);
  await bot.ask(pull, "/releasy status");

  await bot.deliver(comment.webhook);
  await bot.until(() => portOf(pull) && repliesTo(world, comment)[0].body.includes(portOf(pull).url));
  const everything = bot.log + origin.comments.map(({ body }) => body).join();
  for (const { token } of world.hub.issuedTokens) expect(everything).not.toContain(token);
});

test("a conflict's reply names the files, the likely missing PR and the next step; deps draws it; skip gives up", async () => {
  const first = unlabelled({ files: { "core.txt": lines(30, { 5: "first" }) } });
  const second = unlabelled({ files: { "core.txt": lines(30, { 5: "second" }) } });

  const reply = await bot.ask(second, "/releasy port");

  expect(reply).toContain("needs attention");
  expect(reply).toContain("- Conflicting files: `core.txt`");
  expect(reply).toContain(`- Likely missing PRs: ${first.url}\n- Next: write \`/releasy port ${BASE}\``);
  const graph = /```mermaid\n(flowchart.*?)```/s.exec(await bot.ask(second, "/releasy deps"))?.[1];
  expect(graph).toMatch(new RegExp(`(?=.*${first.number})(?=.*${second.number})(?=.*->)`, "s"));
  expect(await bot.ask(second, "/releasy continue")).toContain(`| \`pr-${second.number}\` | conflict |`);
  expect(await bot.ask(second, "/releasy skip")).toContain("skipped");
  expect(world.entries[`pr-${second.number}`].status).toBe("skipped");
});

test("hold keeps a PR from being ported until unhold", async () => {
  const pull = world.portable();

  expect(await bot.ask(pull, '/releasy hold --reason "after the freeze"')).toContain("on hold.");
  expect(await bot.ask(pull, "/releasy run")).toContain("on hold: after the freeze");
  expect(portOf(pull)).toBeUndefined();
  expect(await bot.ask(pull, "/releasy unhold")).toContain("the hold is lifted");
  expect(world.read("project/widget.session.yaml")).not.toContain("after the freeze");
});

test("a locked thread does not undo the work, and a reply outlasts a 502 and an outage", async () => {
  const [locked, other] = [Object.assign(unlabelled(), { locked: true }), unlabelled()];
  await bot.comment(locked, "/releasy port");
  await bot.until(() => bot.log.includes(`done: /releasy port by maintainer on ${locked.url}`));
  expect(portOf(locked).state).toBe("open");
  expect(botComments(locked)).toEqual([]);

  world.hub.fail(new RegExp(`GET .*/issues/${other.number}/comments`), { times: 4 });
  world.hub.fail(new RegExp(`POST .*/issues/${other.number}/comments`), { afterEffect: true });
  expect(await bot.ask(other, "/releasy help")).toContain("| `/releasy refresh` |");
  expect(botComments(other)).toHaveLength(1);
});

test("health and metrics", async () => {
  expect(await (await fetch(`${bot.url}/healthz`)).json()).toEqual({ ok: true, status: "ok" });
  expect((await fetch(`${bot.url}/other`)).status).toBe(404);
  const done = 'jobs_total{project="widget",result="done"}';
  const before = await bot.metric(done);
  await bot.ask(unlabelled(), "/releasy status");
  await bot.until(async () => (await bot.metric(done)) === before + 1);
  expect(await bot.metric('job_seconds_count{project="widget"}')).toBe(bot.started.length);
});
