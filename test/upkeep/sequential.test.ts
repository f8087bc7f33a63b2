import { expect, test } from "bun:test";
import { BASE, branchOf, outcomes, World } from "../support/world.ts";
import { conflicting, contains, everything, fixCore, portOf, statuses } from "./kit.ts";

test("one PR a call, in merge order, each on top of the one before", async () => {
  await using world = new World({ config: { sequential: true } });
  const { origin } = world;
  const mergedLast = origin.openPr({ labels: ["port"], files: { last: "x" } });
  world.portable();
  origin.commit(BASE, { "same.txt": "same\n" });
  world.portable({ files: { "same.txt": "same\n" } });
  conflicting(world);
  origin.merge(mergedLast);
  const call = async (...args) => {
    const result = await world.releasy(...args, "--json");
    return [result.code, outcomes(result)];
  };

  expect(await call("run")).toEqual([0, { "pr-2": "ported" }]);
  const before = everything(world);
  expect(await call("continue")).toEqual([1, { "pr-2": "waiting" }]);
  expect(await call("run", "--only", "pr-1")).toEqual([1, { "pr-1": "waiting" }]);
  expect(everything(world)).toEqual(before);

  origin.merge(portOf(world, "pr-2"));
  expect(await call("continue")).toEqual([1, { "pr-2": "unchanged", "pr-3": "already_in_target", "pr-4": "conflict" }]);
  expect(await call("run", "--no-retry-failed")).toMatchObject([1, { "pr-4": "waiting" }]);
  await world.releasy("resolve", "--branch", "pr-4");
  fixCore(world);
  expect(await call("continue", "--branch", "pr-4")).toEqual([0, { "pr-4": "published" }]);

  origin.close(portOf(world, "pr-4"));
  expect(await call("continue")).toMatchObject([1, { "pr-4": "waiting" }]);
  await world.releasy("skip", "--branch", "pr-4");
  expect(await call("continue")).toMatchObject([0, { "pr-1": "ported" }]);
  expect(contains(origin, branchOf("pr-1"), portOf(world, "pr-2").mergeSha)).toBe(true);

  origin.merge(portOf(world, "pr-1"));
  expect((await call("run"))[0]).toBe(0);
  expect(statuses(world)).toEqual({ "pr-1": "merged", "pr-2": "merged", "pr-3": "skipped", "pr-4": "skipped" });
});

test("a port with no PR holds the queue; groups, --redo and a missing target_branch are refused", async () => {
  await using world = new World({ config: { sequential: true, pr_policy: { auto_pr: false } } });
  const { url } = world.portable();
  world.portable();
  const refusal = (words) => ({ code: 1, output: expect.stringContaining(words) });

  expect((await world.releasy("continue")).code).toBe(0);
  expect(await world.releasy("run")).toMatchObject(refusal("has no PR"));
  expect(await world.releasy("run", "--only", "pr-1", "--redo")).toMatchObject(refusal("sequential"));
  world.configure({ target_branch: undefined });
  expect(await world.releasy("continue")).toMatchObject(refusal("needs target_branch"));
  world.setSession({ pr_sources: { groups: [{ id: "group", prs: [url] }] } });
  expect(await world.releasy("run")).toMatchObject(refusal("groups cannot be used"));
  expect(statuses(world)).toEqual({ "pr-1": "branch_created" });
});
