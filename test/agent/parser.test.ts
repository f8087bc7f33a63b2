import { expect, test } from "bun:test";
import fc from "fast-check";
import { Account } from "../../lib/agent/backends/backend.ts";
import { claude } from "../../lib/agent/backends/claude.ts";
import { codex } from "../../lib/agent/backends/codex.ts";
import { delimited, fillPrompt } from "../../lib/agent/prompt.ts";
import { lastMarker, missingPrerequisites, notesIn, reasonForGivingUp } from "../../lib/agent/reply.ts";
import { lineReader } from "../../lib/system/lines.ts";

const SEEDED = { seed: 20260105, numRuns: 500 };
const said = (text) => ({ type: "assistant", message: { content: [{ type: "text", text }] } });

function read(output, cuts = [], backend = claude) {
  const account = new Account();
  const reader = lineReader((line) => backend.read(line, "stdout", account));
  const bytes = Buffer.from(output);
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((one, other) => one - other), bytes.length];
  for (const [index, end] of ends.entries()) reader.write(bytes.subarray(ends[index - 1] ?? 0, end));
  reader.end();
  return account;
}

const asLines = (events) => events.map((event) => JSON.stringify(event)).join("\n");
const words = fc.string({ unit: "grapheme", minLength: 1 }).filter((text) => text.trim());
const anything = fc.jsonValue({ maxDepth: 2 });
const nearly = (right) => fc.oneof(right, anything);

test.each([claude, codex])("any output of $name gives a usable account", (backend) => {
  const block = fc.record({ type: nearly(fc.constantFrom("text", "tool_use")), text: anything, input: anything });
  const event = fc.record({
    type: nearly(fc.constantFrom("assistant", "result", "user", "system", "item.completed", "turn.failed")),
    item: nearly(block),
    error: anything,
    message: nearly(fc.record({ content: nearly(fc.array(nearly(block))) })),
    subtype: anything,
    result: anything,
    is_error: anything,
    total_cost_usd: nearly(fc.double()),
  });
  const json = event.map((value) => JSON.stringify(value));
  const cut = fc.tuple(json, fc.nat(200)).map(([line, length]) => line.slice(0, length));
  const line = fc.oneof(json, cut, fc.uint8Array()).map((value) => Buffer.concat([Buffer.from(value), Buffer.of(10)]));
  const property = fc.property(fc.array(line), (lines) => {
    const { narration, costUsd = 0 } = read(Buffer.concat(lines), [], backend);
    expect(Number.isFinite(costUsd) && costUsd >= 0).toBe(true);
    expect([reasonForGivingUp(narration), missingPrerequisites(narration)]).toEqual([undefined, undefined]);
  });
  fc.assert(property, SEEDED);
});

test("words and cost come through once, wherever the chunks end", () => {
  const property = fc.property(
    fc.array(words, { minLength: 1 }),
    fc.nat(9999),
    fc.array(fc.nat()),
    (texts, cents, cuts) => {
      const result = { type: "result", result: texts.at(-1), total_cost_usd: cents / 100 };
      expect(read(asLines([...texts.map(said), result]), cuts)).toMatchObject({
        narration: texts.map((text) => `${text.trimEnd()}\n`).join(""),
        answer: texts.at(-1).trim(),
        costUsd: cents / 100,
      });
    },
  );
  fc.assert(property, SEEDED);
});

test("a verdict counts only as a whole line of the agent's own words", () => {
  const quoting = [
    { type: "user", message: { content: [{ type: "tool_result", content: "UNRESOLVED" }] } },
    { type: "assistant", message: { content: [{ type: "thinking", thinking: "UNRESOLVED" }] } },
    said("Nothing is UNRESOLVED now, and no MISSING_PREREQS: either."),
  ];
  const { narration } = read(asLines(quoting));
  expect([reasonForGivingUp(narration), missingPrerequisites(narration)]).toEqual([undefined, undefined]);
  expect(reasonForGivingUp(read("  UNRESOLVED\r\n").narration)).toBe("the agent gave up (UNRESOLVED)");
  expect(reasonForGivingUp(`UNRESOLVED\n${"more\n".repeat(40)}`)).toBeUndefined();
  expect(lastMarker("DONE\nPARTIAL\nbye\n", ["DONE", "PARTIAL"])).toBe("PARTIAL");
});

test("prerequisites are joined over lines, in any spelling", () => {
  const url = "https://github.com/acme/widget/pull";
  const narration = `MISSING_PREREQS: <${url}/1>, ${url}/2/files\nREASON: why\nMISSING_PREREQS: ${url}/1. #3`;
  expect(missingPrerequisites(narration)).toEqual({ urls: [`${url}/1`, `${url}/2`], commits: [], reason: "why" });
  expect(missingPrerequisites("MISSING_PREREQS:")).toEqual({ urls: [], commits: [] });
  const home = { host: "github.com", owner: "acme", name: "widget" };
  const short = "MISSING_PREREQS: #3, 4 and up/stream#5 `1234abc` https://github.com/acme/widget/commit/fedcba98.";
  expect(missingPrerequisites(short, home)).toEqual({
    urls: [`${url}/3`, `${url}/4`, "https://github.com/up/stream/pull/5"],
    commits: ["1234abc", "fedcba98"],
  });
});

test("endless output is bounded, and its end is still read", () => {
  const { narration } = read(`${`${"x".repeat(999)}\n`.repeat(5000)}UNRESOLVED`);
  expect(narration.length).toBeLessThan(2.1e6);
  expect(reasonForGivingUp(narration)).toBeDefined();
});

test("foreign text can neither leave its fence nor bring placeholders", () => {
  const piece = fc.constantFrom("---END BODY---", "-", "---", "END BODY", "\u0000", "\n", "{other}", "$&");
  const property = fc.property(fc.array(piece), (pieces) => {
    const text = pieces.join("");
    expect(delimited("BODY", text).split("---END BODY---")).toEqual([expect.any(String), ""]);
    expect(fillPrompt("{text}{constructor}", { text, other: "x" })).toBe(`${text}{constructor}`);
  });
  fc.assert(property, SEEDED);
});

test("caveats are read however they are set off, and a reason is found without its key", () => {
  const words = "Caveat: one\n- **Caveat:** two\n**caveat**: one\nCaveat: none.\nThere is no Caveat: here";
  expect(notesIn(words, "Caveat")).toEqual(["one", "two"]);
  expect(reasonForGivingUp("Caveat: it is buggy.\nThe API is gone.\nUNRESOLVED")).toBe(
    "the agent gave up (UNRESOLVED): The API is gone. Also: it is buggy.",
  );
});

test.each([
  ["billing_error", "You're out of usage credits", "lasting"],
  ["rate_limit", "Any new wording", "lasting"],
  ["authentication_failed", "Not signed in", "lasting"],
  ["model_not_found", "There is an issue with the selected model", "lasting"],
  ["overloaded", "Try later", "passing"],
  ["invalid_request", "Prompt is too long", undefined],
])("claude's %s is no model's answer", (error, text, outage) => {
  const result = { type: "result", subtype: "success", is_error: true, result: text };
  expect(read(asLines([{ ...said(text), error }, result]))).toMatchObject({
    began: false,
    narration: "",
    complaint: text,
    outage,
  });
});

test.each([
  ["Quota exceeded. Check your plan and billing details.", "lasting"],
  ["unexpected status 401 Unauthorized: Incorrect API key", "lasting"],
  ["We’re currently experiencing high demand, which may cause temporary errors.", "passing"],
  ["Codex ran out of room in the model's context window.", undefined],
])("codex's failed turn: %s", (message, outage) => {
  expect(read(asLines([{ type: "turn.failed", error: { message } }]), [], codex)).toMatchObject({
    began: false,
    complaint: message,
    outage,
  });
});
