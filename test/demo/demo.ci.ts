import { expect, test } from "bun:test";
import { join } from "node:path";
import { World } from "../support/world.ts";

test("the demo shows clean ports, a group, a conflict and the bot, without a token", async () => {
  await using world = new World({ files: null });
  const options = {
    argv: [process.execPath],
    env: { RELEASY_GITHUB_TOKEN: undefined, RELEASY_GITHUB_API_URL: undefined },
  };

  const demo = await world.start([join(import.meta.dir, "main.ts")], options).done;

  expect(demo).toMatchObject({ code: 0, stderr: "" });
  for (const row of [/^pr-1 +ported /m, /^metrics +ported /m, /^pr-7 +conflict /m, /\| `pr-11` \| ported /])
    expect(demo.stdout).toMatch(row);
});
