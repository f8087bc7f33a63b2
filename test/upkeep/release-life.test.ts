import { expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { core, fixCore, logOf, portOf, statuses } from "./kit.ts";

test("a whole release: port, conflict, resolve, continue, refresh, merge, unblock, close and port again", async () => {
  await using world = new World({ config: { merged_label: "port", pr_policy: { recreate_closed_prs: true } } });
  const { origin } = world;
  const clean = world.portable({ files: core({ 25: "one" }) });
  const message = "Fix the core\n\n# Why\nIt was broken.";
  origin.commit(BASE, core({ 5: "base" }));
  const hard = world.portable({
    method: "rebase",
    commits: [{ files: core({ 5: "main", 25: "one" }), message, author: "bob" }],
  });
  const dependent = world.portable();
  world.portable();
  world.setSession({ pr_sources: { groups: [{ id: "later", prs: [dependent.url], depends_on: ["pr-2"] }] } });
  const before = world.checkout();

  const first = await world.releasy("run", "--json");
  expect([first.code, outcomes(first)]).toEqual([
    1,
    { "pr-1": "ported", "pr-2": "conflict", later: "blocked", "pr-4": "ported" },
  ]);
  const status = await world.releasy("status");
  expect(status.stdout).toContain("the pick conflicts in core.txt");
  expect(status.stdout).toContain("next: releasy resolve --branch pr-2");
  expect(status.stdout).toContain("waits for pr-2 to be merged");

  const resolve = await world.releasy("resolve", "--branch", "pr-2");
  expect(resolve).toMatchObject({ code: 0, stdout: expect.stringContaining("releasy continue --branch pr-2") });
  expect(world.git("status", "--porcelain")).toBe("UU core.txt");
  fixCore(world);
  world.write("clone/notes.txt", "mine");
  const continued = await world.releasy("continue", "--json");
  expect([continued.code, outcomes(continued)["pr-2"]]).toEqual([0, "published"]);
  expect(logOf(world, "pr-2", "%an|%cn|%B")).toEqual([
    `bob|Maintainer|${message}\n\n(cherry picked from commit ${hard.mergeSha})\n`,
  ]);
  expect(origin.file(branchOf("pr-2"), "notes.txt")).toBeUndefined();
  expect(portOf(world, "pr-2")).toMatchObject({ draft: false, title: "Stable 1.0: Change 2" });
  expect(world.checkout()).toEqual({ ...before, "status --porcelain": "?? notes.txt\n" });

  origin.commit(BASE, core({ 5: "base", 25: "moved" }));
  const refreshed = await world.releasy("refresh", "--merge-target", "--json");
  expect([refreshed.code, outcomes(refreshed)]).toEqual([
    1,
    { "pr-1": "conflict", "pr-2": "base_merged", "pr-4": "base_merged" },
  ]);
  expect((await world.releasy("resolve", "--branch", clean.url, "--json")).json).toMatchObject({
    operation: "merge",
    conflict_files: ["core.txt"],
  });
  const oldTip = origin.tip(branchOf("pr-1"));
  fixCore(world, { 5: "base", 25: "one, moved" });
  expect((await world.releasy("continue", "--branch", "pr-1")).code).toBe(0);
  expect(origin.git("log", "-1", "--format=%P|%s", branchOf("pr-1"))).toBe(
    `${oldTip} ${origin.tip(BASE)}|Merge origin/${BASE} into ${branchOf("pr-1")}`,
  );

  origin.merge(portOf(world, "pr-1"));
  origin.merge(portOf(world, "pr-2"), "squash");
  origin.close(portOf(world, "pr-4"));
  const closedTip = origin.tip(branchOf("pr-4"));
  const second = await world.releasy("run", "--json");
  expect([second.code, outcomes(second)]).toMatchObject([0, { later: "ported", "pr-4": "ported" }]);
  expect(origin.tip(branchOf("pr-4"))).toBe(closedTip);
  expect([clean.labels, portOf(world, "pr-1").labels]).toEqual([[], ["releasy", "port"]]);

  origin.merge(portOf(world, "later"));
  origin.merge(portOf(world, "pr-4-1"));
  expect((await world.releasy("refresh")).code).toBe(0);
  expect(statuses(world)).toEqual({ "pr-1": "merged", "pr-2": "merged", later: "merged", "pr-4": "merged" });
  expect(origin.file(BASE, "core.txt")).toBe(lines(30, { 5: "both", 25: "one, moved" }));
  expect(origin.git("ls-tree", "--name-only", BASE)).toBe("change-3.txt\nchange-4.txt\ncore.txt");
});
