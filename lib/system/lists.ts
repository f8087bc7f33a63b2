// Helpers for lists and graphs.
import { fail } from "./errors.ts";

export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

/** Keeps the given order, but moves what an item depends on before it. `onCycle` gets the item that a cycle starts at. */
export function prerequisitesFirst<T extends { id: string; dependsOn: string[] }>(
  items: T[],
  onCycle = (message: string, _start: T): never => fail("config", message),
): T[] {
  const byId = new Map(items.map((item) => [item.id, item]));
  const placed = new Set<T>();
  const place = (item: T | undefined, trail: string[]): void => {
    if (!item || placed.has(item)) return;
    const [path, seenAt] = [[...trail, item.id], trail.indexOf(item.id)];
    if (seenAt >= 0) onCycle(`the dependencies form a cycle: ${path.slice(seenAt).join(" → ")}`, item);
    for (const id of item.dependsOn) place(byId.get(id), path);
    placed.add(item);
  };
  for (const item of items) place(item, []);
  return [...placed];
}

/** `starts`, and all that `next` leads to from them. */
export function reachable<T>(starts: T[], next: (item: T) => T[]): Set<T> {
  const seen = new Set(starts);
  for (const item of seen) for (const other of next(item)) seen.add(other);
  return seen;
}
