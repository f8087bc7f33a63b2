import { expect, test } from "bun:test";
import { adviceFor } from "../../lib/unit/advice.ts";
import { policyWith } from "../support/units.ts";

const PR = "https://github.com/acme/widget/pull/7";
const picked = { status: "conflict", failed_step_index: 0, conflict_files: ["a.c"] };
const queued = { ...picked, likely_missing_prs: [PR], queued_prereq_units: [{ prereq_url: PR, queued_in: "pr-7" }] };

test.each([
  [picked, "the pick conflicts in a.c", "releasy resolve --branch 'my unit'"],
  [{ status: "conflict", rebase_pr_url: PR }, "merging the base conflicts", "releasy resolve --branch 'my unit'"],
  [{ ...picked, likely_missing_prs: [PR] }, `likely missing: ${PR}`, `releasy pr add ${PR}`],
  [queued, "merge the port of pr-7 first", "releasy run"],
  [{ ...queued, rebase_pr_url: PR }, "merge the port of pr-7 first", "releasy run --only 'my unit' --redo"],
  [{ ...picked, stall: { kind: "resolver_unavailable", detail: "no claude" } }, "no claude", "releasy run"],
  [
    { ...picked, publishing: { appending: true }, last_error: "refused" },
    "refused",
    "releasy continue --branch 'my unit'",
  ],
  [{ status: "build_failed" }, "the build fails", "releasy run --only 'my unit' --ignore-stalls"],
  [{ status: "blocked", blocked_by: ["pr-7"] }, "waits for pr-7", "releasy run"],
  [{ status: "branch_created" }, "still to be ported", "releasy run"],
  [{ status: "branch_created", base_commit: "1.0" }, "has no PR", "releasy continue"],
  [{ status: "closed" }, "closed without being merged", "releasy run --only 'my unit' --redo"],
  [{ status: "reverted", skip_reason: "too slow" }, "too slow", "releasy run --only 'my unit' --redo"],
  [{ status: "superseded", superseded_by: PR }, `${PR} ports the same change`, undefined],
])("advice %#: why a unit is stuck, and a command that is safe to paste", (entry, why, next) => {
  expect(adviceFor("my unit", entry, { base: "1.0", policy: policyWith() })).toEqual({
    reason: expect.stringContaining(why),
    remedy: next,
  });
});
