import { expect, test } from "bun:test";
import { randomUUID } from "node:crypto";
import { z } from "zod";
import { openDatabase } from "../../bot/database.ts";
import { Queue } from "../../bot/queue.ts";
import { copyEmptyQueue } from "../support/bot.ts";
import { World } from "../support/world.ts";

test("jobs that are added in the same instant are all kept, equal ones once, and later ones follow in order", async () => {
  await using world = new World({ files: null });
  copyEmptyQueue(world, world.path("data"));
  await using database = await openDatabase({ dir: world.path("data") });
  const queue = await Queue.open(database, "numbers", z.object({ n: z.number() }));
  const ids = Array.from({ length: 40 }, () => randomUUID());

  const added = await Promise.all([...ids, ...ids].map((id, n) => queue.add({ n }, { id })));
  for (const n of [100, 101, 102]) await queue.add({ n }, {});
  const handled = [];
  await queue.flush(async ({ n }) => void handled.push(n), new AbortController().signal);

  expect(added).toEqual([...ids.map(() => true), ...ids.map(() => false)]);
  expect(new Set(handled.slice(0, ids.length))).toEqual(new Set(ids.keys()));
  expect(handled.slice(ids.length)).toEqual([100, 101, 102]);
  expect(await queue.add({ n: 0 }, { id: ids[0] })).toBe(false);
});
