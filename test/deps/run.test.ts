import { expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { discover, editor, OVERLAY, readYaml } from "./support.ts";

test("run publishes the cached branches; a dependent waits, and then carries its own change alone", async () => {
  await using world = new World();
  const edit = editor(world);
  edit({ 5: "one" });
  const two = edit({ 5: "two" });
  await discover(world);
  const cached = world.git("rev-parse", branchOf("pr-1"));
  expect(world.git("branch", "--list", branchOf("pr-2"))).toBe("");

  await Bun.sleep(1000); // A new pick would now get another commit time.
  const first = await world.releasy("run", "--json");

  expect(outcomes(first)).toEqual({ "pr-1": "ported", "pr-2": "blocked" });
  expect(world.origin.ports).toMatchObject([{ head: branchOf("pr-1"), headSha: cached }]);

  world.origin.merge(world.origin.ports[0]);
  expect(outcomes(await world.releasy("run", "--json"))["pr-2"]).toBe("ported");
  expect(world.origin.log(`${BASE}..${branchOf("pr-2")}`, "%b")).toEqual([expect.stringContaining(two.mergeSha)]);

  const { json } = await discover(world);
  expect(json).toMatchObject({
    skipped_already_in_target: ["pr-1"],
    refresh: { removed_since_last_run: ["pr-1", "pr-2"] },
  });
  expect(readYaml(world, OVERLAY).groups).toBeUndefined();
});

test("a cached branch that is out of date is never published", async () => {
  await using world = new World({ config: { pr_policy: { if_exists: "recreate" } } });
  const [one, two] = [world.portable(), world.portable({ labels: [] })];
  editor(world)({ 5: "three" });
  const group = (...prs) => ({
    pr_sources: { groups: [{ id: "both", if_exists: "skip", prs: prs.map(({ url }) => url) }] },
  });
  world.setSession(group(one));
  await discover(world);
  world.setSession(group(one, two));
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }) });

  const run = await world.releasy("run", "--json");

  expect(outcomes(run)).toEqual({ both: "ported", "pr-3": "conflict" });
  expect(world.origin.git("diff", "--name-only", BASE, branchOf("both"))).toBe("change-1.txt\nchange-2.txt");
  expect(world.git("rev-parse", branchOf("both"))).toBe(world.origin.tip(branchOf("both")));
  expect(world.git("branch", "--list", branchOf("pr-3"))).toBe("");
});

test("run and status name the missing PRs and the base's commit, and trace a conflict only once", async () => {
  await using world = new World();
  const edit = editor(world);
  const culprit = world.origin.commit(BASE, { "core.txt": lines(30, { 20: "base" }) });
  const missing = edit({ 5: "one" }, { labels: [] });
  edit({ 5: "two" });
  edit({ 20: "three" });

  const first = await world.releasy("run");
  const status = await world.releasy("status");
  world.watchGit();
  const second = await world.releasy("run");

  for (const { stdout } of [first, status, second]) {
    expect(stdout).toContain(`likely missing: ${missing.url}`);
    expect(stdout).toContain(`releasy pr add ${missing.url}`);
    expect(stdout).toContain(`the base changed those lines in ${culprit.slice(0, 12)}`);
  }
  expect(world.gitCalls).not.toContain("mktree");

  world.setSession({ pr_sources: { include_prs: [missing.url] } });
  expect((await world.releasy("run")).stdout).not.toContain("pr add");
  world.origin.merge(world.origin.pullFrom(branchOf("pr-1")));
  expect(outcomes(await world.releasy("run", "--json"))["pr-2"]).toBe("ported");
  expect(world.entries["pr-2"].likely_missing_prs).toBeUndefined();
});

test("a trace that fails costs the run nothing but the hint", async () => {
  await using world = new World();
  const edit = editor(world);
  edit({ 5: "one" });
  edit({ 5: "two" });
  world.program("git", `case "$*" in *mktree*) echo broken >&2; exit 128;; esac\nexec ${Bun.which("git")} "$@"`);

  const run = await world.releasy("run", "--json");

  expect(outcomes(run)).toEqual({ "pr-1": "ported", "pr-2": "conflict" });
  expect(run.json.warnings).toEqual(["the conflicts were not traced to missing PRs: git mktree failed: broken"]);
  expect(world.entries["pr-2"].traced_for).toBeUndefined();
});

test.each(["--depth=1", "--filter=tree:0"])(
  "prerequisites are found in a linked worktree of a clone with %s",
  async (flag) => {
    await using world = new World();
    const edit = editor(world);
    const missing = edit({ 5: "one" }, { labels: [] });
    edit({ 5: "two" });
    edit({ 5: "three" }, { labels: [] });
    world.origin.git("config", "uploadpack.allowFilter", "true");
    world.makeClone(flag);
    world.git("worktree", "add", "--quiet", "--detach", world.path("linked"));
    world.configure({ work_dir: world.path("linked") });

    expect((await world.releasy("run")).stdout).toContain(`likely missing: ${missing.url}`);
    expect((await discover(world)).node("pr-2").verified_deps).toEqual(["pr-1"]);
  },
);
