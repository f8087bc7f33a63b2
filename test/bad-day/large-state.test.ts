import { expect, test } from "bun:test";
import { World } from "../support/world.ts";

test("a large state is not saved after each PR, and the PRs that a kill leaves unrecorded are found again", async () => {
  await using world = new World();
  const old = Array.from({ length: 1000 }, (_, index) => [`old-${index}`, { status: "merged" }]);
  world.write(world.statePath, JSON.stringify({ last_run: { features: Object.fromEntries(old) } }));
  const ids = [world.portable(), world.portable(), world.portable()].map(({ number }) => `pr-${number}`);
  const recorded = () => ids.map((id) => world.entries[id].rebase_pr_url);
  const ports = () => world.origin.pulls.slice(ids.length).map(({ url }) => url);

  const running = world.start(["run"]);
  world.hub.before.push(({ kind }) => {
    if (kind === "write" && ports().length === 2) running.child.kill("SIGKILL");
  });
  await running.done;
  world.hub.before.pop();
  expect(recorded()).toEqual([undefined, undefined, undefined]);

  expect((await world.releasy("run")).code).toBe(0);
  expect(recorded()).toEqual(ports());
});
