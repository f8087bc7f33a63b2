// Finds the commands in scripts/.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../system/installation.ts";
import type { Command } from "./command.ts";

const SCRIPTS = join(ROOT, "scripts");

/** Loads the named script alone, which keeps start-up short, or all of them for help and aliases. */
export async function loadCommands(wanted?: string): Promise<Record<string, Command>> {
  const all = readdirSync(SCRIPTS)
    .flatMap((file) => /^(.*)\.[jt]s$/.exec(file)?.[1] ?? [])
    .filter((name) => name !== "releasy")
    .sort();
  const names = wanted && all.includes(wanted) ? [wanted] : all;
  const modules = await Promise.all(names.map((name) => import(join(SCRIPTS, `${name}.ts`))));
  return Object.fromEntries(names.map((name, index) => [name, modules[index].default]));
}

/** A function whose module is loaded only when it is called. */
export function whenCalled<Args extends unknown[], T>(load: () => Promise<(...args: Args) => Promise<T>>) {
  return async (...args: Args): Promise<T> => (await load())(...args);
}
