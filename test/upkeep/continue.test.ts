import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { acquireLock } from "../../lib/system/lock.ts";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import {
  conflicting,
  contains,
  core,
  everything,
  filesOf,
  fixCore,
  logOf,
  portOf,
  pushDuringOurs,
  statuses,
  trio,
} from "./kit.ts";

const WHOLE_TRIO = ["change-1.txt", "change-3.txt", "core.txt"];

test("markers are refused, uncommitted or committed; a committed fix gets no second commit, and the rest follows", async () => {
  await using world = new World();
  trio(world, { if_exists: "append" });
  await world.releasy("run");
  await world.releasy("resolve", "--branch", portOf(world, "trio").url);
  const draft = world.origin.tip(branchOf("trio"));

  expect(await world.releasy("continue")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/markers remain in core.txt\n.*git -C .* status/),
  });
  world.git("commit", "-qam", "My own words");
  expect(await world.releasy("continue", "--branch", "trio")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("conflict markers in core.txt"),
  });
  expect(world.origin.tip(branchOf("trio"))).toBe(draft);

  fixCore(world);
  world.git("commit", "-qa", "--amend", "--no-edit");
  const fix = world.git("rev-parse", "HEAD");
  expect(outcomes(await world.releasy("continue", "--json"))).toEqual({ trio: "appended" });
  expect(logOf(world, "trio", "%H")).toEqual([draft, fix, world.git("rev-parse", branchOf("trio"))]);
  expect(filesOf(world, "trio")).toEqual(WHOLE_TRIO);
  expect(portOf(world, "trio")).toMatchObject({
    draft: false,
    labels: ["releasy"],
    body: expect.stringMatching(/^> \*\*Checks.*-->\n\nCombined port of 3/s),
  });

  // The fix's message does not name its source, yet append knows that it is there.
  const again = await world.releasy("run", "--json");
  expect([again.code, outcomes(again)]).toEqual([0, { trio: "unchanged" }]);
});

test("a fix pushed to the draft is accepted, but another commit there is not taken for one", async () => {
  await using world = new World();
  trio(world, { if_exists: "append" });
  await world.releasy("run");
  const typo = world.origin.commit(branchOf("trio"), { "change-1.txt": "typo fixed\n" }, { author: "carol" });
  expect(await world.releasy("continue")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("they do not change core.txt"),
  });
  expect(portOf(world, "trio").draft).toBe(true);

  const fix = world.origin.commit(branchOf("trio"), core({ 5: "both" }), { author: "carol" });
  // A pass on cron tries the pick again, on top of the fix.
  expect((await world.releasy("run")).code).toBe(1);
  const before = everything(world);
  expect(outcomes(await world.releasy("continue", "--dry-run", "--json"))).toEqual({ trio: "appended" });
  expect(everything(world)).toEqual(before);

  expect((await world.releasy("continue")).code).toBe(0);
  expect(logOf(world, "trio", "%H").slice(1, 3)).toEqual([typo, fix]);
  expect([filesOf(world, "trio"), portOf(world, "trio").draft]).toEqual([WHOLE_TRIO, false]);
});

test("a commit that lands between continue's fetch and its push survives, and the unit stays open until the rest is there", async () => {
  await using world = new World();
  trio(world);
  await world.releasy("run");
  await world.releasy("resolve", "--branch", "trio");
  fixCore(world);
  const late = pushDuringOurs(world, branchOf("trio"));

  const lost = await world.releasy("continue", "--branch", "trio", "--json");
  expect([lost.code, outcomes(lost), world.origin.tip(branchOf("trio"))]).toEqual([1, { trio: "failed" }, late]);
  expect([statuses(world), portOf(world, "trio").draft]).toEqual([{ trio: "conflict" }, true]);
  // A pass on cron moves origin's branch, and must leave the unpushed fix on the local one.
  world.origin.commit(BASE, { "moved.txt": "moved\n" });
  await world.releasy("refresh", "--merge-target");

  expect((await world.releasy("continue")).code).toBe(0);
  expect(contains(world.origin, branchOf("trio"), late)).toBe(true);
  expect(filesOf(world, "trio")).toEqual(["change-1.txt", "change-3.txt", "colleague.txt", "core.txt"]);
  expect(world.origin.file(branchOf("trio"), "core.txt")).toBe(lines(30, { 5: "both" }));
  expect(portOf(world, "trio").draft).toBe(false);
});

test("killed at its push and then at each write to GitHub, continue ends with one ready PR", async () => {
  await using world = new World();
  trio(world);
  await world.releasy("run");
  await world.releasy("resolve", "--branch", "trio");
  fixCore(world);
  let running = null;
  world.origin.hook("post-receive", `kill -9 $(cat ${world.path("pid")})`);
  world.hub.after.push(({ kind }) => kind === "write" && running.child.kill("SIGKILL"));

  const codes = [];
  while (codes.at(-1) !== 0 && codes.length < 8) {
    running = world.start(["continue", "--branch", "trio"]);
    world.write("pid", String(running.child.pid));
    codes.push((await running.done).code);
  }

  expect(codes).toEqual([137, 137, 137, 137, 0]);
  expect(logOf(world, "trio")).toHaveLength(3);
  expect(world.origin.ports).toMatchObject([
    { draft: false, labels: ["releasy"], body: expect.stringMatching(/^> \*\*Checks.*-->\n\nCombined/s) },
  ]);
  expect(statuses(world)).toEqual({ trio: "needs_review" });
});

test("each commit of a rebase-merged PR is resolved in turn, and git's own --continue loses no # line", async () => {
  await using world = new World();
  world.origin.commit(BASE, core({ 5: "base", 25: "base" }));
  const commits = [
    { files: core({ 5: "main" }), message: "First\n\n#1 is a heading" },
    { files: core({ 5: "main", 25: "main" }), message: "Second" },
    { files: { last: "last" }, message: "Third" },
  ];
  const source = world.portable({ method: "rebase", commits });
  await world.releasy("run");
  await world.releasy("resolve", "--branch", "pr-1");
  fixCore(world, { 5: "both", 25: "base" });
  world.git("add", "core.txt");
  world.git("cherry-pick", "--continue");

  expect((await world.releasy("continue")).code).toBe(1);
  expect(world.entries["pr-1"]).toMatchObject({ status: "conflict", failed_commit: source.landed[1] });
  expect(portOf(world, "pr-1").draft).toBe(true);

  await world.releasy("resolve", "--branch", "pr-1");
  // Staged too early, then put right. Keeping the base's side leaves nothing to commit.
  world.git("add", "core.txt");
  fixCore(world, { 5: "both", 25: "base" });
  expect((await world.releasy("continue")).code).toBe(0);
  expect(logOf(world, "pr-1", "%s|%b").map((text) => text.split("\n")[0])).toEqual([
    "First|#1 is a heading",
    expect.stringMatching(/^Third/),
  ]);
  expect([portOf(world, "pr-1").draft, world.git("branch", "--show-current")]).toEqual([false, "main"]);
});

test("a conflict without markers needs a decision, and only what was in conflict or staged is committed", async () => {
  await using world = new World({
    files: { ...core(), "old.txt": "old\n", "logo.png": "\0a", "other.txt": "other\n" },
  });
  world.origin.commit(BASE, { "old.txt": null, "logo.png": "\0base" });
  world.portable({ files: { "old.txt": "newer\n", "logo.png": "\0main" } });
  await world.releasy("run");
  await world.releasy("resolve", "--branch", "pr-1");

  expect(await world.releasy("continue")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("nothing is decided yet for logo.png, old.txt"),
  });
  world.git("checkout", "--theirs", "logo.png");
  rmSync(world.path("clone/old.txt"));
  world.write("clone/other.txt", "not part of it\n");
  expect(await world.releasy("continue")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("your changes to other.txt are not part of the port"),
  });
  expect([filesOf(world, "pr-1"), world.git("status", "--porcelain")]).toEqual([["logo.png"], " M other.txt"]);
});

test("a hand-made branch is the unit's, once it merges with the base; no session is needed", async () => {
  await using world = new World();
  conflicting(world);
  await world.releasy("run");
  expect(await world.releasy("continue", "--branch", "pr-1")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("next: releasy resolve --branch pr-1"),
  });

  world.git("switch", "-qc", branchOf("pr-1"), `origin/${BASE}`);
  fixCore(world);
  world.git("commit", "-qam", "Port by hand");
  const fix = world.git("rev-parse", "HEAD");
  world.origin.commit(BASE, core({ 5: "moved" }));
  rmSync(world.path("project/widget.session.yaml"));
  expect(await world.releasy("continue", "--branch", branchOf("pr-1"))).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`merging ${BASE} conflicts in core.txt`),
  });
  expect(world.origin.ports).toEqual([]);

  expect((await world.releasy("resolve", "--branch", "pr-1", "--json")).json.operation).toBe("merge");
  fixCore(world, { 5: "all three" });
  expect((await world.releasy("continue")).code).toBe(0);
  expect(contains(world.origin, branchOf("pr-1"), fix)).toBe(true);
  expect(world.origin.file(branchOf("pr-1"), "core.txt")).toBe(lines(30, { 5: "all three" }));
  expect(world.origin.ports).toMatchObject([{ title: "Stable 1.0: Change 1", draft: false }]);
});

test("a state from the Python tool, which has no tips: each row of continue's table", async () => {
  await using world = new World();
  world.origin.commit(BASE, core({ 5: "base" }));
  const [skipped, gaveUp, fixed, pushed, reviewed] = [1, 2, 3, 4, 5].map((n) =>
    world.portable(n === 2 ? { files: core({ 5: "main" }) } : {}),
  );
  world.git("fetch", "-q");
  for (const { number, mergeSha } of [fixed, pushed]) {
    world.git("switch", "-qc", branchOf(`pr-${number}`), `origin/${BASE}`);
    world.git("cherry-pick", "-m1", mergeSha);
  }
  world.git("push", "-q", "origin", branchOf("pr-4"));
  const open = world.origin.openPr({ base: BASE, head: branchOf("pr-5"), files: { "change-5.txt": "change 5\n" } });
  const entry = ({ number, url }, keys) => `    pr-${number}: {pr_url: '${url}', pr_number: ${number}, ${keys}}\n`;
  const entries = [
    entry(skipped, "status: skipped"),
    entry(gaveUp, "status: conflict, failed_step_index: 0, partial_pr_count: 0, conflict_files: [core.txt]"),
    entry(fixed, `status: conflict, branch_name: ${branchOf("pr-3")}`),
    entry(pushed, `status: branch_created, branch_name: ${branchOf("pr-4")}`),
    entry(reviewed, `status: needs_review, branch_name: ${branchOf("pr-5")}, rebase_pr_url: '${open.url}'`),
  ];
  world.write(world.statePath, `name: widget\nlast_run:\n  base_branch: ${BASE}\n  features:\n${entries.join("")}`);
  const tips = [3, 4].map((n) => world.git("rev-parse", branchOf(`pr-${n}`)));
  world.portable();

  const pass = await world.releasy("continue", "--json");

  expect([pass.code, outcomes(pass)]).toEqual([
    1,
    { "pr-1": "unchanged", "pr-2": "conflict", "pr-3": "published", "pr-4": "published", "pr-5": "unchanged" },
  ]);
  expect(Object.values(statuses(world))).toEqual([
    "skipped",
    "conflict",
    "needs_review",
    "needs_review",
    "needs_review",
  ]);
  expect(world.origin.ports.map(({ headSha }) => headSha)).toEqual(tips);
  expect(await world.releasy("continue", "--branch", "pr-5")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("not in conflict"),
  });
});

test("resolve refuses a dirty or busy checkout, and run ports a unit whose resolve was given up", async () => {
  await using world = new World();
  expect(await world.releasy("continue")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nothing is tracked"),
  });
  conflicting(world);
  await world.releasy("run");
  world.write("clone/core.txt", "my work\n");
  expect(await world.releasy("resolve", "--branch", "pr-1")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("uncommitted changes in core.txt"),
  });
  expect(world.read("clone/core.txt")).toBe("my work\n");
  world.git("checkout", ".");
  {
    using _lock = acquireLock(world.path("clone/.git/releasy-checkout.lock"), "the clone");
    expect(await world.releasy("resolve", "--branch", "pr-1")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("in use by another command"),
    });
  }
  const before = everything(world);
  expect((await world.releasy("resolve", "--branch", "pr-1", "--dry-run", "--json")).json.conflict_files).toEqual([
    "core.txt",
  ]);
  expect(everything(world)).toEqual(before);

  await world.releasy("resolve", "--branch", "pr-1");
  expect(await world.releasy("resolve", "--branch", "pr-1")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("middle of a cherry-pick"),
  });
  world.git("cherry-pick", "--abort");
  world.git("checkout", "-q", "-");
  world.origin.commit(BASE, core());
  expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "ported" });
});

test("a port whose build failed is published only once someone has committed to it", async () => {
  await using world = new World({ config: { push: false } });
  world.portable();
  await world.releasy("run");
  world.write(world.statePath, world.read(world.statePath).replace("needs_review", "build_failed"));
  world.configure({ push: true });
  expect([(await world.releasy("continue", "--branch", "pr-1")).code, world.origin.tip(branchOf("pr-1"))]).toEqual([
    1,
    undefined,
  ]);

  world.git("switch", "-q", branchOf("pr-1"));
  world.git("commit", "-q", "--allow-empty", "-m", "Repair the build");
  expect((await world.releasy("continue", "--branch", "pr-1")).code).toBe(0);
  expect(world.origin.ports).toMatchObject([{ headSha: world.git("rev-parse", "HEAD"), draft: false }]);
});

test("a submodule's pointer is taken only from the index, and resolve starts nothing where nothing conflicts", async () => {
  const pointer = (digit) => ({ sub: { mode: "160000", content: digit.repeat(40) } });
  await using world = new World({ files: pointer("1") });
  world.origin.commit(BASE, pointer("2"));
  world.portable({ files: pointer("3") });
  await world.releasy("run");
  expect((await world.releasy("resolve", "--branch", "pr-1", "--json")).json.conflict_files).toEqual(["sub"]);
  expect(await world.releasy("continue")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("nothing is decided yet for sub"),
  });
  world.git("update-index", "--cacheinfo", `160000,${"4".repeat(40)},sub`);
  expect((await world.releasy("continue")).code).toBe(0);
  expect(world.origin.git("rev-parse", `${branchOf("pr-1")}:sub`)).toBe("4".repeat(40));

  expect(await world.releasy("resolve", "--branch", "pr-1", "--json")).toMatchObject({
    code: 0,
    json: { operation: null },
  });
  world.origin.merge(portOf(world, "pr-1"));
  expect(await world.releasy("resolve", "--branch", "pr-1")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("its status is merged"),
  });
  expect(world.git("branch", "--show-current")).toBe("main");
});
