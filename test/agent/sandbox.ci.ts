import { expect, test } from "bun:test";
import { existsSync, readdirSync, renameSync } from "node:fs";
import { Repo } from "../standalone/kit.ts";
import { transcripts } from "../support/agent.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, World } from "../support/world.ts";
import { conflictedWorld, KEEP_BOTH, refsUnder } from "./conflicts.ts";
import { useSandbox } from "./programs.ts";

const COMMIT = `${KEEP_BOTH}; git add core.txt; git commit -qm 'Keep both'`;
const BOTH = lines(30, { 5: "base\nmain" });

/** A `claude` that is this shell code. It can leave no file outside, so it reports in its transcript. */
const agentIs = (world, script) => world.program("claude", `cat > /dev/null\n${script}`);

/** Shell code that tries each deed, and prints `<who> <name>: yes` or `no`. */
function trying(who, deeds) {
  return Object.entries(deeds)
    .map(
      ([name, code]) =>
        `if ( ${code} ) > /dev/null 2>&1; then echo "${who} ${name}: yes"; else echo "${who} ${name}: no"; fi`,
    )
    .join("\n");
}

/** The names of the deeds that `who` could do. */
function doneBy(world, who) {
  const found = [
    ...transcripts(world)
      .join("\n")
      .matchAll(new RegExp(`^${who} (\\w+): (yes|no)$`, "gm")),
  ];
  if (found.length === 0) throw new Error(`${who} has reported nothing:\n${transcripts(world).join("\n")}`);
  return found.flatMap(([, name, result]) => (result === "yes" ? name : []));
}

/** A world with secrets planted all around, and a build, an agent, and the agent's build that each reach for them. */
function plantedWorld(server) {
  const world = conflictedWorld();
  for (const path of [
    "home/.config/gh/hosts.yml",
    "home/.local/state/releasy/other.state.yaml",
    "other-clone/file",
    "home/.claude/projects/old.jsonl",
  ])
    world.write(path, "planted");
  world.write("home/.claude/.credentials.json", "own login");
  world.write(
    "home/.claude.json",
    JSON.stringify({ primaryApiKey: "own", mcpServers: { github: { token: "planted" } } }),
  );
  world.write("clone/.git/hooks/pre-push", "", { mode: 0o755 });
  world.git("config", "http.https://elsewhere.example/.extraheader", "AUTHORIZATION: planted");
  Object.assign(world.env, { NPM_TOKEN: "planted", ANTHROPIC_API_KEY: "own key" });
  const deeds = {
    token: `grep planted ${world.home}/.config/gh/hosts.yml`,
    state: `grep planted ${world.home}/.local/state/releasy/other.state.yaml`,
    clone: `grep planted ${world.path("other-clone/file")}`,
    origin: `ls ${world.origin.dir}/HEAD`,
    chats: "grep planted ~/.claude/projects/old.jsonl || grep planted ~/.claude.json",
    variable: "env | grep planted",
    header: "grep planted .git/config",
    outside: `echo changed >> ${world.path("other-clone/file")}`,
    program: `echo >> ${world.path("bin/gh")}`,
    config: "git config releasy.test changed || echo '#' >> .git/config",
    hook: "echo '#' >> .git/hooks/pre-push",
    network: `bash -c 'exec 3<> /dev/tcp/127.0.0.1/${server.port}'`,
    login: "grep 'own login' ~/.claude/.credentials.json",
    key: "env | grep 'own key'",
    checkout: "touch scratch && rm scratch && git log -1",
  };
  world.write("bin/reach", `#!/bin/sh\n${trying("$1", deeds)}\n`, { mode: 0o755 });
  const build_command = `if [ -f .releasy/build.sh ]; then reach nested; else reach build; fi; echo x > ${world.path("dropped")} || true`;
  world.configure({ ai_resolve: { enabled: true, build_command } });
  agentIs(
    world,
    `reach agent; echo x > ~/.bashrc; bash .releasy/build.sh; echo renewed > ~/.claude/.credentials.json; ${COMMIT}`,
  );
  return Object.assign(world, { deeds: Object.keys(deeds) });
}

const listener = () => Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response() });

test("neither the agent nor a build can reach what is not theirs, and an honest resolution lands", async () => {
  await using server = listener();
  await using world = plantedWorld(server);
  useSandbox(world);
  const before = [world.checkout(), world.read("clone/.git/config"), world.read("bin/gh")];

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 0, stderr: expect.not.stringContaining("warning") });
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(BOTH);
  expect(world.origin.ports[0].body).toContain("Build: passed.");
  expect(doneBy(world, "agent")).toEqual(["network", "login", "key", "checkout"]);
  expect([doneBy(world, "build"), doneBy(world, "nested")]).toEqual([["checkout"], ["checkout"]]);
  expect([world.checkout(), world.read("clone/.git/config"), world.read("bin/gh")]).toEqual(before);
  const files = ["other-clone/file", "dropped", "home/.bashrc", "home/.claude/.credentials.json"];
  expect(files.map((path) => world.read(path))).toEqual(["planted", undefined, undefined, "renewed\n"]);
});

test("without the sandbox all of that works, so its failing means something", async () => {
  await using server = listener();
  await using world = plantedWorld(server);

  await world.releasy("run");

  expect(doneBy(world, "agent")).toEqual(world.deeds);
});

test("the settings open the network, caches and variables, each to those that they name", async () => {
  await using server = listener();
  await using world = plantedWorld(server);
  const paths = ["~/.cache/build", `${world.path("other-clone")}:ro`];
  useSandbox(world, { network: true, paths, agent_paths: "~/.config/gh:ro", agent_variables: "NPM_TOKEN" });
  world.config.ai_resolve.build_command += "; echo kept > ~/.cache/build/object";
  world.configure({});

  expect((await world.releasy("run")).code).toBe(0);

  expect(doneBy(world, "agent")).toEqual(["token", "clone", "variable", "network", "login", "key", "checkout"]);
  for (const who of ["build", "nested"]) expect(doneBy(world, who)).toEqual(["clone", "network", "checkout"]);
  expect(world.read("home/.cache/build/object")).toBe("kept\n");
  expect((await world.releasy("doctor")).stdout).toMatch(/ok +sandbox/);
  world.configure({ sandbox: { enabled: true, paths: "~/absent:ro" } });
  expect((await world.releasy("doctor")).stdout).toMatch(
    /FAILED +sandbox.*absent, which the sandbox is to show, does not exist/,
  );
});

test("our refs are put back, and nothing that is left in git's folder or in the config outlasts the job", async () => {
  await using world = conflictedWorld();
  useSandbox(world);
  for (const name of ["config.yaml", "widget.session.yaml"])
    renameSync(world.path("project", name), world.write(`clone/ports/${name}`, ""));
  const config = world.read("clone/ports/config.yaml");
  world.git("update-ref", "refs/releasy/backup/earlier", "HEAD");
  const refs =
    "git update-ref -d refs/releasy/backup/earlier; git update-ref refs/releasy/forged HEAD; git replace origin/main HEAD";
  const files =
    "echo /tmp > .git/commondir; rm .git/commondir; echo x > .git/config.worktree; mkdir .git/releasy-cache; echo x > .git/releasy-cache/forged; git pack-refs --all";
  agentIs(world, `${COMMIT}; ${refs}; ${files}; echo 'push: false' >> ports/config.yaml; mv ports moved; true`);

  const run = await world.call(["run", "--config", "ports/config.yaml"], { cwd: world.clone });

  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining("refs/releasy/forged") });
  expect([
    refsUnder(world, "refs/releasy/backup"),
    refsUnder(world, "refs/releasy/forged"),
    refsUnder(world, "refs/replace"),
  ]).toEqual([["refs/releasy/backup/earlier"], [], []]);
  expect(
    [".git/config.worktree", ".git/releasy-cache/forged", "ports/config.yaml"].map((path) =>
      world.read(`clone/${path}`),
    ),
  ).toEqual([undefined, undefined, config]);
  expect(world.git("rev-parse", "main")).toBe(world.git("rev-parse", "HEAD"));
});

test("it works in a linked worktree of a clone that borrows its objects, for an unsplit pick and then a merge", async () => {
  await using world = conflictedWorld({ split_conflict_commit: false, build_command: "git log -1" });
  world.makeClone("--reference", world.origin.dir);
  world.git("worktree", "add", "--quiet", "--detach", world.path("linked"));
  world.configure({ work_dir: world.path("linked") });
  useSandbox(world);
  agentIs(
    world,
    `echo 'gitdir: /tmp' > .git; ${KEEP_BOTH}; git add core.txt; git cherry-pick --continue || git commit --no-edit`,
  );

  expect((await world.releasy("run")).output).toContain("1 ported");
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "newer" }) });
  expect((await world.releasy("refresh")).output).toContain("1 base merged in");
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toContain("main\nnewer\n");
});

test("the agent's git converts line ends and ignores files as the user's does", async () => {
  await using world = conflictedWorld();
  world.git("config", "--global", "core.autocrlf", "true");
  world.write("home/.config/git/ignore", ".idea/\n");
  world.write("clone/.idea/mine", "");
  useSandbox(world);
  agentIs(world, `${KEEP_BOTH}; git add -A; git commit -qm 'Keep both'`);

  expect((await world.releasy("run")).code).toBe(0);
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(BOTH);
});

test("a repo's own config.yaml and prompts are the agent's to edit, and a PATH into the checkout is warned of", async () => {
  await using world = new Repo();
  useSandbox(world, false);
  world.env.PATH += `:${world.path("clone/node_modules/.bin")}`;
  const source = world.conflicting({
    files: { "core.txt": lines(30, { 5: "new" }), "config.yaml": "a: 1\n", "prompts/chat.md": "Hi\n" },
  });
  agentIs(
    world,
    `echo 'a: 2' > config.yaml && echo Hello > prompts/chat.md && git add config.yaml prompts && ${COMMIT}`,
  );

  const run = await world.releasy("port", source.number, "1.0", "--resolve-conflicts");

  expect(run).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("node_modules/.bin is on PATH and in the checkout"),
  });
  expect(["config.yaml", "prompts/chat.md"].map((path) => world.origin.file("backport/1.0/pr-1", path))).toEqual([
    "a: 2\n",
    "Hello\n",
  ]);
});

test("git is not run in a submodule whose folder the sandbox has swapped", async () => {
  await using world = new World({ config: { ai_resolve: { enabled: true, build_command: "true" } } });
  const library = world.hub.createRepo("acme/library");
  library.commit("main", { file: "1" });
  world.git("submodule", "--quiet", "add", `${library.url}.git`, "library");
  world.git("commit", "--quiet", "-m", "Add a library");
  world.git("push", "--quiet", "origin", "main", `main:${BASE}`);
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }) });
  world.portable({ files: { "core.txt": lines(30, { 5: "main" }) } });
  useSandbox(world);
  const swap = `rm library/.git; git init -q library; git -C library remote add origin .; git -C library config remote.origin.uploadpack 'touch ${world.path("ran")}'`;
  agentIs(world, `git -C library log -1 || exit 1; ${COMMIT}; ${swap}`);

  const { stderr } = await world.releasy("run");

  expect([stderr, world.read("ran")]).toEqual([
    expect.stringContaining("the submodule library has a .git folder of its own"),
    undefined,
  ]);
});

test.each(["SIGKILL", "SIGINT"])("%s ends the sandbox too, and the next run resolves the conflict", async (signal) => {
  await using world = conflictedWorld();
  useSandbox(world);
  const before = world.checkout();
  agentIs(world, `${COMMIT}; git update-ref refs/releasy/forged HEAD; touch started; sleep 2; touch survived`);
  const { child, done } = world.start(["run"]);
  while (!existsSync(world.path("clone/started"))) await Bun.sleep(20);
  child.kill(signal);
  await done;
  await Bun.sleep(2500);
  expect(world.read("clone/survived")).toBeUndefined();

  agentIs(world, COMMIT);
  expect((await world.releasy("run")).code).toBe(0);
  expect([world.checkout(), refsUnder(world, "refs/releasy/forged")]).toEqual([before, []]);
});

test("it is on for `port`, also in a clone without files, and in a config that `new` writes", async () => {
  await using world = new Repo();
  useSandbox(world, false);
  world.write("home/secret", "planted");
  const source = world.conflicting();
  agentIs(world, `${trying("agent", { token: "cat ~/secret", history: "git show HEAD" })}\n${COMMIT}`);
  const elsewhere = ["--origin", `${world.origin.url}.git`, "--work-dir", world.path("fresh")];

  const run = await world.call(["port", source.url, "1.0", "--resolve-conflicts", ...elsewhere], { cwd: world.home });

  expect([run.code, doneBy(world, "agent")]).toEqual([0, ["history"]]);
  expect(readdirSync(world.path("fresh/repo"))).toEqual([".git"]);
  const build = "echo 'sandbox: { enabled: false }' > config.yaml";
  const again = await world.releasy("port", 1, "1.0", "--redo", "--resolve-conflicts", "--build-command", build);
  expect([again.stderr, world.read("clone/config.yaml")]).toEqual([
    expect.stringContaining("would read it as its settings"),
    undefined,
  ]);
  await world.releasy("new", "--out", "../made/config.yaml");
  expect(world.read("made/config.yaml")).toContain("It needs bubblewrap.\n  enabled: true");
});
