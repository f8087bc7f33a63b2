import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { TOKEN } from "../support/github/server.ts";
import { onTerminal } from "../support/terminal.ts";
import { BASE, ROOT, World } from "../support/world.ts";

const RELEASY = join(ROOT, "bin/releasy");

test("--version and help go to stdout; a usage error exits 2", async () => {
  await using world = new World({ files: null });

  expect(await world.releasy("--version")).toMatchObject({ code: 0, stdout: `releasy, version ${version}\n` });
  expect(await world.releasy("--help")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Port the selected PRs"),
  });
  expect(await world.releasy("run", "--help")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("--no-retry-failed"),
  });
  expect(await world.releasy("rnu")).toMatchObject({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining("Did you mean run?"),
  });
  expect(await world.releasy("run", "--dry")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("unknown option '--dry'"),
  });
  expect(await world.releasy()).toMatchObject({ code: 2, stderr: expect.stringContaining("Usage:") });
  expect((await world.releasy("run", "--onto", "1", "extra", "--json")).json).toMatchObject({
    ok: false,
    error: { code: "usage" },
  });
});

test("global flags work on either side of the command, and a script runs alone", async () => {
  await using world = new World({ files: null });
  const config = world.path("project/config.yaml");
  const where = (args, options) => world.start(args, { cwd: world.home, ...options }).done.then(({ output }) => output);

  const answers = await Promise.all([
    where(["--config", config, "where"]),
    where(["where", `--config-file=${config}`]),
    where(["where"], { env: { RELEASY_CONFIG: config } }),
    where(["--config", config], { argv: [process.execPath, join(ROOT, "scripts/where.ts")] }),
  ]);

  expect(answers).toEqual(Array(4).fill(`${world.statePath}\n`));
});

test("results go to stdout and progress to stderr; --quiet drops the progress and --verbose adds to it", async () => {
  await using world = new World();
  world.portable();

  const plain = await world.releasy("run", "--dry-run");
  const quiet = await world.releasy("run", "--dry-run", "--quiet");
  const verbose = await world.releasy("run", "--dry-run", "--verbose");

  expect(plain.stderr).toBe("Reading PRs from GitHub\nFetching origin\nPicking 1 unit\n");
  expect([quiet.stdout, quiet.stderr]).toEqual([plain.stdout, ""]);
  expect(verbose.stderr).toContain("$ git merge-tree --stdin");
  expect(verbose.stderr).toContain("/graphql → 200");
});

test("a terminal gets colour and one redrawn progress line, unless it asks for no colour", async () => {
  await using world = new World();
  world.portable();
  const screenOf = async (args, env) =>
    (await onTerminal(world, ["run", "--dry-run", ...args], { cwd: world.project, env }).done).screen;

  const coloured = await screenOf([]);
  expect(coloured).toContain("\x1b[32mclean");
  expect(coloured).toContain("\r\x1b[KFetching origin\r\x1b[K");
  for (const screen of [await screenOf(["--no-color"]), await screenOf([], { NO_COLOR: "1" })])
    expect(screen).toContain("pr-1  clean  ");
});

test("a closed pipe is no error", async () => {
  await using world = new World();
  world.portable();

  await world.start([`(${RELEASY} run 2>&1; echo $? > code) | true`], { argv: ["sh", "-c"] }).done;

  expect([world.read("project/code"), world.origin.ports.length]).toEqual(["0\n", 1]);
});

test("the token is masked wherever it turns up", async () => {
  await using world = new World({ config: { log_file: "releasy.log" } });
  world.portable({ body: `Leaked ${TOKEN}` });
  world.portable();
  world.origin.hook("update", `case $1 in *pr-2) echo "denied for ${TOKEN} at https://me:hunter2@host/"; exit 1; esac`);

  const run = await world.releasy("run", "--verbose", "--json");

  expect(run.json.units[1].detail).toContain("denied for *** at https://me:***@host/");
  expect(run.output + world.read("project/releasy.log") + world.origin.ports[0].body).not.toContain(TOKEN);
  expect(world.entries["pr-2"].last_error).not.toContain(TOKEN);
});

test("Ctrl-C stops git, saves the state, frees the lock and exits 130", async () => {
  await using world = new World();
  world.portable();
  world.watchGit({ push: `sleep 100 & echo $! > ${world.path("sleeper")}; wait` });

  const { child, done } = world.start(["run"]);
  while (!world.read("sleeper")) await Bun.sleep(20);
  child.kill("SIGINT");

  expect(await done).toMatchObject({ code: 130, stderr: expect.stringContaining("interrupted") });
  expect(world.entries["pr-1"].status).toBe("branch_created");
  expect(existsSync(world.statePath.replace("state.yaml", "lock"))).toBe(false);
  world.watchGit();
  expect((await world.releasy("run")).code).toBe(0);
  expect(world.origin.ports).toHaveLength(1);
});

test("writes are paced by RELEASY_GITHUB_WRITE_INTERVAL_MS", async () => {
  await using world = new World();
  world.portable();
  let beforeWrites = 0;
  world.hub.after.push(({ kind }) => {
    if (kind === "read") beforeWrites = Date.now();
  });

  await world.call(["run"], { env: { RELEASY_GITHUB_WRITE_INTERVAL_MS: "300" } });

  expect(world.hub.writes).toHaveLength(3);
  expect(world.hub.writes[2].at - beforeWrites).toBeGreaterThanOrEqual(595);
});

test("a git that is too old is named as the cause", async () => {
  await using world = new World();
  world.program("git", "echo 'error: unknown switch z\nusage: git cat-file' >&2; exit 129");

  expect((await world.releasy("run")).stderr).toEndWith(
    "unknown switch z\nRelEasy needs git 2.39 or later; `releasy doctor` checks that.\n",
  );
});

test.each([
  ["JSON", ["--json"], (text) => JSON.parse(text).units.length],
  ["text", ["--all"], (text) => text.match(/^ +pr-\d+$/gm).length],
])("1 MB of %s reaches a reader that starts late, whole", async (_, flags, countUnits) => {
  await using world = new World({ files: null });
  const unit = { status: "skipped", skip_reason: "long ".repeat(1000) };
  const features = Object.fromEntries(Array.from({ length: 250 }, (_, index) => [`pr-${index}`, unit]));
  world.write(world.statePath, JSON.stringify({ last_run: { features } }));
  // The reader waits until the first byte is there, and then long enough for a command that does not wait to end.
  const script = '("$0" status "$@"; echo "exit $?" >&2) | (dd bs=1 count=1 2>/dev/null; sleep 0.5; cat)';

  const { stdout, stderr } = await world.start([], { argv: ["sh", "-c", script, join(ROOT, "bin/releasy"), ...flags] })
    .done;

  expect(stdout.length).toBeGreaterThan(2 ** 20);
  expect([countUnits(stdout), stderr]).toEqual([250, "exit 0\n"]);
});

const PR = "https://github.com/acme/widget/pull/1";

test.each([
  [`run --only pr-1 --force`, "--force needs --redo"],
  [`run --redo`, "--redo needs --only or --pr"],
  [`run --only pr-1 --pr ${PR}`, "--only and --pr cannot be used together"],
  [`run --pr one`, "--pr: one is not the URL of a PR"],
  [`refresh --only https://example.com/1`, "--only: https://example.com/1 is not the URL of a PR"],
  [`refresh --no-post-comment`, "--no-flaky-check and --[no-]post-comment need --analyze-fails"],
  [`refresh --reviewer bob`, "--reviewer needs --address-review"],
  [`refresh --stateless`, "--stateless needs --pr"],
  [`refresh --timeout 0`, "--timeout needs --stateless"],
  [`address-review --pr ${PR} --post-summary-comment`, "--post-summary-comment needs --stateless"],
  [`analyze-fails --only pr-1 --stateless`, "--only cannot be used with --pr or --stateless"],
  [`discover-deps --deps-file a --no-write`, "--deps-file and --no-write cannot be used together"],
  [`discover-deps --pr ${PR} --limit 1`, "--pr and --limit cannot be used together"],
  [`cut --execute --dry-run`, "--execute and --dry-run cannot be used together"],
])("%s is a usage error", async (line, message) => {
  await using world = new World({ files: null });
  const { code, json } = await world.releasy(...line.split(" "), "--json");
  expect([code, json.command, json.error.message]).toEqual([2, line.split(" ")[0], message]);
});

test("--no-post-summary-comment is taken without --stateless", async () => {
  await using world = new World();
  const { url } = world.origin.openPr({ base: BASE, files: { a: "a" } });
  const run = await world.releasy("address-review", "--pr", url, "--reviewer", "bob", "--no-post-summary-comment");
  expect(run.code).toBe(0);
});
