import { join } from "node:path";
import { lines } from "../support/git.ts";
import { binary } from "./binary.ts";

/** The path of the nth file of a big repo: 100 files a folder, 30 folders a parent. */
export function pathOf(index) {
  return `src/m${Math.floor(index / 3000)}/d${Math.floor(index / 100) % 30}/file-${index}.txt`;
}

export function contentOf(index, changes) {
  return `file ${index}\n${lines(20, changes)}`;
}

export const text = (index, changes) => [pathOf(index), contentOf(index, changes)];

/** As `[path, content]`, the nth file of a big repo in Python. */
export function code(index, changes) {
  return [
    pathOf(index).replace(/txt$/, "py"),
    `value_${index} = 0\n${lines(20, changes).replace(/^line (\d+)/gm, "line_$1 = $1")}`,
  ];
}

/** For `new World({ files })`. */
export function manyFiles(count, fileOf = text) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => fileOf(index)));
}

/** `{ seconds, value }` */
export async function timed(work) {
  const start = performance.now();
  const value = await work();
  return { seconds: (performance.now() - start) / 1000, value };
}

/** Times a whole command of the binary, start-up included: `{ seconds, megabytes, ...result }`. */
export async function timedCommand(world, args, { argv = [binary()], ...options } = {}) {
  const measure = [process.execPath, join(import.meta.dir, "measure.ts"), world.path("measured.json")];
  const result = await world.start(args, { ...options, argv: [...measure, ...argv] }).done;
  return { ...result, ...JSON.parse(world.read("measured.json")) };
}

export function median(values) {
  return values.toSorted((one, other) => one - other)[Math.floor(values.length / 2)];
}

/** Prints a figure. With `target: [words, met]`, a miss makes the benchmark exit 1. */
export function figure(label, value, target) {
  const verdict = target ? `  ${target[1] ? "ok" : "MISSED"}: ${target[0]}` : "";
  if (target && !target[1]) process.exitCode = 1;
  console.log(`  ${label.padEnd(58)}${String(value).padStart(10)}${verdict}`);
}
