// No flag or argument takes an empty value, unless its description gives that a meaning.
import { afterAll, expect, test } from "bun:test";
import { flagName, globalFlags } from "../../lib/cli/flags.ts";
import { loadCommands } from "../../lib/cli/scripts.ts";
import { World } from "../support/world.ts";

const world = new World({ files: null });
afterAll(() => world[Symbol.asyncDispose]());

const leavesOf = (commands, path = []) =>
  Object.entries(commands).flatMap(([name, { commands: inner, flags }]) =>
    inner ? leavesOf(inner, [...path, name]) : { path: [...path, name], flags },
  );

/** Each place of a command where a value can go: its arguments in order, then its flags. */
function placesOf(flags) {
  const entries = Object.entries(flags);
  const positional = entries.filter(([, { kind, plain }]) => kind === "argument" || plain);
  const named = entries.filter(([, { kind }]) => kind === "value");
  const required = (except) =>
    named.flatMap(([key, flag]) => (flag.required && !except.includes(flag) ? [`--${flagName(key)}`, "1"] : []));
  return [
    ...positional.map(([, flag], index) => ({
      flag,
      name: flag.plain ? `[${flag.plain}]` : flag.value,
      args: (value) => [...Array(index).fill("1"), value, ...required(positional.map(([, one]) => one))],
    })),
    ...named.map(([key, flag]) => ({
      flag,
      name: `--${flagName(key)}`,
      args: (value) => [
        ...positional.flatMap(([, one]) => (one.kind === "argument" && one.value.startsWith("<") ? "1" : [])),
        ...required([flag]),
        `--${flagName(key)}`,
        value,
      ],
    })),
  ];
}

const commands = leavesOf(await loadCommands()).map(({ path, flags }) => ({
  command: path.join(" "),
  path,
  places: placesOf({ ...globalFlags, ...flags }),
}));

test.each(commands)("$command refuses each empty value, and names its place", async ({ path, places }) => {
  for (const { flag, name, args } of places.filter(({ flag }) => !flag.mayBeEmpty)) {
    const { code, json } = await world.releasy(...path, ...args(""), "--json");
    const complaint = flag.parser ? `must be ${flag.parser.expects}` : "is empty";
    const words = flag.choices ? `${name} ${flag.value}' argument '' is invalid` : `${name} ${complaint}`;
    expect([code, json.error.message]).toEqual([2, expect.stringContaining(words)]);
  }
  expect(world.hub.requests).toEqual([]);
});

test.each([
  [["cut", "--branch=", "--execute"], "--branch is empty"],
  [["new", "--label", " "], "--label is empty"],
  [["port", "1", "1.0", ""], "the argument [branch...] is empty"],
  [["refresh", "--address-review", "--reviewer", "", "--reviewer", "bob"], "--reviewer is empty"],
  [["--config", "", "status"], "--config is empty"],
])("%j is refused too", async (args, message) => {
  expect(await world.releasy(...args)).toMatchObject({
    code: 2,
    stderr: `error: ${message}\nGive it a value, or leave it out.\n`,
  });
});

test("only `bot setup --repos` may be empty, as its description says", async () => {
  const allowed = commands.flatMap(({ command, places }) =>
    places.flatMap(({ flag, name }) => (flag.mayBeEmpty ? [[command, name, flag.description]] : [])),
  );
  expect(allowed).toEqual([["bot setup", "--repos", expect.stringContaining("may be empty")]]);

  const setup = await world.releasy("bot", "setup", "--url", "https://bot.example.com", "--repos", "", "--dry-run");
  expect(setup.code).toBe(0);
});
