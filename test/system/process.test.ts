import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import fc from "fast-check";
import { wordsOf } from "../../lib/system/child/words.ts";
import { $ } from "../../lib/system/process.ts";
import { PATH } from "../support/git.ts";
import { World } from "../support/world.ts";

const run = (options) => $({ env: { PATH, HOME: "/nonexistent" }, ...options });
const wordsIn = ({ stdout }) => stdout.toString().split("\0").slice(0, -1);

test("each value reaches the program as one word, and no shell reads it", async () => {
  const awkward = [
    "",
    " ",
    "a b",
    '"',
    "'",
    "\\",
    '\\"',
    "$HOME",
    "$(id)",
    "`id`",
    "*",
    ";",
    "\n",
    "$&",
    '"\\ '.repeat(30_000),
  ];
  const random = fc.sample(fc.string({ unit: "grapheme" }), { seed: 1, numRuns: 200 });
  const words = [...awkward, ...random].filter((word) => !word.includes("\0"));

  expect(wordsIn(await run()`printf ${"%s\\0"} ${words}`)).toEqual(words);
  expect(wordsIn(await run()`printf ${"%s\\0"} --a=${"b c"}..${7} ${[]} $HOME`)).toEqual(["--a=b c..7", "$HOME"]);
});

test("bytes that are not UTF-8 go in and come out as they are", async () => {
  const input = Buffer.from([0xff, 0, 0xe9, 13]);
  expect((await run({ input })`cat`).stdout).toEqual(input);
});

test("a program that does not exist gives exit code 127", async () => {
  const stderr = expect.stringMatching(/^cannot start no-such-program: /);
  expect(await run()`no-such-program`).toMatchObject({ exitCode: 127, stderr });
});

test.each([
  [wordsOf`log  --format=${"%h %s"}\n ${["a", "b"]}`, ["log", "--format=%h %s", "a", "b"]],
  [wordsOf`diff ${"a"}..${7}^ ${[]} ${""} --`, ["diff", "a..7^", "", "--"]],
  [wordsOf`x${["a", "b"]}y`, ["xa", "by"]],
])("a template has the words %j", (words, wanted) => {
  expect(words).toEqual(wanted);
});

test("a folder that does not exist, or a file that is not executable, gives exit code 127", async () => {
  const failure = { exitCode: 127, stderr: expect.stringMatching(/^cannot start /) };
  expect(await run({ cwd: "/nonexistent" })`true`).toMatchObject(failure);
  expect(await run()`${import.meta.path}`).toMatchObject(failure);
});

test("the program gets exactly the variables that are given, and the shell runs no start-up file", async () => {
  await using world = new World({ files: null });
  world.write("home/.bashrc", "export FROM_THE_SHELL=1; echo read >&2\n");
  const usual = { PATH, HOME: world.path("home") };
  const awkward = {
    ...{ BASH_ENV: world.path("home/.bashrc"), SHELLOPTS: "xtrace", "BASH_FUNC_exec%%": "() { echo called; }" },
    ...{ PWD: "/elsewhere", SHLVL: "0", PS1: "$ ", LC_ALL: "xx_XX", SSH_CLIENT: "::1 1 22" },
    "npm_config_@scope:registry": "a b",
  };

  for (const env of [usual, { ...usual, ...awkward }]) {
    const { stdout, stderr } = await $({ env: { ...env, UNSET: undefined }, input: "x" })`env`;
    const wanted = Object.entries(env).map(([name, value]) => `${name}=${value}`);
    expect([stdout.toString().trim().split("\n").sort(), stderr]).toEqual([wanted.sort(), ""]);
  }
});

test("a program whose path has = in it is started, in the process that `onStart` names", async () => {
  await using world = new World({ files: null });
  world.write("os=linux/program", "#!/bin/sh\necho $$\n");
  chmodSync(world.path("os=linux/program"), 0o755);
  const pids = [];

  const { stdout } = await run({ cwd: world.root, onStart: (pid) => pids.push(pid) })`os=linux/program true`;
  expect([Number(stdout)]).toEqual(pids);
});

test("a program may end without reading its input", async () => {
  expect((await run({ input: Buffer.alloc(2 ** 23) })`true`).exitCode).toBe(0);
});

test("output that is taken as it comes is not collected", async () => {
  const taken = { stdout: "", stderr: "" };
  const onOutput = (chunk, stream) => (taken[stream] += chunk);

  const { stdout, stderr } = await run({ onOutput })`sh -c ${"printf out; printf err >&2"}`;
  expect([taken, stdout.length, stderr]).toEqual([{ stdout: "out", stderr: "err" }, 0, ""]);
});

// In both, the child holds the pipes, so the result comes only once the child has ended too.
test("the timeout stops a program and its children", async () => {
  const result = await run({ timeoutMs: 100 })`sh -c ${"sleep 600 & wait"}`;
  expect(result).toMatchObject({ timedOut: true, exitCode: 128 });
});

test("`reap` kills the children that a program leaves running", async () => {
  expect(await run({ reap: true })`sh -c ${"sleep 600 &"}`).toMatchObject({ timedOut: false, exitCode: 0 });
});
