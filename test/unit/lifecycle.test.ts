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
const pending = (keys, more) => ({ kind: "pending", keys, ...more });
const OPEN_PR = { rebase_pr_url: urlOf(2) };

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
  ["a push under way", { kind: "pushing", keys: { branch_tip: "new" } }, {}],
  ["an opened PR", { kind: "PR opened", url: urlOf(2) }, { rest: "needs_review" }],
  ["a standing that ends its port", { kind: "settled", status: "reverted", keys: {} }, { rest: "reverted" }],
  ["an open PR was seen", pending(OPEN_PR), { rest: "needs_review", conflict: "conflict", other: "other" }],
  ["that, and the end of its conflict", pending(OPEN_PR, { resolved: true }), { rest: "needs_review", other: "other" }],
  [
    "that, while it waits",
    pending(OPEN_PR, { resolved: true, waits: true }),
    { rest: "needs_review", blocked: "blocked", other: "other" },
  ],
  ["a draft was seen", pending({ ...OPEN_PR, ...FAILED_PICK }), { rest: "conflict" }],
  ["a PR that lacks something was seen", pending({ ...OPEN_PR, lacks: [urlOf(1)] }), { rest: "conflict" }],
  ["a red build was seen", pending({}, { red: true }), { rest: "build_failed" }],
  ["it was found to be due again", pending({}, { restarts: true }), { rest: "branch_created" }],
  ["a block", { kind: "blocked", unit, by: ["pr-2"] }, { rest: "blocked" }],
  ["resolve", { kind: "fix begun", port: port(), files: ["a"] }, { rest: "conflict" }],
  ["the agent's first cost", { kind: "agent started", port: port({ conflict: CONFLICT }) }, {}],
  ["a backup", { kind: "backed up", tips: ["theirs"] }, {}],
  ["skip", { kind: "skipped" }, { rest: "skipped" }],
  ["mark-reverted", { kind: "reverted" }, { rest: "reverted" }],
  ["project pull", { kind: "recovered", status: "closed", keys: {} }, { rest: "closed" }],
])("the status after %s", (_, event, moves) => {
  for (const status of STATUSES) {
    // Frozen, so that changing the given entry would throw.
    const after = transition(Object.freeze({ status }), event);
    expect([status, after.status]).toEqual([status, moves[status] ?? moves.rest ?? status]);
  }
});

test.each([
  ["its PR is opened", "branch_created", { kind: "PR opened", url: urlOf(2) }],
  ["its PR is reopened", "closed", pending(OPEN_PR)],
  ["the base merges cleanly", "conflict", merged()],
  ["its branch is published as it is", "conflict", picked({ kind: "existing" })],
  ["its block ends", "blocked", pending({})],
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
  [
    "a merged PR",
    { ...STUCK, ...PAID, publishing: { force: true } },
    { kind: "settled", status: "merged", keys: {} },
    { status: "merged", ...PAID },
  ],
  [
    "a new port forgets the last, and keeps its cost",
    { status: "merged", ...TIP, ...PAID, ...OPEN_PR },
    pending({}, { restarts: true }),
    { status: "branch_created", ai_cost_usd: 2 },
  ],
  ["a skip", { ...STUCK, ...TIP }, { kind: "skipped" }, { status: "skipped", ...TIP }],
  [
    "a second mark-reverted keeps the reason",
    { status: "reverted", skip_reason: "crashes" },
    { kind: "reverted", reason: "" },
    { status: "reverted", skip_reason: "crashes" },
  ],
  [
    "a draft PR that the state lacked",
    undefined,
    pending({ ...SOURCES, ...FAILED_PICK, branch_name: "port", ...OPEN_PR }, { restarts: true }),
    { status: "conflict", ...SOURCES, ...FAILED_PICK, branch_name: "port", rebase_pr_url: urlOf(2) },
  ],
  ["a refused push", { ...STUCK, ...TIP, ...PAID }, { kind: "push refused", before: STUCK }, STUCK],
])("the whole entry after %s", (_, entry, event, after) => {
  expect(transition(entry, event)).toStrictEqual(after);
});
