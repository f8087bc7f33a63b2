import { expect, test } from "bun:test";
import fc from "fast-check";
import { $ } from "../../lib/system/process.ts";
import { PATH } from "../support/git.ts";

const run = (options) => $({ env: { PATH }, ...options });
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
