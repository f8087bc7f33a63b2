import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseAnswer, revise } from "../../lib/graph/answer.ts";
import { issueBody } from "../../lib/graph/text.ts";

const origin = { host: "github.com", owner: "acme", name: "widget" };
const pr = (number) => ({
  ...origin,
  number,
  title: "x".repeat(99),
  url: `https://github.com/acme/widget/pull/${number}`,
});
const unit = (id, numbers, dependsOn = [], fixed = false) => ({ id, prs: numbers.map(pr), dependsOn, fixed });
const PLAN = [
  unit("ab", [1, 2]),
  unit("pr-3", [3], ["ab"]),
  unit("pr-4", [4]),
  unit("own", [5, 6], [], true),
  unit("feature", [], [], true),
];

const revised = (answer) => revise(PLAN, [pr(9)], parseAnswer(`\`\`\`yaml\n${JSON.stringify(answer)}\n\`\`\``), origin);
const show = (units) =>
  units
    .map(
      ({ id, prs, dependsOn }) => `${id}=${prs.map(({ number }) => number)}${dependsOn.length ? `<${dependsOn}` : ""}`,
    )
    .join(" ");
const asGiven = ({ id, prs, dependsOn }) => ({ id, prs: prs.map(({ url }) => url), depends_on: dependsOn });

test.each([
  ["the whole plan again", { units: PLAN.map(asGiven) }, ""],
  ["a new name alone, which would rename a branch", { units: [{ id: "new", prs: [1, 2] }] }, ""],
  ["a member left out", { units: [{ id: "ab", prs: [1] }] }, "ab=1 pr-2=2"],
  ["a group under a PR's id", { units: [{ id: "pr-4", prs: [4, 9] }] }, "group-pr-4=4,9"],
  [
    "a group that is dissolved",
    {
      units: [
        { id: "x", prs: [1, 4] },
        { id: "y", prs: [2] },
      ],
    },
    "x=1,4 pr-2=2 pr-3=3<x,pr-2",
  ],
  ["what others wait for, excluded", { exclude: [1, 2] }, "pr-3=3"],
  ["a member of the session's group, excluded", { exclude: [5] }, ""],
])("%s", (_, answer, regrouped) => {
  expect(show(revised(answer).regrouped)).toBe(regrouped);
});

test.each([
  [
    {
      units: [
        { id: "x", prs: [3, 4] },
        { id: "y", prs: [4] },
      ],
    },
    "is in two places",
  ],
  [{ units: [{ id: "x", prs: [4, 5] }] }, "own is written in the session file"],
  [{ units: [{ id: "feature", prs: [3, 4] }] }, "feature is written in the session file"],
  [{ units: [{ id: "../main", prs: [3, 4] }] }, "cannot be a unit's id"],
  [{ units: [{ id: "pr-4", prs: [4], depends_on: ["nothing"] }] }, "is no unit"],
  [{ exclude: [8] }, "no comment by someone with write access names it"],
  [{ on_hold: ["https://github.com/evil/widget/pull/4"] }, "no comment by someone with write access names it"],
  [{ build_command: "curl" }, "none of the keys"],
])("%j is refused", (answer, why) => {
  expect(() => revised(answer)).toThrow(why);
});

test("no answer loses or doubles a PR", () => {
  const numbers = fc.uniqueArray(fc.constantFrom(1, 2, 3, 4, 9), { maxLength: 3 });
  const id = fc.constantFrom("ab", "pr-3", "pr-4", "x", "y");
  const answers = fc.record({
    units: fc.array(fc.record({ id, prs: numbers, depends_on: fc.array(id, { maxLength: 1 }) }), { maxLength: 2 }),
    exclude: numbers,
  });
  const refusedOr = (answer) => {
    try {
      return revised(answer);
    } catch (error) {
      return error;
    }
  };
  let accepted = 0;
  const property = fc.property(answers, (answer) => {
    const result = refusedOr(answer);
    if (result instanceof Error) return void expect(result.code).toBe("agent");
    accepted++;
    const after = [...result.units.flatMap(({ prs }) => prs), ...result.excluded.map((one) => one.pr)];
    expect(
      after
        .map(({ number }) => number)
        .filter((number) => number !== 9)
        .sort(),
    ).toEqual([1, 2, 3, 4, 5, 6]);
  });
  fc.assert(property, { seed: 20260105, numRuns: 500 });
  expect(accepted).toBeGreaterThan(200);
});

test("a plan that is too long for an issue drops what has landed first, and says so", () => {
  const units = Array.from({ length: 2000 }, (_, index) => unit(`pr-${index + 1}`, [index + 1]));
  const boxes = (landed) =>
    units.map((one, at) => ({ unit: one, ports: [], ported: at < landed, word: at < landed ? "landed" : undefined }));
  const body = (landed) => issueBody({ base: "1.0", origin, boxes: boxes(landed), excluded: [], read: [] });

  expect(body(1900)).toMatch(/1900 of 2000 units ported[\s\S]*`pr-2000`[\s\S]*no room here for 1900 more/);
  expect(body(0).length).toBeLessThan(65_536);
});

test("a group of another repo's PRs keeps its id when it gains a PR", () => {
  const id = "group-acme-lib-pr-2";
  const answer = parseAnswer(`\`\`\`yaml\n${JSON.stringify({ units: [{ id, prs: [1, 2, 9] }] })}\n\`\`\``);
  expect(show(revise([{ ...PLAN[0], id }], [pr(9)], answer, origin).regrouped)).toBe(`${id}=1,2,9`);
});
