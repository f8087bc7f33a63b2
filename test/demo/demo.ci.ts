import { expect, test } from "bun:test";
import { join } from "node:path";
import { World } from "../support/world.ts";

test("the demo shows ports by label, a conflict that is fixed, an audit and the bot, without a token", async () => {
  await using world = new World({ files: null });
  const options = {
    argv: [process.execPath],
    env: { RELEASY_GITHUB_TOKEN: undefined, RELEASY_GITHUB_API_URL: undefined },
  };

  const demo = await world.start([join(import.meta.dir, "main.ts")], options).done;

  expect(demo).toMatchObject({ code: 0, stderr: "" });
  const rows = [
    /^#12 +2.0 +ported /m,
    /^#13 +1.0 +conflict /m,
    /^#13 +1.0 +published /m,
    /^#13 .* landed #\d+ +open #\d+$/m,
    /\| `1.0` \| ported /,
  ];
  for (const row of rows) expect(demo.stdout).toMatch(row);
});
