import { join } from "node:path";
import { ROOT } from "./world.ts";

/** Starts a command on a real pseudo-terminal. `screen` grows as it prints; `done` gives `{ code, screen, lines }`. */
export function onTerminal(world, args, { columns = 80, env, cwd = world.clone } = {}) {
  const closed = Promise.withResolvers();
  const chunks = [];
  const terminal = { cols: columns, data: (_, data) => chunks.push(Buffer.from(data)), exit: closed.resolve };
  const child = Bun.spawn([join(ROOT, "bin/releasy"), ...args], {
    cwd,
    env: { ...world.env, TERM: "xterm", ...env },
    terminal,
  });
  const screen = () => Buffer.concat(chunks).toString();
  const done = Promise.all([child.exited, closed.promise]).then(([code]) => ({
    code,
    screen: screen(),
    // A progress line is drawn over.
    lines: screen()
      .trimEnd()
      .split("\r\n")
      .map((line) => line.split("\r\x1b[K").at(-1)),
  }));
  return { child, screen, done };
}
