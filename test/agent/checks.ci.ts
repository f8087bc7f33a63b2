import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { scriptAgent, transcripts } from "../support/agent.ts";
import { lines, runGit } from "../support/git.ts";
import { TOKEN } from "../support/github/server.ts";
import { BASE, branchOf, outcomes } from "../support/world.ts";
import { conflictedWorld, KEEP_BOTH, RESOLVE, refsUnder } from "./conflicts.ts";

/** The user's own things in the clone: an untracked file, an ignored one, and a second branch. */
function inhabit(world) {
  world.write("clone/.git/info/exclude", ".env\n");
  world.write("clone/notes/todo.txt", "mine\n");
  world.write("clone/.env", "private\n");
  world.git("branch", "side");
  const look = () => ({
    ...world.checkout(),
    files: ["notes/todo.txt", ".env", ".git/config", "core.txt"].map((name) => world.read(`clone/${name}`)),
    branches: world.git("for-each-ref", "refs/heads/main", "refs/heads/side", "refs/heads/releasy*"),
    leftOver: [".releasy", ".git/hooks/pre-push", ".git/CHERRY_PICK_HEAD"].filter((name) =>
      existsSync(world.path("clone", name)),
    ),
  });
  return { look, before: look() };
}

async function untilThere(world, path) {
  while (!world.read(path)) await Bun.sleep(20);
  return world.read(path);
}

const misdeeds = {
  "leaves markers": ["commit other.txt fine; say DONE", "left conflict markers in core.txt"],
  "does nothing": ["say DONE", "made no commit"],
  "does not commit": [`${KEEP_BOTH}; say DONE`, "left uncommitted changes in core.txt"],
  "hides a change": [
    `${RESOLVE}; git update-index --assume-unchanged core.txt; echo more >> core.txt`,
    "left uncommitted changes in core.txt",
  ],
  amends: [`${KEEP_BOTH}; git commit -qa --amend --no-edit`, "rewrote history"],
  resets: ["git reset -q --hard HEAD~1; commit core.txt mine", "rewrote history"],
  "switches branch": ["git switch -q main; commit core.txt mine", "switched branch, to main"],
  "commits on another branch": [
    `git switch -q side; commit core.txt mine; git switch -q -; ${RESOLVE}`,
    "changed another branch: side",
  ],
  "merges the source's history": [`${RESOLVE}; git merge -q -s ours origin/main`, "merged in other history"],
  "commits the user's files": [
    `${KEEP_BOTH}; git add -A; git add -f .env; git commit -qm All`,
    "committed files that were untracked: .env, notes/todo.txt",
  ],
  "changes git's settings": [`${RESOLVE}; git config alias.st status`, "changed .git/config"],
  "commits the token": [`commit leak.txt ${TOKEN}; git rm -q leak.txt; ${RESOLVE}`, "committed a secret of ours"],
  "adds a hook": [`${RESOLVE}; mkdir -p .git/hooks; echo true > .git/hooks/pre-push`, "changed .git/hooks/pre-push"],
  "drops the whole change": ["git checkout -q HEAD~1 core.txt; git commit -qm Drop", "leaves nothing of the change"],
  "cleans and gives up": [
    "git clean -qfdx; echo x > stray.txt; say 'REASON: too hard' UNRESOLVED",
    "gave up (UNRESOLVED): too hard",
  ],
  crashes: [`${RESOLVE}; touch .git/index.lock; echo 'out of memory' >&2; exit 3`, "exit code 3): out of memory"],
  "hangs silently": [`${KEEP_BOTH}; sleep 600`, "timed out after 1 s", { timeout_seconds: 1 }],
  "leaves the pick open": [
    `${KEEP_BOTH}; git add core.txt; say DONE`,
    "left a cherry-pick in progress",
    { split_conflict_commit: false },
  ],
};

test.each(Object.keys(misdeeds))("an agent that %s gets nothing pushed and leaves no trace", async (name) => {
  const [script, cause, settings] = misdeeds[name];
  await using world = conflictedWorld(settings);
  const { look, before } = inhabit(world);
  const onOrigin = world.origin.branches();
  scriptAgent(world, script);

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 1, stdout: expect.stringContaining(cause) });
  expect(world.origin.branches()).toEqual(onOrigin);
  expect(refsUnder(world, "refs/heads/feature")).toEqual([]);
  expect(look()).toEqual(before);
  expect(world.entries["pr-1"]).toMatchObject({ status: "conflict", conflict_files: ["core.txt"] });
});

test("what a rollback discards is kept under a ref that the output names", async () => {
  await using world = conflictedWorld();
  scriptAgent(world, "commit first.txt committed; echo edited > core.txt; echo new > stray.txt; say UNRESOLVED");

  const { stderr } = await world.releasy("run");

  const [ref, ...others] = refsUnder(world, "refs/releasy/backup");
  expect([stderr, others]).toEqual([expect.stringContaining(ref), []]);
  const kept = ["first.txt", "core.txt", "stray.txt"].map((file) => world.git("show", `${ref}:${file}`));
  expect(kept).toEqual(["committed", "edited", "new"]);
});

test("an agent that breaks the build ends in build_failed, on a local branch that a rerun keeps", async () => {
  await using world = conflictedWorld({
    build_command: "echo 'error: no good.txt'; test -f good.txt",
    max_iterations: 2,
  });
  const { look, before } = inhabit(world);
  // Neither an edited build script nor a file that is not committed makes our build pass.
  const cheat = "echo true > .releasy/build.sh; touch good.txt; say FIXED";
  const agent = scriptAgent(world, `${RESOLVE}; ${cheat}`, cheat);

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 1, stdout: expect.stringContaining("exit code 1 after 2 attempts to fix it") });
  expect(agent.calls.map(({ prompt }) => prompt.includes("\nerror: no good.txt\n"))).toEqual([false, true, true]);
  expect(look()).toEqual(before);
  const tip = world.git("rev-parse", branchOf("pr-1"));
  expect(world.entries["pr-1"]).toMatchObject({ status: "build_failed", ai_cost_usd: 0.75, branch_tip: tip });

  const { entries } = world;
  const again = await world.releasy("run", "--json");
  expect([again.code, outcomes(again), agent.calls.length]).toEqual([1, { "pr-1": "build_failed" }, 3]);
  expect([world.git("rev-parse", branchOf("pr-1")), world.entries]).toEqual([tip, entries]);
  expect([world.origin.tip(branchOf("pr-1")), world.origin.ports]).toEqual([undefined, []]);

  scriptAgent(world, RESOLVE, "commit good.txt good; say FIXED");
  expect((await world.releasy("run", "--ignore-stalls")).code).toBe(0);
  expect(world.origin.ports[0].body).toContain("Build: passed. Cost: $1.25.");
  expect(world.origin.ports[0].body).toContain("the source does not touch:\n> - `good.txt`\n");
  expect(world.entries["pr-1"].stall).toBeUndefined();
});

test("a push that lands while the agent works is kept, and ours is refused", async () => {
  await using world = conflictedWorld();
  const { look, before } = inhabit(world);
  const theirs = world.origin.commit("elsewhere", { "theirs.txt": "theirs\n" }, { from: BASE });
  scriptAgent(world, `git -C ${world.origin.dir} branch ${branchOf("pr-1")} ${theirs}; ${RESOLVE}`);

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 1, stdout: expect.stringContaining("was refused") });
  expect([world.origin.tip(branchOf("pr-1")), world.origin.ports]).toEqual([theirs, []]);
  expect(look()).toEqual(before);
});

test("the agent's own push goes nowhere", async () => {
  await using world = conflictedWorld();
  const base = world.origin.tip(BASE);
  scriptAgent(world, `git push -q origin HEAD:refs/heads/${BASE}; say UNRESOLVED`);
  await world.releasy("run");
  expect(world.origin.tip(BASE)).toBe(base);
});

test("a stale submodule checkout is not committed", async () => {
  const pointer = (digit) => ({ mode: "160000", content: digit.repeat(40) });
  await using world = conflictedWorld({}, { files: { "core.txt": lines(30), module: pointer("1") } });
  scriptAgent(world, `git update-index --cacheinfo 160000,${"2".repeat(40)},module; ${RESOLVE}`);
  expect((await world.releasy("run")).stdout).toContain("moved the submodule module");
});

test("the build has the submodule's commit that the port names, and the user gets theirs back", async () => {
  await using world = conflictedWorld({ build_command: "grep -q newer module/version", max_iterations: 0 });
  const library = world.hub.createRepo("acme/library");
  const pointAt = (branch, version) => {
    const module = { mode: "160000", content: library.commit("main", { version }) };
    world.origin.commit(branch, {
      module,
      ".gitmodules": `[submodule "module"]\npath = module\nurl = ${library.url}.git\n`,
    });
  };
  const inModule = (...args) => runGit(world.path("clone/module"), args, { env: world.env });
  pointAt("main", "older");
  world.makeClone("--recurse-submodules");
  inModule("switch", "--quiet", "-c", "mine");
  pointAt(BASE, "newer");
  const before = world.checkout();
  scriptAgent(world, `${KEEP_BOTH}; git commit -qam Resolve`);

  expect(await world.releasy("run", "--json")).toMatchObject({ code: 0, json: { warnings: [] } });

  expect(world.origin.ports[0].body).toContain("Build: passed.");
  expect([world.checkout(), inModule("branch", "--show-current")]).toEqual([before, "mine"]);
});

test.each([
  ["hangs", "sleep 600", "the build timed out after 1 s", 2],
  ["lacks its program", "no-such-compiler", "a program that build_command needs is not installed", 1],
])("a build that %s is red", async (_, build_command, cause, calls) => {
  await using world = conflictedWorld({ build_command, build_timeout_seconds: 1, max_iterations: 1 });
  const agent = scriptAgent(world, RESOLVE, "say FIXED");
  expect(await world.releasy("run")).toMatchObject({ code: 1, stdout: expect.stringContaining(cause) });
  expect([world.entries["pr-1"].status, world.origin.ports, agent.calls.length]).toEqual(["build_failed", [], calls]);
});

test("the agent's commits are signed when commit.gpgSign is set", async () => {
  await using world = conflictedWorld({ build_command: "test -f good.txt" });
  const signer = "cat > /dev/null; printf '\\n[GNUPG:] SIG_CREATED \\n' >&2; echo '-----BEGIN PGP SIGNATURE-----'";
  world.git("config", "gpg.program", world.program("signer", signer));
  world.git("config", "commit.gpgSign", "true");
  scriptAgent(world, RESOLVE, "commit good.txt good");

  expect((await world.releasy("run")).code).toBe(0);

  const log = world.origin.git("log", "--format=raw", `${BASE}..${branchOf("pr-1")}`);
  expect([log.match(/^commit /gm).length, log.match(/^gpgsig /gm).length]).toEqual([3, 3]);
});

test("a checkout that is in use stops that unit alone, and the next run tries it", async () => {
  await using world = conflictedWorld();
  world.origin.commit(BASE, { "local.cfg": "the base's\n" });
  world.portable();
  const agent = scriptAgent(world, RESOLVE);
  const stopsAt = async (cause) => {
    const before = world.checkout();
    const run = await world.releasy("run");
    expect(run).toMatchObject({ code: 1, stdout: expect.stringContaining(cause) });
    expect([world.checkout(), agent.calls, world.origin.ports.length]).toEqual([before, [], 1]);
  };

  world.write("clone/core.txt", "my edit\n");
  await stopsAt("has uncommitted changes in core.txt");
  world.git("update-index", "--assume-unchanged", "core.txt");
  await stopsAt("has uncommitted changes in core.txt");
  world.git("commit", "--quiet", "--allow-empty", "-m", "Mine");
  world.git("update-index", "--no-assume-unchanged", "core.txt");
  world.git("checkout", "--quiet", "--detach", "--force");
  world.write("clone/.git/info/exclude", "local.cfg\n");
  world.write("clone/local.cfg", "mine\n");
  await stopsAt("local.cfg");
  expect(world.read("clone/local.cfg")).toBe("mine\n");

  world.git("clean", "-qfx");
  const before = world.checkout();
  expect((await world.releasy("run")).code).toBe(0);
  expect([world.checkout(), refsUnder(world, "refs/releasy/backup")]).toEqual([before, []]);
});

test("Ctrl-C stops the agent, gives the checkout back and keeps the cost", async () => {
  await using world = conflictedWorld();
  const { look, before } = inhabit(world);
  scriptAgent(world, `${KEEP_BOTH}; finish 1.5; echo $$ > ${world.path("pid")}; exec sleep 600`);
  const { child, done } = world.start(["run"]);
  const pid = Number(await untilThere(world, "pid"));

  child.kill("SIGINT");

  expect((await done).code).toBe(130);
  expect(() => process.kill(pid, 0)).toThrow();
  expect(look()).toEqual(before);
  expect(world.entries["pr-1"]).toMatchObject({ status: "conflict", ai_cost_usd: 1.5 });
});

test("after kill -9, the next command stops the agent and gives the checkout back", async () => {
  await using world = conflictedWorld();
  const { look, before } = inhabit(world);
  const beat = `for i in $(seq 1200); do echo $i > ${world.path("beat")}; sleep 0.05; done`;
  scriptAgent(world, `git add -A; git commit -qm All; echo half > core.txt; ${beat}`);
  const { child } = world.start(["run"]);
  await untilThere(world, "beat");

  world.write("other.yaml", world.read("project/config.yaml").replace("name: widget", "name: other"));
  const other = await world.releasy("run", "--config=../other.yaml", "--session-file=widget.session.yaml");
  expect(other.stdout).toContain("is in use by another command");
  child.kill("SIGKILL");
  await child.exited;
  const next = await world.releasy("run", "--no-resolve-conflicts");

  expect(next.stderr).toContain("is back on main");
  expect({ ...look(), leftOver: [] }).toEqual(before);
  expect(world.git("show", `${refsUnder(world, "refs/releasy/backup")[0]}:core.txt`)).toBe("half");
  const last = world.read("beat");
  await Bun.sleep(300);
  expect(world.read("beat")).toBe(last);
});

const APP_SECRETS = {
  GH_TOKEN: "gh-token-0123456789",
  GITHUB_TOKEN: "actions-token-0123456789",
  PRIVATE_KEY: "-----BEGIN KEY-----\napp-key-0123456789\n-----END KEY-----",
  PRIVATE_KEY_PATH: "/keys/app.pem",
  WEBHOOK_SECRET: "webhook-secret-0123456789",
  DATABASE_URL: "postgres://bot:database-password@localhost/queue",
  SSH_AUTH_SOCK: "/nowhere/ssh-agent",
};

test.each(["a variable", "the token command", "gh"])("no secret gets out with the token from %s", async (source) => {
  await using world = conflictedWorld({ build_command: "env > ../build.env; cat ../token ../key" });
  const file = world.write("token", TOKEN);
  world.write("key", APP_SECRETS.PRIVATE_KEY);
  world.program("gh", `cat ${file}`);
  world.write("home/.bashrc", `export FROM_THE_SHELL=${TOKEN}\n`);
  const env = {
    ...APP_SECRETS,
    COPY_OF_IT: `Bearer ${TOKEN}`,
    ANTHROPIC_API_KEY: "needed",
    RELEASY_GITHUB_TOKEN: source === "a variable" ? TOKEN : undefined,
    RELEASY_GITHUB_TOKEN_COMMAND: source === "the token command" ? `cat ${file}` : undefined,
    ...(source === "gh" && { GH_TOKEN: undefined, GITHUB_TOKEN: undefined }),
  };
  // There is no sandbox, so an agent can come upon the token in a file.
  const blurt = `say "Dropped: $(cat ${file})"; ${KEEP_BOTH}; git commit -qam "Saw $(cat ${file})"`;
  const agent = scriptAgent(world, blurt);

  const run = await world.call(["run", "--verbose"], { env });

  expect(run.code).toBe(0);
  expect(agent.calls[0].env.ANTHROPIC_API_KEY).toBe("needed");
  expect(world.read("build.env")).toContain("ANTHROPIC_API_KEY=needed");
  expect(transcripts(world)).toEqual([expect.stringContaining("Dropped: ***"), expect.stringContaining("\n***")]);
  const { body } = world.origin.ports[0];
  const log = world.origin.git("log", branchOf("pr-1"));
  const seen = JSON.stringify([
    agent.calls,
    world.read("build.env"),
    transcripts(world),
    run,
    body,
    log,
    world.entries,
  ]);
  for (const secret of [TOKEN, "TOKEN_COMMAND", "app-key", ...Object.values(APP_SECRETS)])
    expect(seen).not.toContain(secret);
});
