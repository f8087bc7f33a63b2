import { expect, test } from "bun:test";
import { STATUSES } from "../../lib/project/schema/state.ts";
import { transition } from "../../lib/unit/lifecycle.ts";
import { unitWith, urlOf } from "../support/units.ts";

const unit = unitWith();
const branch = { name: "port", checkedOut: false };
const PICKS = [{ step: 0, source: "source" }];
const CONFLICT = { index: 0, files: ["a"] };
const FAILED_PICK = { failed_step_index: 0, partial_pr_count: 0, failed_commit: "source", conflict_files: ["a"] };
const SOURCES = { pr_url: urlOf(1), pr_number: 1, pr_title: "Change 1", pr_author: "alice" };

const port = (more) => ({ unit, branch, kind: "fresh", start: "base", tip: "new", picks: PICKS, ...more });
const picked = (more, awaitsPr = false) => ({ kind: "picked", port: port(more), onto: "1.0", awaitsPr });
const nothingPicked = (more) => ({ kind: "nothing picked", port: port({ tip: "base", ...more }), sources: "#1" });
const merged = (more) => ({ kind: "base merged", merge: { branch, start: "old", tip: "old", conflicts: [], ...more } });

/** Where each status goes, for an entry with no other key. Those that are not named stay, or go to `rest`. */
test.each([
  ["a clean pick with a PR", picked(), { rest: "needs_review" }],
  ["a clean pick that awaits its PR", picked({}, true), { rest: "branch_created" }],
  ["a pick that conflicts", picked({ conflict: CONFLICT }), { rest: "conflict" }],
  ["a red build", picked({ conflict: CONFLICT, buildFailed: true }), { rest: "build_failed" }],
  ["empty picks", nothingPicked(), { rest: "skipped" }],
  ["a first pick that conflicts", nothingPicked({ conflict: CONFLICT }), { rest: "conflict" }],
  ["a clean merge", merged(), { rest: "needs_review", blocked: "blocked", build_failed: "build_failed" }],
  ["a merge that conflicts", merged({ conflicts: ["a"] }), { rest: "conflict", build_failed: "build_failed" }],
  ["a branch that conflicts with the base", picked({ kind: "existing", baseConflicts: ["a"] }), { rest: "conflict" }],
  ["commits for a review", { kind: "commits added", commits: port(), shas: [] }, {}],
  ["an opened PR", { kind: "PR opened", url: urlOf(2) }, { rest: "needs_review" }],
  ["a block", { kind: "blocked", unit, by: ["pr-2"] }, { rest: "blocked" }],
  ["resolve", { kind: "fix begun", port: port(), files: ["a"] }, { rest: "conflict" }],
  ["the agent's first cost", { kind: "agent started", port: port({ conflict: CONFLICT }) }, {}],
  ["skip", { kind: "skipped" }, { rest: "skipped" }],
  ["mark-reverted", { kind: "reverted" }, { rest: "reverted" }],
])("the status after %s", (_, event, moves) => {
  for (const status of STATUSES) {
    // Frozen, so that changing the given entry would throw.
    const after = transition(Object.freeze({ status }), event);
    expect([status, after.status]).toEqual([status, moves[status] ?? moves.rest ?? status]);
  }
});

test.each([
  ["its PR is opened", "branch_created", { kind: "PR opened", url: urlOf(2) }],
  ["the base merges cleanly", "conflict", merged()],
  ["its branch is published as it is", "conflict", picked({ kind: "existing" })],
])("a pick that is still to be made leaves the unit in conflict when %s", (_, status, event) => {
  const entry = { status, branch_name: "port", ...FAILED_PICK };
  expect(transition(entry, event)).toMatchObject({ status: "conflict", ...FAILED_PICK });
});

const STUCK = { status: "conflict", ...FAILED_PICK, stall: { kind: "unresolvable" }, likely_missing_prs: [urlOf(9)] };
const PAID = { ai_resolved: true, ai_files: ["a"], ai_cost_usd: 2 };
const TIP = { branch_name: "port", branch_tip: "new" };
const PICKED = { status: "needs_review", base_commit: "1.0", ...SOURCES, ...TIP };

test.each([
  ["a first pick", undefined, picked(), { ...PICKED, built_on: "base" }],
  [
    "a rebuild forgets the conflict and the agent's work, and keeps its cost",
    { ...STUCK, ...PAID, hand_picks: [{ source: "source", tip: "old" }] },
    picked(),
    { ...PICKED, built_on: "base", ai_cost_usd: 2 },
  ],
  [
    "picks on top of someone's commit",
    { ...STUCK, ...PAID, branch_tip: "old" },
    picked({ kind: "append", start: "theirs", branch: { ...branch, local: "old" } }),
    { ...PICKED, ...PAID, earlier_tips: ["old"], hand_edited: true },
  ],
  ["a skip", { ...STUCK, ...TIP }, { kind: "skipped" }, { status: "skipped", ...TIP }],
  [
    "a second mark-reverted keeps the reason",
    { status: "reverted", skip_reason: "crashes" },
    { kind: "reverted", reason: "" },
    { status: "reverted", skip_reason: "crashes" },
  ],
])("the whole entry after %s", (_, entry, event, after) => {
  expect(transition(entry, event)).toStrictEqual(after);
});
