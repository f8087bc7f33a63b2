import { expect, test } from "bun:test";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { until } from "../support/bot.ts";
import { ROOT } from "../support/world.ts";
import { Repo, written } from "./kit.ts";

/** `releasy port` on a terminal. Each answer is typed once its question is on the screen. */
async function onTerminal(world, answers) {
  let screen = "";
  const terminal = { cols: 100, rows: 30, data: (_, data) => (screen += Buffer.from(data)) };
  const child = Bun.spawn([join(ROOT, "bin/releasy"), "port"], {
    cwd: world.clone,
    env: { ...world.env, TERM: "xterm" },
    terminal,
  });
  const shown = () => stripVTControlCharacters(screen);
  for (const [question, ...keys] of answers) {
    await until(() => shown().includes(question), shown, 30);
    for (const key of keys) {
      await Bun.sleep(60);
      child.terminal.write(key);
    }
  }
  return { code: await child.exited, screen: shown() };
}

test("on a terminal, port offers recent PRs, then branches with their forecasts", async () => {
  await using world = new Repo();
  world.conflicting();
  world.merged({ title: "Something else" });

  const { code, screen } = await onTerminal(world, [
    ["Which PRs?", "Mend", "\t", "\r"],
    ["To which branches?", " ", "\r"],
  ]);

  expect(screen).toMatch(/2\.0 +clean.*1\.0 +conflict/s);
  expect([code, world.openHeads]).toEqual([0, ["backport/2.0/pr-1"]]);
});

test("Ctrl-C in the picker writes nothing", async () => {
  await using world = new Repo();
  world.merged();
  const before = written(world);

  const { code } = await onTerminal(world, [
    ["Which PRs?", "\t", "\r"],
    ["To which branches?", "\x03"],
  ]);

  expect([code, written(world)]).toEqual([130, before]);
});
