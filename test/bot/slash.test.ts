import { expect, test } from "bun:test";
import fc from "fast-check";
import { COMMANDS } from "../../bot/slash/commands.ts";
import { COMMENT_LIMIT, findCommand, helpText, parseCommand } from "../../bot/slash/parse.ts";

test.each([
  ["alone", "/releasy run"],
  ["with CRLF", "Thanks!\r\n/releasy run\r\nBye"],
  ["with spaces behind it", "/releasy   run  \n"],
  ["after a quote", "> why?\n\n/releasy run"],
  ["after a code block", "```\n/releasy skip\n```\n/releasy run"],
  ["above a quoted one", "/releasy run\n\n> /releasy skip"],
])("a command counts %s", (_, body) => {
  expect(findCommand(body)).toEqual({ line: "/releasy run" });
});

test.each([
  ["in a quote", "> /releasy run"],
  ["on a quote's second line", "> She wrote:\n/releasy run"],
  ["in a code block", "```sh\n/releasy run\n```"],
  ["in a code block with CRLF", "~~~\r\n/releasy run\r\n~~~"],
  ["in an indented fence", "  ```\n/releasy run\n  ```"],
  ["in an unclosed fence", "````\n```\n/releasy run"],
  ["in indented code", "    /releasy run"],
  ["in inline code", "`/releasy run`"],
  ["in inline code over several lines", "try `\n/releasy run\n` later"],
  ["mid-sentence", "You could try /releasy run here"],
  ["in a hidden comment", "Looks fine <!--\n/releasy run\n-->"],
  ["in <pre>", "<pre>\n/releasy run\n</pre>"],
  ["in <blockquote>", "<blockquote>\n\n/releasy run\n\n</blockquote>"],
  ["folded away", "<details>\n\n/releasy run\n\n</details>"],
  ["in a link's title", '[see](https://example.com "\n/releasy run\n")'],
  ["as part of a longer word", "/releasy-bot run"],
])("a command does not count %s", (_, body) => {
  expect(findCommand(body)).toBeUndefined();
});

test("two commands, a long command and a long comment are refused", () => {
  const padded = (length) => "/releasy run\n".padEnd(length, "x");
  expect(findCommand("/releasy run\n/releasy skip").problem).toBe("Write one command per comment.");
  expect(findCommand(`/releasy port ${"x ".repeat(500)}`).problem).toContain("1000 characters");
  expect(findCommand(padded(COMMENT_LIMIT)).problem).toBeUndefined();
  expect(findCommand(padded(COMMENT_LIMIT + 1)).problem).toContain("20000 characters");
  expect(findCommand("x".repeat(1_000_000))).toBeUndefined();
});

test("reads bases, values and quotes", () => {
  expect(parseCommand("/releasy PORT stable-1.0, release/2 stable-1.0 --project=widget")).toMatchObject({
    name: "port",
    bases: ["stable-1.0", "release/2"],
    project: "widget",
    flags: [],
  });
  expect(parseCommand("/releasy refresh --all --merge-target")).toMatchObject({ all: true, flags: ["--merge-target"] });
  expect(parseCommand("/releasy hold --reason “--config it's $(late)”").flags).toEqual([
    "--reason=--config it's $(late)",
  ]);
  for (const line of ["/releasy", "/releasy --help", "/releasy run --help"])
    expect(parseCommand(line).name).toBe("help");
});

test.each([
  ["run --config /tmp/other.yaml", "`--config` is not allowed"],
  ["run --work-dir=/tmp", "is not allowed"],
  ["run --only pr-9", "is not allowed"],
  ["run --merge-target=--verbose", "is not allowed"],
  ["run --merge", "is not allowed"],
  ["run -- --all", "is not allowed"],
  ["run please!?", "is not the name of a branch"],
  ["port 1.0,--all", "is not the name of a branch"],
  ["prot 1.0", "Did you mean `/releasy port`?"],
  ["refresh --stateless --origin git@example.com:x/y", "is not allowed"],
  ["address-review --claude-command sh", "is not allowed"],
  ["address-review --reviewer mallory", "is not allowed"],
  ["analyze-fails --prompt-file notes.md", "is not allowed"],
  ["skip --all", "is not allowed"],
  ["run --project ../widget", "needs a valid value"],
  ["run --project", "needs a valid value"],
  ["port --head abc123", "needs a valid value"],
  ["port ../main", "not the name of a branch"],
  ["run --all --all", "given twice"],
  ["clear", "no command"],
  ["constructor", "no command"],
])("refuses /releasy %s", (words, refusal) => {
  expect(parseCommand(`/releasy ${words}`)).toContain(refusal);
});

test("the help names each command, and gives none", () => {
  for (const name of Object.keys(COMMANDS)) expect(helpText()).toContain(`/releasy ${name}`);
  expect(findCommand(helpText())).toBeUndefined();
});

const seeded = { seed: 4, numRuns: 1500 };
const anyText = fc.string({ unit: "binary", maxLength: 12 });
const FLAGS = [...new Set(Object.values(COMMANDS).flatMap(({ flags }) => flags)), "--project", "--config"];

test("whatever is typed, a script gets only flags from the allowlist", () => {
  const word = fc.oneof(fc.constantFrom(...FLAGS, '"', "=", "“a b”", "widget", "--", "/etc/x"), anyText);
  const words = fc.array(fc.tuple(fc.constantFrom(" ", " ", "", "="), word), { maxLength: 4 });
  let accepted = 0;
  const property = fc.property(fc.constantFrom(...Object.keys(COMMANDS)), words, (name, rest) => {
    const request = parseCommand(`/releasy ${name} ${rest.flat().join("")}`);
    if (typeof request === "string") return void expect(findCommand(request)).toBeUndefined();
    accepted += request.flags.length;
    for (const flag of request.flags)
      expect(request.command.flags).toContain(flag.replace(/^--reason=.+/s, "--reason"));
  });
  fc.assert(property, { ...seeded, numRuns: 5000 });
  expect(accepted).toBeGreaterThan(20);
});

const MARKUP = [
  "\n",
  "\n\n",
  "\r\n",
  "```",
  "~~~",
  "`",
  "> ",
  "    ",
  "<!--",
  "-->",
  "<pre>",
  "</code>",
  "[",
  "](",
  "\0",
  "\ud800",
];
const comments = fc
  .array(fc.oneof(fc.constantFrom(...MARKUP), fc.constant("\n/releasy run "), anyText), { maxLength: 12 })
  .map((pieces) => pieces.join(""));

test("whatever a comment holds, what is kept of it can be stored, and quoting or fencing it disarms it", () => {
  const property = fc.property(comments, (body) => {
    const line = findCommand(body)?.line ?? "";
    expect(line.isWellFormed() && !/\p{Cc}/u.test(line)).toBe(true);
    expect(findCommand(body.replace(/^/gm, "> "))).toBeUndefined();
    const fence = "`".repeat(body.length + 3);
    expect(findCommand(`${fence}\n${body}\n${fence}`)).toBeUndefined();
  });
  fc.assert(property, seeded);
});

test("markup that is repeated up to the limit does not hang the parser", () => {
  for (const piece of [...MARKUP, "*a ", "<", "<b>", "[a](", "- ", '"', "|a", "\n/releasy"]) {
    const noise = piece.repeat(Math.floor((COMMENT_LIMIT - 20) / piece.length));
    expect(findCommand(`/releasy run\n\n${noise}`).line).toBe("/releasy run");
    expect(parseCommand(`/releasy run -x${noise}`)).toContain("is not allowed");
  }
});
