// The table in docs/projects.md. existing.test.ts runs each of its actions for real.
import { expect, test } from "bun:test";
import { planPorts } from "../../lib/port/apply/plan.ts";
import { Decisions } from "../../lib/project/state/decisions.ts";
import { portBranchOf } from "../../lib/unit/branch.ts";
import { hasFailedPick } from "../../lib/unit/port-record.ts";
import { configWith, policyWith, unitWith, urlOf } from "../support/units.ts";

const BRANCH = "feature/1.0/g";

const SETTLED = { merged: "landed", skipped: "skipped", superseded: "open", reverted: "reverted", closed: "closed" };

/** "port", "port -1" on a renumbered branch, or "refuse: <reason>". `more` is laid over the unit's progress. */
function decide({ ifExists = "skip", entry, local, remote, pr, checkedOut, other, unit, config, flags = {}, more }) {
  const tipIn = (tip) => new Map([...(tip ? [[BRANCH, tip]] : []), ...(other ? [[other, "x"]] : [])]);
  const refs = {
    local: tipIn(local),
    remote: tipIn(remote),
    own: new Map(),
    checkedOut: new Set(checkedOut && [BRANCH]),
  };
  const group = unitWith({ id: "g", kind: "group", ifExists, ...unit });
  const pull = pr && { state: pr, number: 2, headBranch: BRANCH };
  const settled = SETTLED[entry?.status];
  const standing = { kind: settled ?? "missing", has: { commits: [] }, holding: { port: {} }, landing: { by: "us" } };
  const findings = [{ source: { keys: ["#1"], pr: group.prs[0] }, standing, reverters: [] }];
  const { status, ...record } = entry ?? {};
  const progress = {
    ...{
      unit: group,
      findings,
      members: settled ? [] : findings,
      gained: [],
      lacking: [],
      next: `${BRANCH}-1`,
      record,
    },
    branch: portBranchOf({ refs }, BRANCH, pull),
    pulls: pull ? [pull] : [],
    ended: settled && findings[0],
    stuck: { conflict: hasFailedPick(record) ? "pick" : "merge", build_failed: "build" }[status],
    unmet: group.dependsOn.filter((id) => id !== "met"),
    packed: { fresh: group, appended: group, claimed: group },
    ...more,
  };
  const facts = { refs, progress: new Map([["g", progress]]), news: new Set() };
  const state = { decisions: new Decisions([], 0, () => {}) };
  const workspace = { base: "1.0", config: configWith(config), policy: policyWith(configWith(config), flags), state };
  const [{ action, branch, reason }] = planPorts(workspace, ["g"], facts);
  return action === "refuse" ? `refuse: ${reason}` : `${action} ${branch.name.slice(BRANCH.length)}`.trim();
}

const ours = (status, more) => ({ entry: { status, branch_name: BRANCH, branch_tip: "ours", ...more }, local: "ours" });
const pushed = (status, pr, more) => ({
  ...ours(status, pr && { rebase_pr_url: urlOf(2), ...more }),
  remote: "ours",
  pr,
});
const outdated = (more) => ({ ...pushed("needs_review", "open"), more: { outdated: "why", ...more } });
const all = (action) => [action, action, action];
const AGENT = { config: { ai_resolve: { enabled: true } }, flags: { resolveConflicts: true } };

test.each([
  ["on hold", { unit: { passOver: "on hold" } }, all("nothing")],
  ...["merged", "skipped", "superseded", "reverted"].map((status) => [status, ours(status), all("nothing")]),
  [
    "reverted, with recreate_reverted_prs",
    { ...ours("reverted"), config: { pr_policy: { recreate_reverted_prs: true } } },
    all("port -1"),
  ],
  ["an unmet prerequisite", { unit: { dependsOn: ["met", "unmet"] } }, all("block")],
  ["a met prerequisite", { unit: { dependsOn: ["met"] } }, all("port")],
  ["cut short before its push", ours("branch_created", { publishing: { force: false } }), all("publish")],
  ["a conflict, with retry off", { entry: { status: "conflict" }, flags: { retryFailed: false } }, all("nothing")],
  ["a conflict that left no branch", { entry: { status: "conflict", failed_step_index: 0 } }, all("port")],
  ["a red build, with no agent", ours("build_failed"), all("nothing")],
  ["a red build, with the agent", { ...ours("build_failed"), ...AGENT }, all("port")],
  [
    "a closed PR, with recreate_closed_prs",
    { ...pushed("closed", "closed"), config: { pr_policy: { recreate_closed_prs: true } } },
    all("port -1"),
  ],
  ["a closed PR", pushed("closed", "closed"), ["nothing", "port", "nothing"]],
  ["an open PR", pushed("needs_review", "open"), all("merge")],
  [
    "an open PR, and a new member",
    { ...pushed("needs_review", "open"), more: { gained: [{}] } },
    ["merge", "merge", "append"],
  ],
  ["an untouched port that holds too much", outdated({ overfull: true, rebuildable: true }), all("port")],
  [
    "an untouched port that lacks something",
    outdated({ lacking: [{}], rebuildable: true }),
    ["port", "port", "append"],
  ],
  ["someone's port that holds too much", outdated({ overfull: true }), all("merge")],
  ["someone's port that lacks something", outdated({ lacking: [{}] }), ["merge", "merge", "append"]],
  [
    "a branch with no PR that lacks something",
    { ...pushed("branch_created"), more: { lacking: [{}] } },
    ["append", "port", "append"],
  ],
  ["an open PR of a single unit", { ...pushed("needs_review", "open"), unit: { kind: "pr" } }, all("merge")],
  ["a branch on origin with no PR", pushed("branch_created"), ["publish", "port", "append"]],
  ["a local branch", ours("needs_review"), ["publish", "port", "append"]],
  ["no branch", {}, all("port")],
])("%s", (_, situation, actions) => {
  expect(["skip", "recreate", "append"].map((ifExists) => decide({ ...situation, ifExists }))).toEqual(actions);
});

const REDO = { flags: { redo: true } };
const RECREATE = { ifExists: "recreate" };

test.each([
  ["a fix by hand is left for continue", { ...ours("conflict"), local: "theirs" }, "nothing"],
  ["someone's commit is not rebuilt", { ...ours("needs_review"), remote: "theirs", ...RECREATE }, /did not write/],
  ["nor one under our tip", { ...ours("needs_review", { hand_edited: true }), ...RECREATE }, /did not write/],
  ["nor the Python tool's branch", { ...ours("needs_review", { branch_tip: undefined }), ...RECREATE }, /no record/],
  ["nor a branch that is checked out", { ...ours("needs_review"), checkedOut: true, ...RECREATE }, /is checked out/],
  ["a branch in the way is named", { other: "feature/1.0" }, /beside feature\/1.0$/],
  ["--redo renumbers after a PR", { ...pushed("needs_review", "open"), ...REDO }, "port -1"],
  ["--redo takes a skip back", { ...ours("skipped"), ...REDO }, "port"],
  ["--redo refuses a merged port", { ...ours("merged"), ...REDO }, /its port is merged/],
  ["--redo waits for a prerequisite", { unit: { dependsOn: ["unmet"] }, ...REDO }, /waits for unmet/],
  [
    "--redo cannot close a PR unpushed",
    { ...pushed("needs_review", "open"), config: { push: false }, ...REDO },
    /push: false/,
  ],
  ["--redo refuses someone's branch", { local: "theirs", ...REDO }, /did not write/],
  ["--redo --force replaces it", { local: "theirs", flags: { redo: true, force: true } }, "port"],
])("%s", (_, situation, decision) => {
  expect(decide(situation)).toMatch(typeof decision === "string" ? new RegExp(`^${decision}$`) : decision);
});
