// What commits and PRs say of their sources.
import { expect, test } from "bun:test";
import { pickedFrom, revertedIn } from "../../lib/git/message.ts";
import { revertsInForce } from "../../lib/port/sources/branch-log.ts";
import { bareSubject, claimsOf } from "../../lib/port/standing/holders/claims.ts";

test.each([
  ["backport", { headBranch: "backport/1.0/pr-12", title: "[1.0] Fix it (#12)" }, ["#12"]],
  ["backport-action", { headBranch: "backport-12-to-1.0", title: "[Backport 1.0] Fix it" }, ["#12"]],
  ["Mergify", { title: "Fix it (backport #12)" }, ["#12"]],
  ["Mergify's branch", { headBranch: "mergify/bp/1.0/pr-12" }, ["#12"]],
  ["patchback", { title: "[PR #12/0123abcd backport][1.0] Fix it" }, ["#12", "0123abc"]],
  ["patchback's branch", { headBranch: "patchback/backports/1.0/0123abcd/pr-12" }, ["0123abc", "#12"]],
  ["cherry-picker", { headBranch: "backport-0123abc-3.12", title: "[3.12] gh-7: Fix it (GH-12)" }, ["0123abc", "#12"]],
  ["trop", { body: "Backport of #12\n\nSee that PR for details." }, ["#12"]],
  ["Prow", { body: "This is an automated cherry-pick of #12\n\n/assign alice" }, ["#12"]],
  ["Argo CD", { title: "Fix it (cherry-pick #12 for 3.1)" }, ["#12"]],
  ["ClickHouse", { title: "Backport #12 to 25.8: Fix it" }, ["#12"]],
  ["ClickHouse's branch", { headBranch: "backport/25.8/12" }, ["#12"]],
  [
    "a person",
    { body: "Manual backport of https://github.com/Acme/widget/pull/12 and #13." },
    ["acme/widget#12", "#13"],
  ],
  [
    "a fix of a port",
    { title: "Fix the backport of #12", body: "Follow-up to #12. It mends the backport of #12." },
    [],
  ],
  ["a revert of a port", { title: 'Revert "Fix it (backport #12)"', headBranch: "revert-15-backport-12-to-1.0" }, []],
  ["the kernel", { body: "commit 0123abcd upstream.\n\n[ Upstream commit 4567def0 ]" }, ["0123abc", "4567def"]],
  ["Odoo", { body: "X-original-commit: 0123abcd" }, ["0123abc"]],
  ["Django", { body: "Backport of 0123abcd from main." }, ["0123abc"]],
  ["HashiCorp's assistant", { title: "backport of commit 0123abcd (#15)" }, ["0123abc"]],
  ["a list", { body: "Backports the following commits to 1.0:\n - Fix #7 (#12)\n - #13" }, ["#12", "#13"]],
  ["a bare number", { title: "cherry-pick 12: Fix it" }, ["#12"]],
  ["a mention", { body: "See #12. Needs backport of #13. This is not a backport of #14." }, []],
  ["a word that only starts alike", { body: "Portable #12" }, []],
])("what a PR by %s is nominated for", (_, pull, names) => {
  expect(claimsOf({ title: "Fix it", body: "", headBranch: "topic", ...pull }).any).toEqual(names);
});

test.each([
  "Fix: the cache (#12)",
  "[1.7] Fix: the cache (#12) (#15)",
  "[release/1.7] [backport] Fix: the  cache.",
  "Backport #12 to 1.7: Fix: the cache",
  "Backport of Fix: the cache into release/1.7.x",
  "v1.7: Fix: the cache (backport #12)",
])("the subject of %p", (title) => {
  expect(bareSubject(title)).toBe("fix: the cache");
});

const SHA = "1".repeat(40);
const LINE = `(cherry picked from commit ${SHA})`;

test.each([
  [`Fix\n\n${LINE}\n`, true],
  [`Fix\r\n\r\nWhy.\r\n${LINE}\r\n\r\nCo-authored-by: Bob <bob@example.com>\r\n`, true],
  [`Fix\n\n${LINE}\n\nConflicts:\n\tsrc/a.c\n`, true],
  [`Fix\n\n${LINE}\n\n---------\n\nSigned-off-by: Bob <bob@example.com>\n`, true],
  [`Fix\n\n${LINE}\n\nThat is what git writes.\n`, false],
  [`Fix\n\nIt says ${LINE}\n`, false],
])("a pick's line counts only among the closing trailers (%#)", (message, counts) => {
  expect(pickedFrom(message)).toEqual(counts ? [SHA] : []);
});

test.each([
  [
    `Revert "Fix"\n\nThis reverts commit ${SHA}, reversing\nchanges made to ${"2".repeat(40)}.`,
    { commits: [SHA], prs: [] },
  ],
  ["Back out\n\nThis reverts commit 1234abc (Fix, 2026-01-01).", { commits: ["1234abc"], prs: [] }],
  ['Revert "Fix"\nReverts acme/widget#12', { commits: [], prs: ["acme/widget#12"] }],
  ['Revert "Fix (#12)" (#13)', { commits: [], prs: ["#12"], title: "Fix (#12)" }],
  ['Revert "Fix" (#13)\n', { commits: [], prs: [], title: "Fix" }],
  [`Fix\n\nNothing here reverts commit ${SHA}, or reverts #12.`, undefined],
])("what a text reverts (%#)", (text, reverted) => {
  expect(revertedIn(text)).toEqual(reverted);
});

test("a revert is in force unless one that is in force reverts it, or the merge that brought it", () => {
  const revert = (sha, target) => ({ sha, picked: [], prs: [], reverts: { commits: [target], prs: [] } });
  const inForce = (marks, brought = {}) => revertsInForce({ marks, brought }).get("x");

  expect(inForce([revert("r1", "x")])).toEqual(["r1"]);
  expect(inForce([revert("r2", "r1"), revert("r1", "x")])).toEqual([]);
  expect(inForce([revert("r3", "r2"), revert("r2", "r1"), revert("r1", "x")])).toEqual(["r1"]);
  expect(inForce([revert("r2", "merge"), revert("r1", "x")], { merge: ["r1"] })).toEqual([]);
});
