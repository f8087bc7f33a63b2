import { lines } from "../support/git.ts";
import { BASE, World } from "../support/world.ts";

/** Shell code that keeps both sides of each conflict in core.txt, without the markers. */
export const KEEP_BOTH = "sed -i.bak '/^[<=>]\\{7\\}/d' core.txt && rm core.txt.bak";
export const RESOLVE = `${KEEP_BOTH}; git add core.txt; git commit -qm 'Keep both lines'; say DONE`;

/** A world with the resolver on, whose PR #1 conflicts with the base in line 5 of core.txt. */
export function conflictedWorld(ai_resolve = {}, { config, ...options } = {}) {
  const world = new World({ ...options, config: { ai_resolve: { enabled: true, ...ai_resolve }, ...config } });
  world.origin.commit(BASE, { "core.txt": lines(30, { 5: "base" }) }, { message: "Reword on the base" });
  world.source = world.portable({ title: "Reword", files: { "core.txt": lines(30, { 5: "main" }) } });
  return world;
}

export function refsUnder(world, prefix) {
  return world.git("for-each-ref", "--format=%(refname)", prefix).split("\n").filter(Boolean);
}
