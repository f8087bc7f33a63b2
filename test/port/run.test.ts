import { expect, test } from "bun:test";
import { lines } from "../support/git.ts";
import { BASE, branchOf, outcomes, PASSED, World } from "../support/world.ts";

test("ports a labelled PR onto its own branch and opens a PR", async () => {
  await using world = new World();
  const source = world.portable({ title: "Add cache", body: "Why it is needed.", files: { "cache.txt": "cache\n" } });
  world.origin.mergedPr({ files: { "unlabelled.txt": "no\n" } });

  const run = await world.releasy("run");

  expect(run).toMatchObject({ code: 0, stdout: expect.stringContaining("pr-1  ported  Add cache") });
  expect(world.origin.git("diff", "--name-only", BASE, branchOf("pr-1"))).toBe("cache.txt");
  expect(world.origin.log(`${BASE}..${branchOf("pr-1")}`, "%an|%cn|%B")).toEqual([
    `alice|Maintainer|Add cache (#1)\n\n(cherry picked from commit ${source.mergeSha})\n`,
  ]);
  expect(world.origin.ports).toMatchObject([
    {
      title: "Stable 1.0: Add cache",
      body: `${PASSED}Cherry-picked from #1.\n\n---\n\nWhy it is needed.`,
      labels: ["releasy"],
      base: BASE,
    },
  ]);
  expect(world.entries["pr-1"]).toMatchObject({ status: "needs_review", rebase_pr_url: world.origin.ports[0].url });
});

test("a second run writes nothing, whatever the first one met", async () => {
  await using world = new World();
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base", 25: "base" }), "same.txt": "same\n" });
  world.portable({ method: "squash", commits: [{ files: { a: "a" } }, { files: { b: "b" } }] });
  world.portable({ method: "rebase", commits: [{ files: { c: "c" } }, { files: { d: "d" } }, { files: { e: "e" } }] });
  world.portable({ files: { "same.txt": "same\n" } });
  world.portable({ files: { "core.txt": lines(30, { 5: "main" }) } });
  const group = [
    world.portable(),
    world.portable({ files: { "core.txt": lines(30, { 5: "main", 25: "main" }) } }),
    world.portable(),
  ];
  world.origin.openPr({ labels: ["port"], files: { open: "open" } });
  world.setSession({ pr_sources: { groups: [{ id: "trio", prs: group.map(({ url }) => url) }] } });

  const first = await world.releasy("run", "--json");
  expect(outcomes(first)).toEqual({
    "pr-1": "ported",
    "pr-2": "ported",
    "pr-3": "already_in_target",
    "pr-4": "conflict",
    trio: "conflict",
    "pr-8": "ported",
  });
  expect(world.origin.log(`${BASE}..${branchOf("pr-1")}`)).toHaveLength(1);
  expect(world.origin.log(`${BASE}..${branchOf("pr-2")}`)).toHaveLength(3);
  expect(world.origin.pullFrom(branchOf("trio"))).toMatchObject({
    draft: true,
    labels: ["releasy", "ai-needs-attention"],
  });

  const { entries } = world;
  world.hub.requests = [];
  world.watchGit();
  const second = await world.releasy("run");

  expect([first.code, second.code]).toEqual([1, 1]);
  expect(world.hub.writes).toEqual([]);
  expect(world.gitCalls.filter((name) => ["push", "update-ref"].includes(name))).toEqual([]);
  expect(world.entries).toEqual(entries);
});

test("with push off, the run that makes a port says that it is only local", async () => {
  await using world = new World({ config: { push: false } });
  world.portable();
  expect((await world.releasy("run")).stderr).toContain("set push: true");
  expect((await world.releasy("run")).stderr).not.toContain("set push: true");
});
