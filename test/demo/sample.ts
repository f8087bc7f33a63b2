import { lines } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";

/** acme/widget with seven merged PRs: clean ones, a group, one that the base has, and one that conflicts. */
export function sampleWorld() {
  const world = new World({ files: { "src/cache.c": lines(30), "src/parser.c": lines(30) } });
  const { origin } = world;
  origin.commit(BASE, { NOTICE: "2026\n" }, { message: "Update the year" });

  world.portable({
    title: "Fix a crash on empty input",
    files: { "src/parser.c": lines(30, { 4: "check for null" }) },
  });
  world.portable({ title: "Document the limits", method: "squash", files: { "docs/limits.md": "# Limits\n" } });
  const group = [
    world.portable({ title: "Add a metrics registry", files: { "src/metrics.c": "registry\n" } }),
    world.portable({ title: "Count cache hits", method: "rebase", files: { "src/metrics.c": "registry\nhits\n" } }),
  ];
  world.portable({ title: "Update the year", files: { NOTICE: "2026\n" } });
  origin.mergedPr({ title: "Rework eviction", files: { "src/cache.c": lines(30, { 9: "evict the oldest" }) } });
  world.portable({
    title: "Fix an eviction race",
    files: { "src/cache.c": lines(30, { 9: "evict the oldest, locked" }) },
  });

  world.setSession({
    pr_sources: { groups: [{ id: "metrics", description: "Metrics", prs: group.map(({ url }) => url) }] },
  });
  return world;
}
