// From a source's standing, the unit's port and what is saved, to its progress and its entry. No repo and no GitHub.
import { expect, test } from "bun:test";
import { progressOf } from "../../lib/port/observe/progress.ts";
import { entryOf } from "../../lib/port/record/entry.ts";
import { State } from "../../lib/project/state/state.ts";
import { configWith, ORIGIN, policyWith, unitWith, urlOf } from "../support/units.ts";

const BRANCH = "feature/1.0/pr-1";
const NONE = { commits: [] };
const WHOLE = { commits: ["source"] };

/** `pr` is what the unit's open PR holds. `tip` is where its branch is on origin. */
function observed({ standing, pr, banner, tip = "ours", red, saved, decisions = [], dependsOn = [], finding: more }) {
  const state = new State(undefined, false);
  if (saved) state.put("pr-1", Object.freeze(saved));
  for (const one of decisions) state.decisions.add({ base: "1.0", unit: "pr-1", sources: ["#1"], ...one });
  const workspace = { base: "1.0", origin: ORIGIN, config: configWith(), policy: policyWith(), state };
  const unit = unitWith({ dependsOn });
  const source = { unit, pr: unit.prs[0], name: "#1", keys: ["#1"], ...WHOLE };
  const pull = pr && { url: urlOf(2), number: 2, state: "open", headBranch: BRANCH, labels: [], stopped: banner };
  const port = pr && { pr: pull, ours: true, claims: [source], strays: [], marks: [] };
  const own = pr ? { kind: pr === WHOLE ? "open" : "conflict", holding: { ...pr, port } } : { kind: "missing" };
  const finding = {
    ...{ source, wanted: true, landings: [], open: [], reverters: [], waitsFor: [] },
    standing: { has: NONE, ...(standing ?? own) },
    ...more,
  };
  const sources = { of: () => [source], named: () => source };
  const progress = progressOf({ workspace, sources, units: new Map(), findingOf: () => finding }, unit, {
    branch: { name: BRANCH, remote: pr && tip, pr: pull, red },
    ...{ port, held: new Map(pr && [[source, pr]]), pulls: pull ? [pull] : [], next: `${BRANCH}-1` },
  });
  return { progress, entry: entryOf(workspace, progress) };
}

const TIP = { branch_name: BRANCH, branch_tip: "ours" };
const OPEN = { status: "needs_review", ...TIP, pr_url: urlOf(1), rebase_pr_url: urlOf(2) };
const FAILED_PICK = { failed_step_index: 0, partial_pr_count: 0, conflict_files: ["a"] };
const pushed = (branch_tip) => ({ kind: "tip", project: "widget", keys: { branch_name: BRANCH, branch_tip } });
const landed = (by) => ({ kind: "landed", has: WHOLE, landing: by && { by, commit: "landing" } });
const BLOCKED = { status: "blocked", blocked_by: ["pr-9"] };

// biome-ignore format: a table
test.each([
  ["nothing is made yet", {}, undefined, "branch_created"],
  ["an open PR", { pr: WHOLE }, undefined, "needs_review"],
  ["a PR that was reopened", { pr: WHOLE, saved: { ...OPEN, status: "closed" } }, undefined, "needs_review"],
  ["a PR that lacks its source", { pr: NONE }, "lacks", "conflict"],
  ["a draft, known by its banner", { pr: NONE, banner: FAILED_PICK }, "pick", "conflict"],
  ["a draft that we have completed", { pr: WHOLE, saved: { ...OPEN, ...FAILED_PICK } }, undefined, "needs_review"],
  ["a draft that someone has pushed to", { pr: WHOLE, tip: "theirs", saved: { ...OPEN, ...FAILED_PICK } }, "pick", "conflict"],
  ["a conflict that another machine reported", { decisions: [{ kind: "stuck", keys: FAILED_PICK }] }, "pick", "conflict"],
  ["a conflict that names no file", { pr: WHOLE, saved: { ...OPEN, status: "conflict" } }, "merge", "conflict"],
  ["that, once another machine has ended it", { pr: WHOLE, saved: { ...OPEN, status: "conflict" }, decisions: [{ kind: "stuck", keys: {} }] }, undefined, "needs_review"],
  ["a red build", { red: "red" }, "build", "build_failed"],
  ["a wait that goes on", { pr: WHOLE, saved: { ...OPEN, ...BLOCKED }, dependsOn: ["pr-9"] }, undefined, "blocked"],
  ["a wait that is over", { pr: WHOLE, saved: { ...OPEN, ...BLOCKED } }, undefined, "needs_review"],
  ["a failed pick after a wait", { saved: { ...BLOCKED, ...FAILED_PICK } }, "pick", "conflict"],
  ["a status from a later version", { pr: WHOLE, saved: { ...OPEN, status: "other" } }, undefined, "other"],
])("%s", (_, situation, stuck, status) => {
  const { progress, entry } = observed(situation);
  expect([progress.ended, progress.stuck, entry.status]).toEqual([undefined, stuck, status]);
});

test.each([
  ["our port", landed("us"), { status: "merged", landed_as: "landing" }],
  ["someone else's port", landed("others"), { status: "superseded", superseded_by: "landing" }],
  ["an empty pick", landed(), { status: "skipped", skip_reason: "already in target — empty cherry-pick (#1)" }],
  ["a skip", { kind: "skipped", reason: "too old" }, { status: "skipped", skip_reason: "too old" }],
  ["a revert", { kind: "reverted", reason: "crashes" }, { status: "reverted", skip_reason: "crashes" }],
])("%s ends the port, with its conflict and its push", (_, standing, keys) => {
  const saved = { status: "conflict", ...TIP, ...FAILED_PICK, publishing: { force: true }, ai_cost_usd: 2 };
  const { progress, entry } = observed({ standing, saved });
  expect([progress.ended.standing.kind, progress.stuck]).toEqual([standing.kind, undefined]);
  expect(entry).toMatchObject({ ...keys, ...TIP, ai_cost_usd: 2 });
  expect(entry).not.toContainAnyKeys(["conflict_files", "failed_step_index", "publishing"]);
});

test("a new port forgets the last, and keeps its cost and the keys that we do not know", () => {
  const saved = { ...OPEN, status: "merged", ai_resolved: true, landed_as: "lost", ai_cost_usd: 2, custom: "mine" };
  const source = { pr_url: urlOf(1), pr_number: 1, pr_title: "Change 1", pr_author: "alice" };
  expect(observed({ saved }).entry).toStrictEqual({
    status: "branch_created",
    ...source,
    ai_cost_usd: 2,
    custom: "mine",
  });
});

// biome-ignore format: a table
test.each([
  ["this clone wrote the tip", { saved: OPEN }, true],
  ["another machine did", { tip: "newer", saved: OPEN, decisions: [pushed("ours"), pushed("newer")] }, true],
  ["a person did", { tip: "theirs", saved: OPEN, decisions: [pushed("ours")] }, false],
  ["our tip is on top of a person's", { saved: { ...OPEN, hand_edited: true } }, false],
  ["nothing says who did", {}, false],
])("whether a PR may be rebuilt when %s", (_, situation, rebuildable) => {
  expect(observed({ pr: NONE, ...situation }).progress).toMatchObject({ rebuildable, outdated: "it does not hold all of #1" });
});

test("a PR whose source is withdrawn is closed only if we wrote all of it", () => {
  const finding = { withdrawn: "#1 was reverted on main" };
  expect(observed({ pr: WHOLE, saved: OPEN, finding }).progress.toClose.why).toBe(finding.withdrawn);
  expect(observed({ pr: WHOLE, saved: OPEN, finding, tip: "theirs" }).progress.toClose).toBeUndefined();
});
