import { expect, test } from "bun:test";
import { compareRandomPicks } from "./random-picks.ts";

test("a pick in memory equals git cherry-pick on a checkout, for each kind of file", async () => {
  expect(await compareRandomPicks(250)).toEqual(expect.arrayContaining(["a.txt", "image.bin", "vendor", "link"]));
});
