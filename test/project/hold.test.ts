import { expect, test } from "bun:test";
import { World } from "../support/world.ts";
import { core } from "../truth/kit.ts";

test("a held PR that the session does not select is not ported as a prerequisite", async () => {
  await using world = new World();
  world.portable({ labels: [], files: core({ 20: "first" }) });
  world.portable({ files: core({ 20: "second" }) });
  await world.releasy("hold", "1");

  const { stdout } = await world.releasy("run", "2", "--with-prerequisites");

  expect([world.origin.ports.length, stdout]).toEqual([0, expect.stringContaining("it needs #1, which is on hold")]);
});
