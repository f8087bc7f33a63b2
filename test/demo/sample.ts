import { Repo } from "../standalone/kit.ts";
import { lines } from "../support/git.ts";

const cache = (changes) => ({ "src/cache.c": lines(30, changes) });

export const FIX = cache({ 9: "evict any, locked" });

/** acme/widget with the branches 1.0 and 2.0, and labelled PRs: clean ones, one that was ported by hand, and one that conflicts on 1.0. */
export function sampleWorld() {
  const world = new Repo({ files: { ...cache({ 9: "evict any" }), "src/parser.c": lines(30) } });
  const { origin } = world;
  const labels = ["backport 1.0", "backport 2.0"];
  world.merged({ number: 11, title: "Evict the oldest entry", files: cache({ 9: "evict the oldest" }) });
  origin.branch("2.0");
  world.merged({
    title: "Fix a crash on empty input",
    labels,
    method: "merge",
    files: { "src/parser.c": lines(30, { 4: "check for null" }) },
  });
  world.merged({ title: "Fix an eviction race", labels, files: cache({ 9: "evict the oldest, locked" }) });
  world.merged({ title: "Update the year", labels, files: { NOTICE: "2026\n" } });
  for (const base of ["1.0", "2.0"]) origin.commit(base, { NOTICE: "2026\n" }, { message: "Update the year" });
  world.makeClone();
  return world;
}
