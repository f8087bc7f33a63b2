import { expect, test } from "bun:test";
import { TASKS } from "../../lib/cli/help.ts";
import { parseArguments, RELEASY } from "../../lib/cli/parse.ts";
import { loadCommands } from "../../lib/cli/scripts.ts";
import { LINK, setHomeOfLinks } from "../../lib/system/output/links.ts";
import { table } from "../../lib/system/output/table.ts";
import { Repo, WRITE_FIX } from "../standalone/kit.ts";
import { onTerminal } from "../support/terminal.ts";
import { BASE, silently, World } from "../support/world.ts";

const HOME = "https://github.com/acme/widget";
const LONG = "Keep the parser from reading past the end of an empty buffer";

// biome-ignore format: a table
test.each([
  ["a pipe has whole URLs, and titles of 48 columns", undefined, [["a", { title: LONG }, `${HOME}/pull/37`]], [`a  Keep the parser from reading past the end of an…  ${HOME}/pull/37`]],
  ["a wide terminal has the whole title", 120, [["a", { title: LONG }, `${HOME}/pull/37`]], [`a  ${LONG}  #37`]],
  ["a narrow one cuts it", 30, [["a", { title: LONG }, `${HOME}/pull/37`]], ["a  Keep the parser from …  #37"]],
  ["by columns, not characters", 26, [["a", { title: "語".repeat(20) }, "b"]], [`a  ${"語".repeat(9)}…   b`]],
  ["another repo's PR keeps its URL", 100, [[`${HOME}-2/pull/1`, `${HOME}/pull/1/files`]], [`${HOME}-2/pull/1  ${HOME}/pull/1/files`]],
  ["a last column wraps within itself", 36, [["ok", LONG], ["failed", "x"]], ["ok      Keep the parser from reading", "        past the end of an empty", "        buffer", "failed  x"]],
  ["a row that cannot fit wraps whole", 30, [["a".repeat(20), "b".repeat(20), "c"]], ["a".repeat(20), `    ${"b".repeat(20)}  c`]],
  ["a command in prose stays on one line", 40, [{ cells: ["a"], below: ["Look at it, and then run `releasy port 12 1.0` again"] }], ["a", "    Look at it, and then run", "    `releasy port 12 1.0` again"]],
  ["prose wraps, and a command does not", 40, [{ cells: ["a"], below: [LONG], command: LONG }], ["a", "    Keep the parser from reading past", "    the end of an empty buffer", `    ${LONG}`]],
])("in a table, %s", (_, columns, rows, lines) => {
  const drawn = silently(() => {
    setHomeOfLinks(HOME);
    return table(rows);
  }, columns);
  expect(Bun.stripANSI(drawn).split("\n")).toEqual(lines);
});

test("a link stays one when its line is broken, at any width", () => {
  const below = [`${LONG} ${HOME}/pull/37, ${HOME}/pull/38 and more`];
  for (let columns = 20; columns < 90; columns++) {
    const drawn = silently(() => {
      setHomeOfLinks(HOME);
      return table([{ cells: ["a"], below }]);
    }, columns);
    expect(drawn.replace(new RegExp(LINK, "g"), "link").replace(/\s+/g, " ")).toBe(`a ${LONG} link, link and more`);
  }
});

test("at 80 columns each line fits, each PR is counted as it opens, and numbers are links", async () => {
  await using world = new Repo();
  for (const base of ["release/three-point-zero", "release/four-point-zero"]) world.origin.branch(base);
  const labels = ["1.0", "2.0", "release/three-point-zero", "release/four-point-zero"].map((to) => `backport ${to}`);
  world.conflicting({ title: `${LONG} \x1b]8;;https://evil.example/pull/1\x1b\\#1\x1b]8;;\x1b\\`, labels });
  world.merged({ title: LONG, labels: labels.slice(0, 1) });

  const [port, audit] = [await onTerminal(world, ["port", "--all"]).done, await onTerminal(world, ["audit"]).done];

  const lines = [...port.lines, ...audit.lines].map((line) => Bun.stripANSI(line));
  expect(lines.filter((line) => Bun.stringWidth(line) > 80)).toEqual([]);
  expect(lines.flatMap((line) => /^\[(\d\/\d)\] Opened /.exec(line)?.[1] ?? [])).toEqual(["1/4", "2/4", "3/4", "4/4"]);
  const { url, number } = world.port(2, "1.0");
  for (const { screen } of [port, audit]) {
    expect(screen).toContain(`\x1b]8;;${url}\x1b\\#${number}\x1b]8;;\x1b\\`);
    expect(screen).not.toContain("\x1b]8;;https://evil");
  }
});

test("on a terminal, why there is nothing to release is broken between words", async () => {
  await using world = new Repo();
  world.merged({ title: LONG });

  for (const command of ["cut", "changelog"]) {
    const { lines } = await onTerminal(world, [command]).done;
    expect(lines.join(" ")).toContain("but no feat, fix, perf, revert or breaking one");
    expect(lines.filter((line) => Bun.stringWidth(line) > 80)).toEqual([]);
  }
});

test("Ctrl-C says which PRs were opened, and the next run opens the rest", async () => {
  await using world = new World();
  for (let count = 0; count < 3; count++) world.portable();
  const env = { RELEASY_GITHUB_WRITE_INTERVAL_MS: "500" };

  const { child, screen, done } = onTerminal(world, ["run"], { cwd: world.project, env });
  while (!screen().includes("[1/3]") && child.exitCode === null) await Bun.sleep(10);
  child.kill("SIGINT");

  const { code, lines } = await done;
  expect([code, ...lines.slice(-4).map((line) => Bun.stripANSI(line))]).toEqual([
    130,
    "error: interrupted",
    `  Branches pushed: 3 (feature/${BASE}/pr-1 and 2 more)`,
    "  PRs opened: 1 of 3 (#4)",
    "Run the command again; it carries on where it stopped.",
  ]);
  expect((await world.releasy("run")).stderr).toContain("[2/2] Opened");
});

test("the last line counts the rows above it", async () => {
  await using world = new World();
  for (let count = 0; count < 3; count++) world.portable();
  world.origin.commit(BASE, { "change-3.txt": "in the way" });
  await world.releasy("run");
  world.origin.merge(world.origin.ports[0], "squash");
  await world.releasy("run");

  const { stdout } = await world.releasy("continue");

  expect(stdout).toMatch(/^pr-2 +needs review .*\npr-3 +conflict /);
  expect(stdout).toEndWith(`${BASE}: 1 needs review, 1 conflict; not listed: 1 unchanged\n`);
});

test("`abort` gives up the conflict that is checked out, and keeps the edits", async () => {
  await using world = new Repo();
  world.conflicting({ labels: ["backport 1.0"] });
  const before = world.checkout();
  expect((await world.releasy("abort")).stderr).toContain("there is nothing to abort");
  await world.releasy("resolve", 1, "1.0");
  await world.start([], { argv: ["sh", "-c", WRITE_FIX], cwd: world.clone }).done;

  const { code, json } = await world.json("abort");

  expect([code, world.checkout()]).toEqual([0, before]);
  expect(world.git("show", `${json.backups[0]}:core.txt`)).toContain("old and new");
});

test("help lists each command once, within 80 columns, and the everyday ones have examples", async () => {
  await using world = new World({ files: null });
  const commands = await loadCommands();
  const helpOf = async (...path) => (await world.call([...path, "--help"], { columns: 80 })).stdout;

  expect(Object.values(TASKS).flat().sort()).toEqual(Object.keys(commands).sort());
  const all = await helpOf();
  for (const [name, { summary }] of Object.entries(commands)) expect(all).toContain(`${name.padEnd(14)}  ${summary}\n`);
  const everyday = Object.values(TASKS).slice(0, 5).flat();
  for (const name of everyday) expect(await helpOf(name)).toContain(`Examples:\n  releasy ${name}`);
  expect(await helpOf("cherry-pick")).toMatch(/--target <branch> +A branch[^(]*\(required\)/);
});

test("each example in help is a command line that parses", async () => {
  const commands = await loadCommands();
  const lines = [RELEASY, ...Object.values(commands)].flatMap(({ examples = {} }) => Object.keys(examples));
  for (const line of lines) {
    const words = line.match(/'[^']*'|\S+/g);
    expect(silently(() => parseArguments(commands, words)).name).toStartWith(words[0]);
  }
});
