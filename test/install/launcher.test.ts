import { expect, test } from "bun:test";
import { cpSync, readdirSync, rmSync, symlinkSync } from "node:fs";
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

test("a command's compiled copy is made anew when a source changes, and is done without where it cannot be written", async () => {
  await using world = new World({ files: null });
  for (const part of ["bin", "lib", "scripts", "package.json", "bunfig.toml"])
    cpSync(join(ROOT, part), world.path("copy", part), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), world.path("node_modules"));
  symlinkSync(process.execPath, world.path("bin/bun"));
  const where = async () => (await world.start(["where"], { argv: [world.path("copy/bin/releasy")] }).done).output;
  const rename = (from, to) => world.write(SOURCE, world.read(SOURCE).replace(from, to));
  const SOURCE = "copy/lib/project/state/state.ts";
  const cache = world.path("copy/node_modules/.cache");

  expect(await where()).toEndWith("widget.state.yaml\n");
  expect(readdirSync(join(cache, "releasy"))).toEqual([expect.stringMatching(/^where-\w+$/)]);
  rename(".state.yaml", ".other.yaml");
  expect(await where()).toEndWith("widget.other.yaml\n");

  rmSync(cache, { recursive: true });
  world.write(cache, "a file in the folder's place");
  rename(".other.yaml", ".third.yaml");
  expect(await where()).toEndWith("widget.third.yaml\n");
});
