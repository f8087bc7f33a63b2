// The table in docs/concepts.md. existing.test.ts runs each of its actions for real.
import { expect, test } from "bun:test";
import { planPorts } from "../../lib/port/apply/plan.ts";
import { policyFrom } from "../../lib/unit/policy.ts";
import { configWith, unitWith, urlOf } from "../support/units.ts";

const BRANCH = "feature/1.0/g";

/** "port", "port -1" on a renumbered branch, or "refuse: <reason>". */
function decide({ ifExists = "skip", entry, local, remote, pr, checkedOut, other, unit, config, flags = {} }) {
  const tipIn = (tip) => new Map([...(tip ? [[BRANCH, tip]] : []), ...(other ? [[other, "x"]] : [])]);
  const refs = {
    local: tipIn(local),
    remote: tipIn(remote),
    own: new Map(),
    checkedOut: new Set(checkedOut && [BRANCH]),
  };
  const portPrs = new Map(pr && [["g", { state: pr }]]);
  const facts = { refs, portPrs, adopted: new Set(), met: new Set(["met"]), reserved: new Set() };
  const workspace = { base: "1.0", config: configWith(config), state: new Map(entry && [["g", entry]]) };
  const group = unitWith({ id: "g", kind: "group", ifExists, ...unit });
  const [{ action, branch, reason }] = planPorts(workspace, [group], facts, policyFrom(workspace.config, flags));
  return action === "refuse" ? `refuse: ${reason}` : `${action} ${branch.name.slice(BRANCH.length)}`.trim();
}

const ours = (status, more) => ({ entry: { status, branch_name: BRANCH, branch_tip: "ours", ...more }, local: "ours" });
const pushed = (status, pr, more) => ({
  ...ours(status, pr && { rebase_pr_url: urlOf(2), ...more }),
  remote: "ours",
  pr,
});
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
  ["an open PR", pushed("needs_review", "open"), ["merge", "merge", "append"]],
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
  ["--redo skips a number that is taken", { ...pushed("closed", "closed"), other: `${BRANCH}-1`, ...REDO }, "port -2"],
  ["--redo takes a skip back", { ...ours("skipped"), ...REDO }, "port"],
  ["--redo refuses a merged port", { ...ours("merged"), ...REDO }, /its port is merged/],
  ["--redo waits for a prerequisite", { unit: { dependsOn: ["unmet"] }, ...REDO }, /waits for unmet/],
  [
    "--redo cannot close a PR unpushed",
    { ...pushed("closed", "open"), config: { push: false }, ...REDO },
    /push: false/,
  ],
  ["--redo refuses someone's branch", { local: "theirs", ...REDO }, /did not write/],
  ["--redo --force replaces it", { local: "theirs", flags: { redo: true, force: true } }, "port"],
])("%s", (_, situation, decision) => {
  expect(decide(situation)).toMatch(typeof decision === "string" ? new RegExp(`^${decision}$`) : decision);
});
