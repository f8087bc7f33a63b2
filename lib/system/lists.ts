// Helpers for lists and graphs.
import { availableParallelism } from "node:os";
import { fail } from "./errors.ts";

/** How many processes a pass runs at once. */
export const CORES = Math.min(4, availableParallelism());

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

/** The first `count` items that are `wanted`. No later one is asked for. */
export async function take<T>(
  items: AsyncIterable<T>,
  count: number,
  wanted: (item: T) => boolean | Promise<boolean> = () => true,
): Promise<T[]> {
  const taken: T[] = [];
  for await (const item of items) if ((await wanted(item)) && taken.push(item) === count) break;
  return taken;
}

/** Does `work` on parts of at most `size` items, as many at once as there are cores, and gives the answers in order. */
export async function inParts<Item, Answer>(
  items: Item[],
  size: number,
  work: (part: Item[]) => Promise<Answer[]>,
): Promise<Answer[]> {
  const parts = chunks(items, size);
  const [left, answers] = [parts.entries(), [] as Answer[][]];
  const worker = async (): Promise<void> => {
    for (const [index, part] of left) answers[index] = await work(part);
  };
  // A failure waits for the others, so that none is still at work when its files are gone.
  const endings = await Promise.allSettled(parts.slice(0, CORES).map(worker));
  for (const ending of endings) if (ending.status === "rejected") throw ending.reason;
  return answers.flat(1) as Answer[];
}
