import { test } from "bun:test";
import { bothWays, playLife } from "./play.ts";

// LIVES=1000-1199 plays those seeds.
const [first, last = first] = (process.env.LIVES ?? "101-112").split("-").map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);

test.each(bothWays(seeds))(
  "a random life of a release loses, doubles and leaves stale nothing (seed %d, %s)",
  (seed, way) => playLife(seed, way),
);
