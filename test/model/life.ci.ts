import { test } from "bun:test";
import { playArrivals } from "./arrivals.ts";
import { bothWays, playLife } from "./play.ts";

// LIVES=1000-1199 plays those seeds.
const [first, last = first] = (process.env.LIVES ?? "101-112").split("-").map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);

test.each(bothWays(seeds))(
  "a random life of a release loses, doubles and leaves stale nothing (seed %d, %s)",
  (seed, way) => playLife(seed, way),
);

test.each(seeds)("the gate is green exactly when all that is wanted is there or was given up (seed %d)", (seed) =>
  playArrivals(seed),
);
