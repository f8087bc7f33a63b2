import { expect } from "bun:test";
import { rmSync } from "node:fs";
import { BASE, branchOf } from "../support/world.ts";
import { statuses } from "../upkeep/kit.ts";

export { conflicting, core, filesOf, fixCore, portOf, statuses, trio } from "../upkeep/kit.ts";

export const pickOf = (sha, subject = "Backport") => `${subject}\n\n(cherry picked from commit ${sha})\n`;

/** A command with `--json`, with its units by id as `by`. */
export async function pass(world, ...args) {
  const result = await world.releasy(...(args.length ? args : ["run"]), "--json");
  return { ...result, by: Object.fromEntries((result.json.units ?? []).map((unit) => [unit.id, unit])) };
}

export function group(world, id, prs, more = {}) {
  world.setSession({ pr_sources: { groups: [{ id, prs: prs.map(({ url }) => url), ...more }] } });
}

export function mergePort(world, id, method) {
  return world.origin.merge(world.origin.pullFrom(branchOf(id)), method);
}

export const openHeads = ({ origin }) =>
  origin.ports.filter(({ state }) => state === "open").map(({ head }) => head.split("/").at(-1));

export const onBase = (world, path) => world.origin.file(BASE, path);

export function loseState(world) {
  rmSync(world.statePath);
}

export function newMachine(world) {
  rmSync(world.path("home/.local"), { recursive: true, force: true });
  world.makeClone();
}

export function release(world, ...flags) {
  if (!world.origin.tip("refs/tags/v1.0.0"))
    world.origin.git("tag", "v1.0.0", world.origin.git("rev-list", "--max-parents=0", BASE));
  return pass(world, "release", "--base-tag", "v1.0.0", "--name", "next", ...flags);
}

export function written(world) {
  return { requests: world.hub.writes.length, refs: world.origin.git("for-each-ref", "refs/heads", "refs/releasy") };
}

/** On a new machine, `run` finds the same statuses and writes nothing. */
export async function expectSameElsewhere(world) {
  const before = { statuses: statuses(world), ...written(world) };
  newMachine(world);
  await world.releasy("run");
  expect({ statuses: statuses(world), ...written(world) }).toEqual(before);
}

/** Runs the command as a child, and kills it once a request that matches has been served. */
export async function killedAfter(world, pattern, ...args) {
  const running = world.start(args);
  const hook = ({ method, path }) => pattern.test(`${method} ${path}`) && running.child.kill("SIGKILL");
  world.hub.after.push(hook);
  expect((await running.done).code).toBe(137);
  world.hub.after.pop();
}
