import { expect, test } from "bun:test";
import { mkdirSync, symlinkSync } from "node:fs";
import { World } from "../support/world.ts";

const SESSION = "features: [{id: here, description: D, source_branch: b}]\n";
const found = ({ stdout }) => stdout.includes("here");

test("the config is named by a flag, before or after the command, else by RELEASY_CONFIG, else it is ./config.yaml", async () => {
  await using world = new World({ files: null });
  const named = (name) => world.write(`home/${name}.yaml`, `name: ${name}\nproject: p\norigin: {remote: r}\n`);
  const where = async (args, env) => (await world.call(args, { env })).stdout.match(/(\w+)\.state\.yaml\n$/)?.[1];
  const env = { RELEASY_CONFIG: named("variable") };
  named("flag");

  expect(await where(["where"])).toBe("widget");
  expect(await where(["where"], env)).toBe("variable");
  expect(await where(["--config", "~/flag.yaml", "where"], env)).toBe("flag");
  expect(await where(["where", "--config-file", "../home/flag.yaml"], env)).toBe("flag");
  expect(await world.call(["status"], { cwd: world.home })).toMatchObject({
    code: 1,
    stdout: "",
    stderr: `error: there is no config at ${world.home}/config.yaml\nCreate one with \`releasy new\`, or pass --config. Most commands also work without one, in a clone.\n`,
  });
});

test("the state dir is RELEASY_STATE_DIR, else under XDG_STATE_HOME, else under the home folder", async () => {
  await using world = new World({ files: null });
  const where = async (env) => (await world.call(["where"], { env })).stdout.trim();

  expect(await where({ RELEASY_STATE_DIR: " " })).toBe(world.statePath);
  expect(await where({ XDG_STATE_HOME: "/x" })).toBe("/x/releasy/widget.state.yaml");
  expect(await where({ XDG_STATE_HOME: "/x", RELEASY_STATE_DIR: "~/s" })).toBe(`${world.home}/s/widget.state.yaml`);
});

test("the session lies beside the real config, under the project's or the branch's name, unless it is named", async () => {
  await using world = new World({ files: null, config: { name: "other" } });
  symlinkSync(world.path("project/config.yaml"), world.path("home/config.yaml"));
  const list = (...args) => world.call(["feature", "list", ...args], { cwd: world.home });

  expect((await list()).stderr).toContain(`there is no session file at ${world.project}/other.session.yaml`);
  world.write("project/stable-1.0.session.yaml", SESSION);
  expect(found(await list())).toBe(true);
  world.write("project/other.session.yaml", "");
  expect(await list()).toMatchObject({ code: 0, stdout: expect.stringContaining("no feature") });
  world.configure({ session_file: "sub/s.yaml" });
  world.write("project/sub/s.yaml", SESSION);
  expect(found(await list())).toBe(true);
  world.write("home/mine.yaml", SESSION.replace("here", "mine"));
  expect((await list("--session-file", "mine.yaml")).stdout).toContain("mine");
});

test("work_dir starts at the current directory, gets a clone on demand, and gives way to --work-dir", async () => {
  await using world = new World({ config: { work_dir: "work", push: false } });
  world.portable();
  const run = (...args) => world.call(["run", "--config", "../project/config.yaml", ...args], { cwd: world.home });

  expect((await run("--dry-run", "--work-dir", "../clone")).code).toBe(0);
  expect(world.read("home/work/repo/.git/HEAD")).toBeUndefined();
  expect((await run()).code).toBe(0);
  expect(world.read("home/work/repo/.git/HEAD")).toBe("ref: refs/heads/stable-1.0\n");
});

test("log_file gets both streams of each command under a heading, without the token", async () => {
  await using world = new World({ files: null, config: { log_file: "logs/releasy.log", pushh: true } });
  const start = (...args) => world.call([...args, "--config", "../project/config.yaml"], { cwd: world.home });
  await start("status");
  await start("hold", `https://github.com/acme/${world.env.RELEASY_GITHUB_TOKEN}/pull/1`);
  await start("feature", "enable", "--id", "x");

  const [, ...runs] = world.read("project/logs/releasy.log").split(/={60}\nreleasy session start \d{4}-\S+\n={60}\n/);
  expect(runs).toEqual([
    expect.stringMatching(/^warning: .*pushh: unknown key.*\nwidget .*Nothing is tracked/s),
    expect.stringContaining("Put https://github.com/acme/***/pull/1 on hold"),
    expect.stringContaining("error: there is no feature x"),
  ]);
});

test("a bad file exits 1 with its line and key, and a misspelt key warns with the right one", async () => {
  await using world = new World({ files: null });
  const path = world.write("project/config.yaml", "name: widget\nproject: p\norigin:\n  remot: r\npush: maybe\n");
  expect(await world.releasy("status")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: `warning: ${path}:4: origin.remot: unknown key; did you mean remote?
error: ${path}:3: origin.remote: is required
${path}:5: push: must be true or false, not "maybe"
Fix the setting and run the command again.
`,
  });
  mkdirSync(world.path("folder.yaml"));
  expect((await world.releasy("status", "--config", "../folder.yaml")).stderr).toContain("it is not a regular file");
});

test("the token comes from the first source that has one", async () => {
  await using world = new World();
  const { url } = world.portable();
  world.program("gh", '[ "$*" = "auth token --hostname github.com" ] && echo token-from-gh');
  const sources = [
    ["RELEASY_GITHUB_TOKEN", "token-of-releasy"],
    ["RELEASY_GITHUB_TOKEN_COMMAND", "token-of-command", "echo token-of-command"],
    ["GH_TOKEN", "token-of-gh-variable"],
    ["GITHUB_TOKEN", "token-of-github"],
    ["UNUSED", "token-from-gh"],
  ];
  const env = Object.fromEntries(sources.map(([name, token, value]) => [name, value ?? `${token}\n`]));
  for (const [name, token] of sources) {
    world.hub.tokens = new Map([[token, { login: "maintainer" }]]);
    expect(await world.call(["pr", "add", url], { env })).toMatchObject({ code: 0 });
    expect(world.hub.requests.at(-1).token).toBe(token);
    env[name] = "";
  }

  const failure = async (more) => (await world.call(["pr", "add", url], { env: { ...env, ...more } })).stderr;
  world.program("gh", "exit 1");
  expect(await failure()).toContain("needs a GitHub token, and none was found");
  expect(await failure({ RELEASY_GITHUB_TOKEN_COMMAND: "echo vault is sealed >&2; exit 3" })).toContain(
    "RELEASY_GITHUB_TOKEN_COMMAND failed: vault is sealed",
  );
  expect(await failure({ RELEASY_GITHUB_TOKEN: "Bearer something" })).toContain("holds spaces");
  expect(await failure({ RELEASY_GITHUB_API_URL: "localhost" })).toContain(
    "RELEASY_GITHUB_API_URL must be an http(s) URL",
  );
});

test("the token command runs again when its token expires in the middle of a run", async () => {
  await using world = new World();
  world.portable();
  const current = world.write("token", "the-first-token");
  world.hub.tokens = new Map([["the-first-token", { login: "maintainer" }]]);
  world.hub.before.push(({ kind, token }) => {
    if (kind !== "write" || token !== "the-first-token") return;
    world.write("token", "the-second-token");
    world.hub.tokens = new Map([["the-second-token", { login: "maintainer" }]]);
  });

  const env = { RELEASY_GITHUB_TOKEN: undefined, RELEASY_GITHUB_TOKEN_COMMAND: `echo >> ../calls; cat ${current}` };
  const run = await world.call(["run", "--verbose"], { env });

  expect(run.code).toBe(0);
  expect(world.origin.ports).toHaveLength(1);
  expect(world.hub.requests.filter(({ status }) => status === 401)).toHaveLength(1);
  expect(world.read("calls")).toBe("\n\n");
  expect(run.output).not.toMatch(/the-(first|second)-token/);
});
