import { test } from "bun:test";
import { playLife } from "./play.ts";

test.each([1, 2])("a random life of a release loses, doubles and leaves stale nothing (seed %d)", (seed) =>
  playLife(seed, 14),
);
