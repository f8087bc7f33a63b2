import { describe, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { lines } from "../support/git.ts";
import { afterChecks, BASE, branchOf, outcomes, World } from "../support/world.ts";

const BRANCH = branchOf("g");

/** A group of one PR that has been ported once; after that the base moves and the group gains a PR. */
async function portedGroup(if_exists, config = {}) {
  const world = new World({ config });
  const prs = [world.portable(), world.portable({ labels: [] })].map(({ url }) => url);
  world.setSession({ pr_sources: { groups: [{ id: "g", if_exists, prs: prs.slice(0, 1) }] } });
  await world.releasy("run");
  world.setSession({ pr_sources: { groups: [{ id: "g", if_exists, prs }] } });
  world.origin.commit(BASE, { moved: "x" });
  world.configure({ push: true, pr_policy: {} });
  return world;
}

const filesOn = (world, branch = BRANCH) =>
  world.origin
    .git("ls-tree", "--name-only", branch)
    .replace(/\.txt|\ncore/g, "")
    .split("\n")
    .join(" ");
const [KEPT, APPENDED, REBUILT] = ["change-1", "change-1 change-2", "change-1 change-2 moved"];

describe("what run does with a branch that exists", () => {
  const situations = { "open PR": {}, "no PR": { pr_policy: { auto_pr: false } }, "local only": { push: false } };
  test.each([
    ["open PR", "skip", KEPT],
    ["open PR", "recreate", KEPT],
    ["open PR", "append", APPENDED],
    ["no PR", "skip", KEPT],
    ["no PR", "recreate", REBUILT],
    ["no PR", "append", APPENDED],
    ["local only", "skip", KEPT],
    ["local only", "recreate", REBUILT],
    ["local only", "append", APPENDED],
  ])("%s, %s", async (situation, ifExists, files) => {
    await using world = await portedGroup(ifExists, situations[situation]);

    expect((await world.releasy("run")).code).toBe(0);

    expect(filesOn(world)).toBe(files);
    expect(world.origin.ports).toMatchObject([{ head: BRANCH, state: "open" }]);
    expect(afterChecks(world.origin.ports[0].body)).toStartWith(`Combined port of ${files === KEPT ? 1 : 2} PR(s)`);
    expect(world.entries.g.status).toBe("needs_review");
    world.hub.requests = [];
    expect(outcomes(await world.releasy("run", "--json"))).toEqual({ g: "unchanged" });
    expect(world.hub.writes).toEqual([]);
  });

  test.each([
    ["skip", false, []],
    ["append", false, []],
    ["recreate", false, [BRANCH]],
    ["skip", true, [`${BRANCH}-1`]],
    ["recreate", true, [`${BRANCH}-1`]],
  ])("closed PR, %s, recreate_closed_prs %p", async (ifExists, recreate_closed_prs, heads) => {
    await using world = await portedGroup(ifExists);
    world.origin.close(world.origin.ports[0]);
    world.configure({ pr_policy: { recreate_closed_prs } });

    await world.releasy("run");
    await world.releasy("run");

    expect(world.origin.ports.slice(1).map(({ head }) => head)).toEqual(heads);
    expect(filesOn(world, heads[0])).toBe(heads.length ? REBUILT : KEPT);
    expect(world.entries.g.status).toBe(heads.length ? "needs_review" : "closed");
  });

  test("a rebuild that comes out the same keeps the commits", async () => {
    await using world = new World({ config: { pr_policy: { if_exists: "recreate", auto_pr: false } } });
    world.portable();
    await world.call(["run"], { env: { GIT_COMMITTER_DATE: "2026-06-01T00:00:00Z" } });
    const tip = world.origin.tip(branchOf("pr-1"));

    expect(outcomes(await world.releasy("run", "--json"))).toEqual({ "pr-1": "unchanged" });
    expect(world.origin.tip(branchOf("pr-1"))).toBe(tip);
  });

  test("a conflict is tried again unless retry is off", async () => {
    await using world = new World();
    world.origin.commit(BASE, { "core.txt": "other" });
    world.portable({ files: { "core.txt": lines(31) } });
    await world.releasy("run");
    world.origin.commit(BASE, { "core.txt": lines(30) });

    expect((await world.releasy("run", "--no-retry-failed")).code).toBe(1);
    world.configure({ pr_policy: { retry_failed: false } });
    expect((await world.releasy("run")).code).toBe(1);
    expect((await world.releasy("run", "--retry-failed")).code).toBe(0);
    expect(world.entries["pr-1"].conflict_files).toBeUndefined();
  });
});

describe("append", () => {
  test("goes on top of what someone pushed", async () => {
    await using world = await portedGroup("append");
    const theirs = world.origin.commit(BRANCH, { theirs: "x" });

    await world.releasy("run");

    expect(world.origin.tip(`${BRANCH}^`)).toBe(theirs);
    expect(world.origin.ports[0].title).toBe("Stable 1.0: g: combined port of 2 PRs");
  });

  test("a conflict keeps the branch and makes the PR a draft, which a later append readies", async () => {
    await using world = await portedGroup("append");
    const blocked = world.origin.commit(BRANCH, { "change-2.txt": "in the way" });
    expect((await world.releasy("run")).code).toBe(1);
    expect(world.origin.tip(BRANCH)).toBe(blocked);
    expect(world.origin.ports).toMatchObject([{ draft: true, labels: ["releasy", "ai-needs-attention"] }]);

    world.origin.commit(BRANCH, { "change-2.txt": null });
    expect((await world.releasy("run")).code).toBe(0);
    expect(world.origin.ports).toMatchObject([
      { draft: false, labels: ["releasy"], body: expect.stringMatching(/^> \*\*Checks.*-->\n\nCombined/s) },
    ]);
  });

  test("picks nothing onto a branch that carries a PR which the group does not list", async () => {
    await using world = await portedGroup("append");
    const tip = world.origin.commit(BRANCH, { x: "x" }, { message: `X\n\nSource-PR: #9 (${world.origin.url}/pull/9)` });

    expect((await world.releasy("run")).stderr).toContain("carries acme/widget#9");
    expect(world.origin.tip(BRANCH)).toBe(tip);
  });
});

describe("other people's work", () => {
  test("uncommitted, untracked and unpushed work, and HEAD, are as they were", async () => {
    await using world = new World({ config: { pr_policy: { if_exists: "recreate" } } });
    world.origin.commit(BASE, { "core.txt": "other" });
    world.portable({ files: { "core.txt": lines(31) } });
    for (let count = 0; count < 3; count++) world.portable();
    world.git("switch", "-qc", branchOf("pr-2"));
    world.git("commit", "-q", "--allow-empty", "-m", "Unpushed");
    world.git("branch", branchOf("pr-3"));
    world.write("clone/staged", "staged");
    world.git("add", "staged");
    world.write("clone/core.txt", "uncommitted");
    world.write("clone/change-4.txt", "untracked");
    const before = world.checkout();

    const run = await world.releasy("run", "--json");

    expect(outcomes(run)).toEqual({ "pr-1": "conflict", "pr-2": "failed", "pr-3": "failed", "pr-4": "ported" });
    expect(run.json.units[2].detail).toContain("has commits that RelEasy did not write");
    expect(world.checkout()).toEqual(before);
    expect(world.git("log", "-1", "--format=%s", branchOf("pr-3"))).toBe("Unpushed");
    expect(world.read("clone/change-4.txt")).toBe("untracked");
  });

  test("a merge in progress is left in progress, and the work dir may be a linked worktree", async () => {
    await using world = new World();
    world.portable();
    world.git("worktree", "add", "-q", "--detach", world.path("linked"));
    world.write("clone/.git/worktrees/linked/MERGE_HEAD", `${world.git("rev-parse", "HEAD")}\n`);

    expect((await world.releasy("run", "--work-dir", world.path("linked"))).code).toBe(0);
    expect(world.read("clone/.git/worktrees/linked/MERGE_HEAD")).toBeDefined();
    expect(world.origin.ports).toHaveLength(1);
  });

  test("our own branch is not rebuilt while it is checked out", async () => {
    await using world = await portedGroup("recreate", { push: false });
    world.git("switch", "-q", BRANCH);
    const before = world.checkout();

    expect(await world.releasy("run")).toMatchObject({ code: 1, stdout: expect.stringContaining("is checked out") });
    expect(world.checkout()).toEqual(before);
  });

  test.each([
    ["recreate", "before the fetch"],
    ["recreate", "between fetch and push"],
    ["append", "between fetch and push"],
  ])("with %s, a commit pushed %s survives this run and the next", async (ifExists, when) => {
    await using world = await portedGroup(ifExists, { pr_policy: { auto_pr: false } });
    const theirs = world.origin.commit("refs/scratch/theirs", { theirs: "x" }, { from: BRANCH });
    world.watchGit({
      [when === "before the fetch" ? "fetch" : "push"]:
        `git -C ${world.origin.dir} update-ref refs/heads/${BRANCH} ${theirs}`,
    });

    expect((await world.releasy("run")).code).toBe(1);
    expect(world.origin.tip(BRANCH)).toBe(theirs);

    world.watchGit();
    await world.releasy("run");
    expect(world.origin.log(BRANCH, "%H")).toContain(theirs);
    expect(filesOn(world)).toBe(ifExists === "append" ? `${APPENDED} theirs` : `${KEPT} theirs`);
  });

  test("a hand-made branch with conflict markers gets no PR", async () => {
    await using world = new World();
    world.portable();
    world.origin.commit(branchOf("pr-1"), { x: "<<<<<<< HEAD\na\n=======\nb\n>>>>>>> theirs\n" }, { from: BASE });

    expect(await world.releasy("run")).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("conflict markers in x"),
    });
    expect(world.origin.ports).toEqual([]);
  });
});

describe("branch names", () => {
  test.each([`feature/${BASE}`, `${branchOf("pr-1")}/more`])(
    "a clash with %s is named, and ends when that branch does",
    async (other) => {
      await using world = new World();
      world.portable();
      world.origin.branch(other);

      expect(await world.releasy("run")).toMatchObject({ code: 1, stdout: expect.stringContaining(`beside ${other}`) });
      world.origin.deleteBranch(other);
      expect((await world.releasy("run")).code).toBe(0);
    },
  );

  test("an id that git would refuse becomes a valid, stable, unique name, and a legal one stays", async () => {
    const base = "-rel/1+$x;#1";
    await using world = new World({ config: { target_branch: base } });
    world.origin.branch(base);
    const ids = ["a b", "a..b", "x.lock", "y".repeat(300), "$(touch+x);#1"];
    world.setSession({ pr_sources: { groups: ids.map((id) => ({ id, prs: [world.portable().url] })) } });

    expect((await world.releasy("run")).code).toBe(0);
    rmSync(world.statePath);
    expect((await world.releasy("run")).code).toBe(0);

    expect(new Set(world.origin.ports.map(({ head }) => head)).size).toBe(5);
    expect(world.origin.ports).toHaveLength(5);
    expect(world.origin.ports[4].head).toBe(`feature/${base}/$(touch+x);#1`);
  });
});

test("with its state lost, run adopts the branches and PRs that exist", async () => {
  await using world = new World();
  world.origin.commit(BASE, { "change-4.txt": "in the way" });
  const [, , ...group] = Array.from({ length: 4 }, () => world.portable());
  world.setSession({ pr_sources: { groups: [{ id: "g", prs: group.map(({ url }) => url) }] } });
  await world.releasy("run");
  world.origin.deleteBranch(world.origin.merge(world.origin.ports[0]).head);
  rmSync(world.statePath);
  world.makeClone();
  world.hub.requests = [];

  await world.releasy("run");

  expect(world.entries).toMatchObject({
    "pr-1": { status: "merged" },
    "pr-2": { status: "needs_review", rebase_pr_url: world.origin.ports[1].url },
    g: { status: "conflict", failed_step_index: 1 },
  });
  expect(world.hub.writes).toEqual([]);
});
