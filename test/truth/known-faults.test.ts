// Each test says what should happen, and does not yet. Once one passes, Bun reports it: then move it to its topic's file.
import { expect, test } from "bun:test";
import { daysAgo, Repo } from "../standalone/kit.ts";
import { BASE, World } from "../support/world.ts";

const labels = ["backport 1.0"];

/** A project with one recent PR that both its session and a label want. */
function wantedTwice() {
  const world = new World();
  const mergedAt = daysAgo(1);
  Object.assign(world.portable({ labels: ["port", `backport ${BASE}`] }), { mergedAt, updatedAt: mergedAt });
  return world;
}

async function ported() {
  const world = new Repo();
  world.merged({ labels });
  await world.releasy("port", "--all");
  return world;
}

test.failing("`port --all` in a project's folder leaves alone what `hold` has held there", async () => {
  await using world = wantedTwice();
  await world.releasy("hold", "1");

  await world.releasy("port", "--all");

  expect(world.origin.ports.length).toBe(0);
});

test.failing("`run` leaves alone what is held on origin", async () => {
  await using world = wantedTwice();
  await world.call(["hold", "1"], { cwd: world.clone });

  await world.releasy("run");

  expect(world.origin.ports.length).toBe(0);
});

test.failing("a project's port counts as landed if it is merged after a mistaken `mark-reverted`", async () => {
  await using world = wantedTwice();
  await world.releasy("run");
  await world.releasy("mark-reverted", "1");

  world.origin.merge(world.origin.ports[0]);

  expect((await world.releasy("audit", "--json")).json.prs[0].branches[BASE].standing).toBe("landed");
});

test.failing("`audit --check` fails if the session selects by a label that does not exist", async () => {
  await using world = new World({ session: { pr_sources: { by_labels: [{ labels: ["prot"] }] } } });
  world.portable();

  expect((await world.releasy("audit", "--check")).code).toBe(1);
});

test.failing("`status` says conflict, as `audit` does, once an open port no longer merges into its base", async () => {
  await using world = await ported();

  world.origin.commit("1.0", { "change-1.txt": "in the way\n" });

  const { json } = await world.json("status");
  expect([await world.standings(), json.counts]).toEqual([{ "#1": { "1.0": "conflict" } }, { conflict: 1 }]);
});

test.failing("`refresh` of a PR that has no port names that PR", async () => {
  await using world = new Repo();
  world.merged({ labels });

  expect((await world.releasy("refresh", 1)).output).toMatch(/#1|pull\/1/);
});
