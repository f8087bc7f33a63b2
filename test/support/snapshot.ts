import { cpSync, rmSync } from "node:fs";

/**
 * Saves a world's files and the stand-in's records, and gives the function that puts both back.
 * That takes milliseconds, where preparing the same scene again would take seconds.
 */
export function snapshot(world) {
  const copy = `${world.root}.snapshot`;
  const exactly = { recursive: true, preserveTimestamps: true, verbatimSymlinks: true };
  cpSync(world.root, copy, exactly);
  const contents = contentsFrom(world, new Map());
  return () => {
    rmSync(world.root, { recursive: true });
    cpSync(copy, world.root, exactly);
    for (const [object, entries] of contents) refill(object, entries);
  };
}

/** What each object holds that can be reached from `value`. */
function contentsFrom(value, contents) {
  if (typeof value !== "object" || value === null || contents.has(value)) return contents;
  const entries = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value);
  contents.set(value, entries);
  for (const [, item] of entries) contentsFrom(item, contents);
  return contents;
}

function refill(object, entries) {
  if (object instanceof Map || object instanceof Set) {
    object.clear();
    for (const [key, item] of entries) object instanceof Map ? object.set(key, item) : object.add(item);
    return;
  }
  if (Array.isArray(object)) object.length = 0;
  for (const key of Object.keys(object)) delete object[key];
  Object.assign(object, Object.fromEntries(entries));
}
