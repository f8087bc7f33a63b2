import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseWording } from "../../lib/review/replies.ts";
import { parseSince } from "../../lib/review/select.ts";

const SEEDED = { seed: 20260105, numRuns: 500 };
const block = (name, text) => `---BEGIN ${name}---\n${text}\n---END ${name}---`;

test("the last whole block of a name counts, and only for a comment that exists", () => {
  const narration = [
    block("REPLY #1", "A draft."),
    block("REPLY #1", "Done in\n\n    code"),
    "---BEGIN REPLY #2---\nnever closed",
    block("REPLY #3", " "),
    block("REPLY #4", "There is no such comment."),
    `I will write ${block("REPLY #2", "inside a line")}`,
    block("SUMMARY", "All good.").replaceAll("\n", "\r\n"),
  ].join("\n");
  expect(parseWording(narration, 3)).toEqual({ replies: new Map([[1, "Done in\n\n    code"]]), summary: "All good." });
});

test("replies come through whatever is said around them", () => {
  const prose = fc.string({ unit: "grapheme" });
  const debris = fc.constantFrom("---BEGIN REPLY #9---", "---END REPLY #8---", "---BEGIN SUMMARY---", "DONE", "");
  const noise = fc.array(fc.oneof(prose, debris)).map((lines) => lines.join("\n"));
  const reply = fc.tuple(fc.integer({ min: 1, max: 7 }), prose, noise);
  const property = fc.property(noise, fc.array(reply), (opening, replies) => {
    const blocks = replies.flatMap(([number, text, after]) => [block(`REPLY #${number}`, `a${text}z`), after]);
    const expected = replies.filter(([number]) => number <= 5).map(([number, text]) => [number, `a${text}z`]);
    expect(parseWording([opening, ...blocks].join("\n"), 5)).toEqual({
      replies: new Map(expected),
      summary: undefined,
    });
  });
  fc.assert(property, SEEDED);
});

test.each([
  ["2026-05-01", "2026-05-01T00:00:00Z"],
  ["2026-05-01 12:30", "2026-05-01T12:30:00Z"],
  ["2026-05-01T12:30:00+02:00", "2026-05-01T10:30:00Z"],
  ["2026-05-01T12:30:00.250000-0100", "2026-05-01T13:30:00.250Z"],
])("--since %s", (given, instant) => expect(parseSince(given)).toEqual({ instant: Date.parse(instant) }));

test.each(["", "7", "yesterday", "2026-02-30", "2026-05-01T25:00", "https://github.com/acme/widget/pull/1"])(
  "--since '%s' is refused",
  (given) => expect(() => parseSince(given)).toThrow("--since"),
);
