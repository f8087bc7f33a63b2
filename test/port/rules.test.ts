// Which units a session makes of GitHub's answers. selection.test.ts does it through `run`.
import { expect, test } from "bun:test";
import { prKey } from "../../lib/github/address.ts";
import { sessionSchema } from "../../lib/project/schema/session.ts";
import { unitsFrom } from "../../lib/session/rules.ts";
import { configWith, ORIGIN, policyWith, pullWith, urlOf } from "../support/units.ts";
import { silently } from "../support/world.ts";

const LABELLED = [
  pullWith(1, { labels: ["port", "urgent"] }),
  pullWith(2, { author: "Bob" }),
  pullWith(3, { labels: ["port", "wip"] }),
  pullWith(4, { state: "open", mergedAt: undefined }),
];
const OTHERS = [pullWith(5, { labels: [] }), pullWith(6, { repo: "up/widget", labels: [] })];

function units(sources, { labelled = LABELLED, config, features } = {}) {
  const session = sessionSchema.parse({ features, pr_sources: { by_labels: [{ labels: ["port"] }], ...sources } });
  const listed = new Map([...labelled, ...OTHERS].map((pull) => [prKey(pull), pull]));
  const rules = { config: configWith(config), policy: policyWith(), session, origin: ORIGIN, base: "1.0" };
  return silently(() => unitsFrom(rules, { labelled, listed }));
}

const group = (numbers, more) => ({ id: "g", prs: numbers.map((number) => urlOf(number)), ...more });

test.each([
  ["a label", {}, "pr-1 pr-2 pr-3 pr-4"],
  ["all of an entry's labels, in any case", { by_labels: [{ labels: ["PORT", "urgent"] }] }, "pr-1"],
  ["an entry without labels", { by_labels: [{ labels: [] }] }, ""],
  ["merged_only", { by_labels: [{ labels: "port", merged_only: true }] }, "pr-1 pr-2 pr-3"],
  ["exclude_labels", { exclude_labels: ["wip"] }, "pr-1 pr-2 pr-4"],
  ["exclude_authors", { exclude_authors: ["bob"] }, "pr-1 pr-3 pr-4"],
  ["include_authors", { include_authors: ["BOB"] }, "pr-2"],
  ["include_prs beats a filter", { include_authors: "bob", include_prs: [urlOf(3), urlOf(5)] }, "pr-2 pr-3 pr-5"],
  ["exclude_prs beats include_prs", { include_prs: [urlOf(5)], exclude_prs: [urlOf(5), urlOf(1)] }, "pr-2 pr-3 pr-4"],
  ["another repo's PR", { by_labels: [], include_prs: [urlOf(6, "up/widget")] }, "up-widget-pr-6"],
  ["a group takes its PRs", { groups: [group([5, 2])] }, "g(5,2) pr-1 pr-3 pr-4"],
  ["a group by merge time", { groups: [group([4, 5, 2], { sort: "merged_at" })] }, "g(2,5,4) pr-1 pr-3"],
  ["a filter holds in a group", { groups: [group([3, 2])], exclude_labels: "wip" }, "g(2) pr-1 pr-4"],
  ["a group with nothing left", { groups: [group([3])], exclude_labels: "wip" }, "pr-1 pr-2 pr-4"],
])("%s", (_, sources, expected) => {
  const named = ({ id, kind, prs }) => (kind === "group" ? `${id}(${prs.map(({ number }) => number)})` : id);
  expect(units(sources).map(named).join(" ")).toBe(expected);
});

const OPEN_FORK = { state: "open", fromFork: true };

test.each([
  ["a PR on hold", {}, { on_hold: [{ url: urlOf(1), reason: "flaky" }] }, "on hold: flaky"],
  ["a PR into the base", { baseBranch: "1.0" }, {}, "its own base is 1.0"],
  ["an open PR from a fork", OPEN_FORK, {}, expect.stringContaining("is an open PR from a fork")],
  ["the same, once listed", OPEN_FORK, { include_prs: [urlOf(1)] }, undefined],
  ["a merged PR from a fork", { fromFork: true }, {}, undefined],
])("why run passes over %s", (_, fields, sources, passOver) => {
  expect(units(sources, { labelled: [pullWith(1, fields)] }).map((unit) => unit.passOver)).toEqual([passOver]);
});

test.each([
  ["origin's PR", {}, {}, "forward_port"],
  ["an upstream", {}, { upstream: { remote: "https://github.com/up/widget" } }, "backport"],
  [
    "its label",
    { forward_port_labels: "urgent" },
    { upstream: { remote: "https://github.com/up/widget" } },
    "forward_port",
  ],
  ["the entry's word", { by_labels: [{ labels: "port", mode: "backport" }] }, {}, "backport"],
])("the mode, given %s", (_, sources, config, mode) => {
  expect(units(sources, { config })[0].mode).toBe(mode);
});

test("a prerequisite is the unit that holds the PR, by URL or by id", () => {
  const groups = [group([1, 2]), group([5], { id: "h", depends_on: [urlOf(1), "pr-2", urlOf(3), urlOf(5)] })];
  expect(units({ groups }).find(({ id }) => id === "h").dependsOn).toEqual(["g", "pr-3"]);
});
