import { expect, test } from "bun:test";
import { readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { ROOT, World } from "../support/world.ts";

test("the manual's workflow opens each PR once, in a new clone each time, with no state", async () => {
  const manual = readFileSync(join(ROOT, "docs/installation.md"), "utf8");
  const { env, steps } = parse(/```yaml\n(name: RelEasy\n.*?)```/s.exec(manual)[1]).jobs.port;
  await using world = new World({ config: { work_dir: undefined } });
  symlinkSync(join(ROOT, "bin/releasy"), world.path("bin/releasy"));
  world.origin.commit("main", {
    [env.RELEASY_CONFIG]: world.read("project/config.yaml"),
    ".github/releasy/widget.session.yaml": world.read("project/widget.session.yaml"),
  });
  const job = async () => {
    world.makeClone();
    rmSync(world.statePath, { force: true });
    const { run } = steps.find((step) => step.run?.startsWith("releasy"));
    expect(await world.start([run], { argv: ["sh", "-c"], cwd: world.clone, env }).done).toMatchObject({ code: 0 });
    return world.origin.ports.length;
  };

  world.portable();
  expect(await job()).toBe(1);
  world.portable();
  expect(await job()).toBe(2);
  expect(await job()).toBe(2);
});
