import { expect, test } from "bun:test";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT, World } from "../support/world.ts";
import { plantBunSettings } from "./hostile.ts";

test("Bun's settings in the current directory have no effect, also when releasy is started through a link", async () => {
  await using world = new World({ files: null });
  plantBunSettings(world, "project");
  symlinkSync(join(ROOT, "bin/releasy"), world.path("bin/releasy"));

  const where = await world.start(["where"], { argv: [world.path("bin/releasy")] }).done;
  expect(where).toMatchObject({ code: 0, output: `${world.statePath}\n` });
  expect(world.read("hijacked")).toBeUndefined();
});

test("without Bun, the launcher says how to get it", async () => {
  await using world = new World({ files: null });
  cpSync(join(ROOT, "bin"), world.path("my copy/bin"), { recursive: true });
  const options = { argv: [world.path("my copy/bin/releasy")], env: { PATH: world.path("bin") } };
  expect(await world.start([], options).done).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("npm install"),
  });
});
