import { expect, test } from "bun:test";
import { join } from "node:path";
import { RESOLVE } from "../agent/conflicts.ts";
import { core, FIXED, gate, Repo, TWO_FILES, WRITE_FIX } from "../standalone/kit.ts";
import { scriptAgent } from "../support/agent.ts";
import { Bot, pullWebhook } from "../support/bot.ts";
import { addCheckRun } from "../support/github/features/checks.ts";
import { ROOT } from "../support/world.ts";
import { registerApp, WITHOUT_APP } from "./register.ts";

const serving = (repos) => ({ RELEASY_BOT_PROJECTS: undefined, RELEASY_BOT_REPOS: repos });
const portsComment = (pull) => pull.repo.commentsOn(pull).find(({ body }) => body.startsWith("**Ports"))?.body;

test.concurrent("a repo with no project is ported to many branches by comment, in a clone of the bot's own", async () => {
  await using world = new Repo();
  const source = world.conflicting();
  await using bot = await Bot.start(world, serving("other, ACME"));

  const reply = await bot.ask(source, "/releasy backport 1.0 2.0");
  expect(reply).toContain(`| \`pr-1\` | \`2.0\` | ported | ${world.port(1, "2.0").url} |`);
  expect(reply).toContain("`releasy resolve 1 1.0` in your clone");
  expect(await bot.ask(source, "/releasy audit")).toMatch(/Mend the core \| open \[#2\].* \| \*\*conflict\*\* \|/);
  for (const [line, words] of [
    ["port 9.9", "has no branch 9.9"],
    ["hold --reason 'later'", "on hold."],
    ["unhold", "the hold is lifted."],
    ["status 1.0", "| `pr-1` | `1.0` | conflict |"],
    ["deps 1.0", "On `1.0`:"],
    ["run --retry-failed", "this repo has none"],
    ["refresh --analyze-fails", "needs the agent, which is switched off"],
    ["analyze-fails", "needs the agent, which is switched off"],
    ["address-review", "needs the agent, which is switched off"],
    ["hold 1.0", "takes no branch here"],
  ])
    expect(await bot.ask(source, `/releasy ${line}`)).toContain(words);

  const script = /With plain git.*?```sh\n(.*?)```/s
    .exec(portsComment(source))[1]
    .replace(/^# edit.*/m, `${WRITE_FIX}; git add -A`);
  await world.start([], { argv: ["sh", "-c", script], cwd: world.clone, env: { GIT_EDITOR: "true" } }).done;
  expect(await bot.ask(source, "/releasy continue")).toContain(world.port(1, "1.0")?.url ?? "`1.0`");
  expect([world.openHeads.length, world.origin.file("backport/1.0/pr-1", "core.txt")]).toEqual([2, FIXED]);

  for (const base of ["1.0", "2.0"]) world.origin.commit(base, { later: "1" });
  expect(await bot.ask(world.port(1, "2.0"), "/releasy refresh --merge-target")).toContain("base merged");
  expect(["1.0", "2.0"].map((base) => world.origin.file(`backport/${base}/pr-1`, "later"))).toEqual([undefined, "1"]);
  await bot.ask(world.port(1, "1.0"), "/releasy skip");
  expect(portsComment(source)).toContain("| `1.0` | Skipped");
});

test.concurrent("a partial port is accepted by comment, in the commenter's name", async () => {
  await using world = new Repo();
  const source = world.merged({ labels: ["backport 2.0"], files: TWO_FILES });
  world.origin.commit("2.0", { "core.txt": TWO_FILES["core.txt"] }, { message: "Backport of #1" });
  await using bot = await Bot.start(world, serving("acme/widget"));

  expect(await bot.ask(source, "/releasy run")).toContain("| `pr-1` | `2.0` | partial |");
  expect(await bot.ask(source, "/releasy audit")).toContain("leaves out `helper.txt`");
  expect(await bot.ask(source, "/releasy accept 9.9")).toContain("has no branch 9.9");
  expect(await bot.ask(source, '/releasy accept --reason "no helpers here"')).toContain(
    "| `pr-1` | `2.0` | accepted |",
  );
  expect(portsComment(source)).toMatch(/accepted by \w+: no helpers here/);
  expect(await gate(world)).toBe(0);
});

test.concurrent("a request waits for the merge, and labels count once the repo has its settings file", async () => {
  await using world = new Repo();
  const asked = world.origin.openPr({ labels: ["backport 1.0"], files: { a: "1" } });
  await using bot = await Bot.start(world, serving("acme/widget"));

  expect(await bot.ask(asked, "/releasy port 2.0")).toContain("it is ported once it is merged");
  await bot.deliver(pullWebhook(world.dated(world.origin.merge(asked, "squash"))));
  await bot.until(() => portsComment(asked)?.includes("Open:"));
  expect(world.openHeads).toEqual(["backport/2.0/pr-1"]);

  world.settings("");
  await bot.deliver(pullWebhook(asked, "labeled", "backport 1.0"));
  await bot.until(() => /`1.0` \| Open/.test(portsComment(asked)));
  expect(world.openHeads).toEqual(["backport/1.0/pr-1", "backport/2.0/pr-1"]);
});

test.concurrent("a labelled PR gets a check run when it is opened or pushed to, and commands foresee and port it", async () => {
  await using world = new Repo({ settings: "" });
  world.hub.writesChecks = true;
  const first = world.merged({ files: core({ 20: "one" }) });
  const pull = world.origin.openPr({ labels: ["backport 2.0"], files: core({ 20: "two" }) });
  await using bot = await Bot.start(world, serving("acme/widget"));

  await bot.deliver(pullWebhook(pull, "opened"));
  await bot.until(() => world.origin.checkRuns?.length === 1);
  const head = world.origin.pushTo(pull, { more: "1" });
  await bot.deliver(pullWebhook(pull, "synchronize"));
  await bot.until(() => world.origin.checkRuns.length === 2);
  expect(world.origin.checkRuns[0]).toMatchObject({ sha: head, conclusion: "neutral", title: "2.0: conflict" });
  expect(world.origin.comments).toEqual([]);

  expect(await bot.ask(pull, "/releasy check")).toContain(`Likely missing PRs: ${first.url}`);
  world.dated(world.origin.merge(pull, "squash"));
  expect(await bot.ask(pull, "/releasy port 2.0 --with-prerequisites")).toContain("same changes as the source");
  expect(world.origin.log(`2.0..${world.port(2, "2.0").head}`)).toHaveLength(2);
});

test.concurrent("an installation that the host does not list gets nothing", async () => {
  await using world = new Repo({ settings: "" });
  const source = world.merged({ labels: ["backport 2.0"] });
  await using bot = await Bot.start(world, serving("acme/gadget,acme-corp"));

  await bot.deliver(pullWebhook(source));
  expect(await bot.ask(source, "/releasy port 2.0")).toContain("The bot has no project for this repository");
  expect([bot.started, world.openHeads]).toEqual([[], []]);
});

test.concurrent("bot setup registers the App and writes settings with which releasy bot starts, and stops cleanly", async () => {
  await using world = new Repo();
  const source = world.merged();
  const args = ["bot", "setup", "--url", "https://bot.example.com", "--repos", "acme", "--org", "acme"];
  await registerApp(world, args);
  expect((await world.releasy(...args)).stderr).toContain("exists already");

  await using bot = await Bot.start(world, WITHOUT_APP, [], [join(ROOT, "bin/releasy"), "bot"]);
  expect(await bot.ask(source, "/releasy port 2.0")).toContain("ported");
  expect([await bot.stop(), bot.log.trimEnd().split(" ").at(-1)]).toEqual([0, "stopped"]);
});

test.concurrent("the bot's operator can switch the agent on, and a command can leave it out", async () => {
  await using world = new Repo();
  const source = world.conflicting();
  const agent = scriptAgent(world, `say 'Caveat: look twice'; ${RESOLVE}`);
  const RELEASY_BOT_AGENT_FLAGS = "--resolve-conflicts --no-sandbox --build-command 'grep new core.txt'";
  await using bot = await Bot.start(world, { ...serving("acme"), RELEASY_BOT_AGENT_FLAGS });

  expect(await bot.ask(source, "/releasy port 1.0 --no-resolve-conflicts")).toContain("conflict");
  expect(agent.calls).toEqual([]);
  expect(await bot.ask(source, "/releasy port 1.0")).toContain("The agent: look twice");
  expect(world.port(1, "1.0").body).toContain("Build: passed.");
});

test.concurrent("with the operator's agent flags, commands answer a port's review and mend its CI", async () => {
  await using world = new Repo();
  const { origin } = world;
  const source = world.merged();
  const agent = scriptAgent(world, "commit one.txt fixed; say DONE", "commit two.txt fixed; say DONE");
  const RELEASY_BOT_AGENT_FLAGS = "--resolve-conflicts --no-sandbox --build-command true";
  await using bot = await Bot.start(world, { ...serving("acme"), RELEASY_BOT_AGENT_FLAGS });
  await bot.ask(source, "/releasy port 2.0");
  const port = world.port(1, "2.0");
  origin.comment(port, "Please add one.txt", "maintainer");
  origin.comment(port, "A STRANGER's wish", "mallory");

  expect(await bot.ask(port, "/releasy address-review", "maintainer")).toContain(`| ${port.url} | addressed |`);
  expect(agent.calls[0].prompt).toContain("Please add one.txt");
  expect(agent.calls[0].prompt).not.toContain("STRANGER");

  origin.followBranches();
  addCheckRun(port, { name: "test", log: "FAILED test_net" });
  expect(await bot.ask(port, "/releasy analyze-fails")).toContain(`| ${port.url} | done |`);
  expect(origin.log(`2.0..${port.head}`).slice(1)).toEqual(["Change one.txt", "Change two.txt"]);
});
