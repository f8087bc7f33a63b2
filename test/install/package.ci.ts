import { afterAll, beforeAll, expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runGit } from "../support/git.ts";
import { BASE, ROOT, World } from "../support/world.ts";
import { plantBunSettings } from "./hostile.ts";

const dir = mkdtempSync(join(tmpdir(), "releasy-install-"));
const [tools, source] = [join(dir, "tools"), join(dir, "source")];
afterAll(() => rmSync(dir, { recursive: true, force: true }), 120_000);

/** npm keeps this machine's settings, which say where its registry is, but sees no Bun. */
function runNpm(cwd, args, first = []) {
  const others = process.env.PATH.split(":").filter((path) => !Bun.which("bun", { PATH: path }));
  const env = { ...process.env, PATH: [...first, ...others, tools].join(":") };
  const result = Bun.spawnSync([Bun.which("npm", env), ...args, "--no-audit", "--no-fund"], { cwd, env });
  if (result.exitCode !== 0) throw new Error(`npm ${args.join(" ")}: ${result.stderr}`);
  return { stdout: result.stdout.toString().trim(), stderr: result.stderr.toString() };
}

const npm = (cwd, ...args) => runNpm(cwd, args).stdout;

beforeAll(() => {
  mkdirSync(tools);
  for (const name of ["node", "git"]) symlinkSync(Bun.which(name), join(tools, name));
  const files = runGit(ROOT, [
    "-c",
    "safe.directory=*",
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  ]).split("\0");
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(source, file));
  for (const args of [
    ["init", "--quiet"],
    ["add", "--all"],
    ["commit", "--quiet", "-m", "Source"],
  ])
    runGit(source, args);
});

const tarball = () => join(dir, npm(source, "pack", "--pack-destination", dir).split("\n").at(-1));

function globally(...args) {
  const prefix = mkdtempSync(join(dir, "global-"));
  npm(dir, "install", "--global", "--prefix", prefix, ...args);
  return join(prefix, "bin/releasy");
}

function locally(world, ...args) {
  world.write("clone/package.json", "{}");
  npm(world.clone, "install", ...args);
  return world.path("clone/node_modules/.bin/releasy");
}

test.each([
  ["globally from the tarball", () => globally(tarball())],
  ["globally from a git URL, without install scripts", () => globally("--ignore-scripts", `git+file://${source}`)],
  [
    "into the ported repo from the tarball, without install scripts",
    (world) => locally(world, "--ignore-scripts", tarball()),
  ],
  ["into the ported repo from a git URL", (world) => locally(world, `git+file://${source}`)],
])("installed %s, releasy ports a PR with only Node and git on PATH", async (_, install) => {
  await using world = new World();
  world.portable({ labels: [`port-${BASE}`] });
  const argv = [install(world)];
  plantBunSettings(world, "clone");
  const env = { PATH: tools, BUN_RUNTIME_TRANSPILER_CACHE_PATH: undefined };
  const releasy = (...args) => world.start(args, { argv, env, cwd: world.clone }).done;

  expect(await releasy("--help")).toMatchObject({ code: 0, stderr: "", stdout: expect.stringContaining("doctor") });
  expect((await releasy("new", "--name", "widget", "--target-branch", BASE)).code).toBe(0);
  world.write("clone/config.yaml", world.read("clone/config.yaml").replace("push: false", "push: true"));
  expect(await releasy("doctor")).toMatchObject({ code: 0, stderr: "" });
  expect(await releasy("run")).toMatchObject({ code: 0 });

  expect(world.origin.ports).toHaveLength(1);
  expect(world.entries["pr-1"].status).toBe("needs_review");
  expect(world.read("hijacked")).toBeUndefined();
});

test("on Node 22, it installs without a warning, and no package of it has an install script", () => {
  const prefix = mkdtempSync(join(dir, "global-"));
  const args = ["install", "--global", "--loglevel=warn", "--prefix", prefix, tarball()];

  expect(runNpm(dir, args, [process.env.SUPPORTED_NODE]).stderr).toBe("");
  expect(Bun.spawnSync([join(prefix, "bin/releasy"), "--version"], { env: { PATH: tools } }).exitCode).toBe(0);
  const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
  expect(Object.keys(packages).filter((name) => packages[name].hasInstallScript)).toEqual([]);
});

test("a checkout without its dev dependencies has node_modules/.bin/bun, with which services start the bot", () => {
  npm(source, "ci", "--omit=dev");
  const started = Bun.spawnSync(["node_modules/.bin/bun", "bot/main.ts", "--help"], { cwd: source, env: {} });
  expect(started.stdout.toString()).toStartWith("Usage: bun bot/main.ts");
});
