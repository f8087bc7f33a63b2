import { test } from "bun:test";
import { playArrivals } from "./arrivals.ts";
import { bothWays, playLife } from "./play.ts";

test.each(bothWays([1, 2]))(
  "a random life of a release loses, doubles and leaves stale nothing (seed %d, %s)",
  (seed, way) => playLife(seed, way, 14),
);

test("the gate is green exactly when all that is wanted is there or was given up", () => playArrivals(1, 14));
