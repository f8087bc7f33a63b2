import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { BASE, branchOf, outcomes } from "../support/world.ts";
import { boardWorld, editEntries, entryOf, setEntries } from "./fixtures.ts";

const pick = (entries, ...keys) =>
  Object.fromEntries(Object.entries(entries).map(([id, entry]) => [id, keys.map((key) => entry[key])]));
const statuses = ({ entries }) => Object.fromEntries(Object.entries(entries).map(([id, { status }]) => [id, status]));

function newMachine(world) {
  rmSync(world.path("home/.local"), { recursive: true });
  world.makeClone();
  world.hub.requests = [];
}

/** A project that has lived for a while, with a unit for each way that a port can go. */
async function livedIn() {
  const world = boardWorld({ config: { merged_label: "ported" } });
  const { origin } = world;
  const clash = (file) => world.portable({ files: { [file]: "main\n" } });
  const plain = [
    "open",
    "merged",
    "closed",
    "costly",
    "skipped",
    "given-up",
    "reverted",
    "superseded",
    "again",
    "again-1x",
  ];
  const units = Object.fromEntries(plain.map((id) => [id, [world.portable()]]));
  Object.assign(units, {
    present: [clash("same")],
    conflict: [clash("a")],
    dropped: [clash("b")],
    partial: [world.portable(), clash("c")],
    freed: [world.portable()],
    waiting: [world.portable()],
  });
  const after = { freed: ["present"], waiting: ["open"] };
  const groups = Object.entries(units).map(([id, prs]) => ({
    id,
    prs: prs.map(({ url }) => url),
    depends_on: after[id],
  }));
  world.setSession({ pr_sources: { groups } });
  origin.commit(BASE, { same: "main\n", a: "base\n", b: "base\n", c: "base\n" });
  await world.releasy("run");

  const port = (id) => origin.pullFrom(branchOf(id));
  origin.close(port("again"));
  world.configure({ pr_policy: { recreate_closed_prs: true } });
  await world.releasy("run", "--only", "again");
  world.configure({ pr_policy: {} });
  for (const id of ["merged", "reverted"]) origin.merge(port(id));
  // A comment on the first PR makes it the most recently updated.
  for (const id of ["closed", "costly", "given-up", "again"]) origin.close(port(id));
  editEntries(world, {
    open: { ai_cost_usd: 1.25 },
    merged: { ai_cost_usd: 0.5 },
    costly: { ai_cost_usd: 3 },
    conflict: { ai_cost_usd: 0.75 },
    skipped: { status: "skipped" },
    "given-up": { status: "skipped" },
    dropped: { status: "skipped", conflict_files: undefined },
    reverted: { status: "reverted" },
    superseded: { status: "superseded" },
  });
  await world.releasy("run");
  return world;
}

test("after the state is lost, pull and run bring everything back and port nothing twice", async () => {
  await using world = await livedIn();
  const { hub, origin } = world;
  const expected = {
    open: "needs_review",
    merged: "merged",
    closed: "closed",
    costly: "closed",
    skipped: "skipped",
    "given-up": "skipped",
    reverted: "reverted",
    superseded: "superseded",
    again: "needs_review",
    "again-1x": "needs_review",
    present: "skipped",
    conflict: "conflict",
    dropped: "skipped",
    partial: "conflict",
    freed: "needs_review",
    waiting: "blocked",
  };
  expect(statuses(world)).toEqual(expected);
  expect(world.entries.again.branch_name).toBe(branchOf("again-1"));
  const keys = [
    "status",
    "ai_cost_usd",
    "branch_name",
    "rebase_pr_url",
    "skip_reason",
    "blocked_by",
    "failed_step_index",
  ];
  const before = { entries: pick(world.entries, ...keys), branches: origin.branches(), view: world.board.view };

  newMachine(world);
  expect((await world.releasy("project", "pull", "--dry-run")).stdout).toContain("16 added");
  expect(world.read(world.statePath)).toBeUndefined();
  expect(await world.releasy("project", "pull", "--json")).toMatchObject({ code: 0, json: { warnings: [] } });
  expect(pick(world.entries, ...keys)).toEqual(before.entries);
  expect((await world.releasy("project", "pull")).stdout).toContain("0 added, 0 updated, 16 unchanged");

  const run = await world.releasy("run", "--json");
  expect(Object.values(outcomes(run))).not.toContainAnyValues(["ported", "published", "failed"]);
  expect(pick(world.entries, ...keys)).toEqual(before.entries);
  expect(hub.writes.filter(({ path }) => path !== "/graphql")).toEqual([]);
  expect([origin.branches(), world.board.view]).toEqual([before.branches, before.view]);

  // Without a board, pull finds only what the PRs say, and run finds the rest.
  newMachine(world);
  world.configure({ notifications: undefined });
  const bare = await world.releasy("project", "pull", "--json");
  const unseen = bare.json.units.filter(({ change }) => change === "not_found").map(({ id }) => id);
  expect(unseen.sort()).toEqual(["conflict", "dropped", "present", "waiting"]);
  await world.releasy("run");
  expect(statuses(world)).toEqual(expected);
  expect(hub.writes.filter(({ path }) => path.endsWith("/pulls"))).toEqual([]);
  expect(origin.branches()).toEqual(before.branches);
});

/** A world whose session selects pr-1 to pr-`count`. */
function selecting(count, options) {
  const world = boardWorld(options);
  for (let n = 0; n < count; n++) world.portable();
  return world;
}

/** A port as the Python tool makes it, of which origin's decisions know nothing. */
function oldPort({ origin }, number, head = branchOf(`pr-${number}`)) {
  const commits = [{ files: { [`change-${number}.txt`]: `change ${number}\n` }, message: `Change ${number}` }];
  return origin.openPr({ base: BASE, head, labels: ["releasy"], commits });
}

test("merges into a stale state: the board wins for skips and costs, GitHub for PRs, and the rest is kept", async () => {
  await using world = selecting(8);
  const { board, origin } = world;
  const [skipped, unskipped, resolved, cardless, merged, backedOut] = [1, 2, 3, 4, 5, 6].map((n) => oldPort(world, n));
  resolved.labels.push("ai-resolved");
  for (const pull of [merged, backedOut]) origin.merge(pull);
  origin.commit(BASE, { "change-6.txt": null });
  board.add({ pull: skipped }, { Status: "Skipped", "AI Cost": 4 });
  board.add({ pull: unskipped }, { Status: "Needs Review", "AI Cost": 0 });
  board.add({ pull: merged }, { Status: "Needs Review" });
  board.add({ pull: backedOut }, { Status: "Reverted" });
  const draft = (title, status, Status) =>
    board.add({ title, body: `**Status:** ${status}\n\n**Base:** \`${BASE}\`` }, { Status });
  draft("pr-7 (pr-7)", "conflict", "Skipped");
  draft("pr-77 (pr-77)", "conflict", "Conflict");
  const kept = { ai_iterations: 3, last_review_addressed_at: "2026-01-05T10:00:00Z", custom: "mine" };
  const entry = (pull, number, keys) => entryOf(pull, { pr_url: origin.pulls[number - 1].url, ...keys });
  setEntries(world, {
    "pr-1": entry(skipped, 1, { ...kept, ai_cost_usd: 1, status: "conflict" }),
    "pr-2": entry(unskipped, 2, { status: "skipped", ai_cost_usd: 2 }),
    "pr-4": entry(cardless, 4, { status: "skipped" }),
    "pr-5": entry(merged, 5),
  });

  const pulled = await world.releasy("project", "pull", "--json");

  const expected = {
    "pr-1": ["skipped", 4, skipped.url],
    "pr-2": ["needs_review", 2, unskipped.url],
    "pr-3": ["needs_review", undefined, resolved.url],
    "pr-4": ["skipped", undefined, cardless.url],
    "pr-5": ["merged", undefined, merged.url],
    "pr-6": ["reverted", undefined, backedOut.url],
    "pr-7": ["skipped"],
  };
  expect(pick(world.entries, "status", "ai_cost_usd", "rebase_pr_url")).toEqual(expected);
  expect(world.entries).toMatchObject({ "pr-1": { ...kept, pr_title: "Change 1" }, "pr-3": { ai_resolved: true } });
  expect(pulled.json.units.at(-1)).toEqual({ id: "pr-8", change: "not_found" });
  expect(pulled.json.warnings).toEqual([
    expect.stringMatching(/^pr-6: #6 was reverted on the base by/),
    expect.stringMatching(/would remove them: pr-77 \(pr-77\)$/),
  ]);
  expect(world.hub.writes).toEqual([]);

  await world.releasy("run");
  expect(pick(world.entries, "status", "ai_cost_usd", "rebase_pr_url")).toEqual({
    ...expected,
    "pr-8": ["needs_review", undefined, origin.pulls.at(-1).url],
  });
});

test("the Python tool's second port counts, after the first was backed out without a word", async () => {
  await using world = selecting(1);
  world.origin.merge(oldPort(world, 1));
  world.origin.commit(BASE, { "change-1.txt": null });
  const second = oldPort(world, 1, branchOf("pr-1-1"));

  await world.releasy("project", "pull");
  await world.releasy("run");

  expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", rebase_pr_url: second.url });
});

test("a board without an option for a status does not lose it", async () => {
  await using world = selecting(2);
  const { board } = world;
  board.setOptions(board.field("Status"), ["Needs Review", "Conflict"]);
  const stall = { kind: "unresolvable", detail: "gave up --> @here", fingerprint: "abc" };
  setEntries(world, {
    "pr-1": { status: "conflict" },
    "pr-2": { status: "conflict", conflict_files: ["a"], stall, branch_tip: "b".repeat(40) },
  });
  await world.releasy("project", "push");
  editEntries(world, { "pr-1": { status: "skipped" } });
  await world.releasy("project", "push");
  expect(board.view[0].Status).toBe("Conflict");
  rmSync(world.statePath);

  await world.releasy("project", "pull");
  expect(pick(world.entries, "status", "stall", "branch_tip")).toEqual({
    "pr-1": ["skipped"],
    "pr-2": ["conflict", stall],
  });
});

test("changes nothing unless it has a base and can read the whole board", async () => {
  await using world = selecting(1, { config: { target_branch: undefined } });
  oldPort(world, 1);
  expect(await world.releasy("project", "pull")).toMatchObject({ code: 1, stderr: expect.stringContaining("--onto") });
  world.hub.fail(/items\(first/, { status: 503, times: 4 });
  expect((await world.releasy("project", "pull", "--onto", "v1.0.3")).code).toBe(1);
  expect(world.read(world.statePath)).toBeUndefined();

  await world.releasy("project", "pull", "--onto", "v1.0.3");
  expect((await world.releasy("status", "--json")).json).toMatchObject({
    base: BASE,
    phase: "ports_done",
    counts: { needs_review: 1 },
  });
});

test("a port that was redone after a revert stays open, and one whose rival was closed is made", async () => {
  await using world = boardWorld();
  const { origin } = world;
  const [, second] = [world.portable(), world.portable()];
  const message = `By hand\n\n(cherry picked from commit ${second.mergeSha})`;
  const rival = origin.openPr({ base: BASE, commits: [{ files: { "change-2.txt": "change 2\n" }, message }] });
  await world.releasy("run");
  origin.merge(origin.ports[0]);
  origin.commit(BASE, { "change-1.txt": null });
  editEntries(world, { "pr-1": { status: "reverted" } });
  await world.releasy("run", "--only", "pr-1", "--redo");
  expect(statuses(world)).toEqual({ "pr-1": "needs_review", "pr-2": "superseded" });

  newMachine(world);
  origin.close(rival);
  await world.releasy("project", "pull");
  await world.releasy("run");

  expect(statuses(world)).toEqual({ "pr-1": "needs_review", "pr-2": "needs_review" });
  expect(origin.ports.map(({ head }) => head)).toEqual(["pr-1", "pr-1-1", "pr-2"].map(branchOf));
});
