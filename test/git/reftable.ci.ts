import { expect, test } from "bun:test";
import { World } from "../support/world.ts";

test("the tests of this check run in reftable clones", async () => {
  await using world = new World();
  expect(world.git("rev-parse", "--show-ref-format")).toBe("reftable");
});
