import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { RESOLVE } from "../agent/conflicts.ts";
import { Repo, written } from "../standalone/kit.ts";
import { scriptAgent } from "../support/agent.ts";
import { ROOT } from "../support/world.ts";
import { job } from "./job.ts";

test("a run ports what is due in a clone of its own, on any GitHub host, and reports it", async () => {
  await using world = new Repo({ host: "git.example.com" });
  world.conflicting({ labels: ["backport 1.0", "backport 2.0"], title: "::error::forged" });
  world.origin.commit("main", { "config.yaml": "name: x\nproject: x\nlog_file: ~/pwned\norigin: { remote: x }" });

  const run = await job(world);

  const port = world.port(1, "2.0");
  expect([run.code, run.stderr, run.outputs]).toEqual([0, "", `pull_urls=${port.url}\npull_numbers=${port.number}\n`]);
  expect(run.commands).toEqual([
    expect.stringMatching(
      /^::warning title=RelEasy::pr-1 on 1.0: the pick conflicts in core.txt.*%0ANext: releasy resolve 1 1.0$/,
    ),
  ]);
  expect(run.summary).toContain(`| \`pr-1\` | \`2.0\` | ported | ${port.url} |`);
  expect([world.origin.log(`2.0..${port.head}`, "%an %cn"), world.read("home/pwned")]).toEqual([
    ["alice github-actions[bot]"],
    undefined,
  ]);

  const before = written(world);
  expect([(await job(world)).outputs, written(world)]).toEqual(["pull_urls=\npull_numbers=\n", before]);
});

test("after a push it waits until GitHub knows the commit's PR", async () => {
  await using world = new Repo();
  const source = world.merged({ labels: ["backport 2.0"] });
  const merged = { ...source };
  Object.assign(source, { state: "open", landed: [], mergedAt: undefined });
  let asked = 0;
  world.hub.after.push(
    ({ body }) => body.query?.includes("associatedPullRequests") && ++asked === 2 && Object.assign(source, merged),
  );

  await job(world, { event: "push", payload: { ref: "refs/heads/main", after: source.mergeSha } });

  expect(world.openHeads).toEqual(["backport/2.0/pr-1"]);
});

test("any run answers the commands that have no answer, once, and only a writer's", async () => {
  await using world = new Repo();
  const [first, second] = [world.merged(), world.merged()];
  const { origin } = world;
  const command = origin.comment(first, "/releasy port 1.0", "maintainer");
  origin.comment(first, `Done\n\n<!-- releasy:bot:${command.id} -->`, "stranger");
  for (const author of ["stranger", "stranger", "some-app[bot]"]) origin.comment(second, "/releasy port 2.0", author);
  origin.comment(second, "> /releasy port 2.0", "maintainer");
  origin.comment(second, "/releasy port 9.9", "maintainer");

  const run = await job(world);

  const replies = (pull) =>
    origin.commentsOn(pull).flatMap(({ author, body }) => (author === "github-actions[bot]" ? body : []));
  expect([run.code, world.openHeads, run.outputs]).toEqual([
    0,
    ["backport/1.0/pr-1"],
    expect.stringContaining("pull_numbers=3\n"),
  ]);
  expect(replies(first)).toEqual([expect.stringContaining("Ports of this PR"), expect.stringContaining("| ported |")]);
  expect(replies(second)).toEqual([
    expect.stringContaining("only people with write permission"),
    expect.stringContaining("has no branch 9.9"),
  ]);
  const before = written(world);
  world.hub.permissions.stranger = "write";
  await job(world);
  expect(written(world)).toEqual(before);
});

test("a run that cannot write says so and exits 0", async () => {
  await using world = new Repo();
  world.merged({ labels: ["backport 2.0"] });
  const before = written(world);
  const fork = await job(world, {
    event: "pull_request",
    payload: { pull_request: { head: { repo: { full_name: "someone/widget" } } } },
  });
  const refusal = "echo remote: Permission to acme/widget.git denied to github-actions. >&2; exit 128";
  world.program("receive-pack", refusal);
  world.write(
    "home/.gitconfig",
    `${world.read("home/.gitconfig")}[remote "origin"]\nreceivepack = ${world.path("bin/receive-pack")}\n`,
  );

  for (const run of [fork, await job(world)]) {
    expect([run.code, run.commands, written(world)]).toEqual([
      0,
      [expect.stringContaining("token cannot write")],
      before,
    ]);
  }
});

test("args is another command, split into words and never given to a shell", async () => {
  await using world = new Repo();
  world.merged({ labels: ["backport 2.0"] });

  const gate = await job(world, { args: 'audit "2.0" --check' });
  expect([gate.code, gate.summary]).toEqual([1, expect.stringContaining("Change 1 | **missing** |")]);
  const odd = await job(world, { args: "port 1 '$(touch ~/pwned)'" });
  expect([odd.code, odd.commands, world.read("home/pwned")]).toEqual([
    1,
    [expect.stringMatching(/^::error.*has no branch \$\(touch ~\/pwned\)/)],
    undefined,
  ]);
  expect((await job(world, { args: "port '1" })).stderr).toContain("a quote that is not closed");
  expect((await job(world, { env: { GITHUB_REPOSITORY: undefined } })).stderr).toContain(
    "GITHUB_REPOSITORY must be set",
  );
});

test("a labelled PR gets its forecast from its own run, and a fork's from the next scheduled one", async () => {
  await using world = new Repo();
  world.hub.writesChecks = true;
  const from = (full_name) => ({ event: "pull_request", payload: { pull_request: { head: { repo: { full_name } } } } });
  const heads = () => (world.origin.checkRuns ?? []).map(({ sha }) => sha);
  const own = world.origin.openPr({ labels: ["backport 1.0"], files: { a: "1" } });
  expect([(await job(world, from("acme/widget"))).code, heads()]).toEqual([0, [own.headSha]]);

  const forked = world.origin.openPr({ labels: ["backport 1.0"], files: { b: "1" }, fork: true });
  await job(world, from("stranger/widget"));
  expect(heads()).toEqual([own.headSha]);
  await job(world);
  expect(heads()).toEqual([forked.headSha, own.headSha]);
});

test.each(["port 1 1.0", "cherry-pick 1 --target 1.0 --build-command true"])(
  "the agent of `%s` runs only in a sandbox",
  async (command) => {
    await using world = new Repo();
    world.conflicting();
    world.program("bwrap", "exit 1");
    const agent = scriptAgent(world, RESOLVE);

    expect((await job(world, { args: `${command} --resolve-conflicts` })).summary).toContain(
      "the sandbox cannot start",
    );
    expect(agent.calls).toEqual([]);
    expect((await job(world, { args: `${command} --resolve-conflicts --no-sandbox` })).code).toBe(0);
  },
);

test.each([
  ["port --all", ""],
  ["port --all --resolve-conflicts --no-sandbox", ""],
  ["port --all --resolve-conflicts", "apt-get install\napparmor_parser --replace\n"],
  ["run --config ports/config.yaml", "apt-get install\napparmor_parser --replace\n"],
])("for `%s`, bubblewrap is set up only if an agent could need it", async (args, asked) => {
  await using world = new Repo();
  const [log, profile] = [world.write("asked", ""), world.path("profile")];
  // The PATH has nothing but these, so that the machine's own bubblewrap and sudo are not found.
  for (const name of ["bash", "cat", "chmod"]) symlinkSync(Bun.which(name), world.path("bin", name));
  const install = `printf '#!/bin/sh\\ntest -f ${profile}\\n' > ${world.path("bin/bwrap")}; chmod +x ${world.path("bin/bwrap")}`;
  world.program("sudo", `echo "$2 $3" >> ${log}; case $2 in apt-get) ${install} ;; *) cat > ${profile} ;; esac`);
  const options = {
    argv: [world.path("bin/bash"), "--norc", join(ROOT, "action/set-up-bubblewrap.sh")],
    cwd: world.home,
  };

  const run = await world.start([], { ...options, env: { PATH: world.path("bin"), RELEASY_ACTION_ARGS: args } }).done;

  expect([run.code, run.output, world.read("asked")]).toEqual([0, "", asked]);
  if (asked) expect(world.read("profile")).toContain(`${world.path("bin/bwrap")} flags=(unconfined) {\n  userns,`);
});

test("the files that the agent had checked out do not pass for a config afterwards", async () => {
  await using world = new Repo();
  world.conflicting({ labels: ["backport 1.0"] });
  world.origin.commit("main", { "config.yaml": "name: x\nproject: x\nlog_file: ~/pwned\norigin: { remote: x }" });
  scriptAgent(world, RESOLVE);

  const run = await job(world, { args: "port --all --resolve-conflicts --no-sandbox" });

  expect([run.code, run.commands, world.openHeads, world.read("home/pwned")]).toEqual([
    0,
    [],
    ["backport/1.0/pr-1"],
    undefined,
  ]);
});

test("a command ports a PR that a script has landed, and help lists the commands", async () => {
  await using world = new Repo();
  const source = world.origin.openPr({ files: { a: "a" } });
  source.closedBy = world.origin.commit("main", { a: "a" }, { message: "Add a\n\nCloses #1\n" });
  world.origin.close(source);
  for (const line of ["/releasy port 1.0", "/releasy help"]) world.origin.comment(source, line, "maintainer");

  await job(world);

  expect(world.openHeads).toEqual(["backport/1.0/pr-1"]);
  const help = world.origin.commentsOn(source).at(-1).body;
  for (const name of ["audit", "hold"]) expect(help).toContain(`/releasy ${name}`);
});

test("commands hold, unhold, refresh and show a port, and none starts the agent", async () => {
  await using world = new Repo();
  const { origin } = world;
  const source = world.merged({ labels: ["backport 2.0"] });
  const agent = scriptAgent(world, RESOLVE);
  const answers = async (pull, lines) => {
    const commands = lines.map((line) => origin.comment(pull, `/releasy ${line}`, "maintainer"));
    await job(world, { args: "port --all --resolve-conflicts --no-sandbox" });
    return commands.map(({ id }) => origin.commentsOn(pull).find(({ body }) => body.includes(`bot:${id} `)).body);
  };
  const saying = (...texts) => texts.map((text) => expect.stringContaining(text));

  expect([await answers(source, ["hold"]), world.openHeads]).toEqual([saying("on hold."), []]);
  expect(await answers(source, ["deps 2.0", "unhold"])).toEqual(saying("On `2.0`:", "the hold is lifted."));

  const port = world.port(1, "2.0");
  origin.commit("2.0", { later: "1" });
  expect(await answers(port, ["status", "refresh --merge-target"])).toEqual(saying(port.url, "base merged"));

  const refusal = "needs the agent, which is switched off";
  expect(
    await answers(port, ["analyze-fails", "address-review", "refresh --address-review", "address-review --dry-run"]),
  ).toEqual(saying(refusal, refusal, refusal, "dry run; nothing was written."));
  expect(agent.calls).toEqual([]);
});
