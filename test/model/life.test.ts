import { test } from "bun:test";
import { bothWays, playLife } from "./play.ts";

test.each(bothWays([1, 2]))(
  "a random life of a release loses, doubles and leaves stale nothing (seed %d, %s)",
  (seed, way) => playLife(seed, way, 14),
);
