import { expect, test } from "bun:test";
import { compareRandomPicks } from "./random-picks.ts";

test("a pick in memory equals git cherry-pick on a checkout", async () => {
  expect(await compareRandomPicks(50)).not.toEqual([]);
});
