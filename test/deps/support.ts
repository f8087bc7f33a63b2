import { parse } from "yaml";
import { lines } from "../support/git.ts";

export const OVERLAY = "project/widget.session.deps.yaml";
export const REPORT = "project/discover-deps.stable-1.0.yaml";

/** Runs the command with `--json`, and adds `node(id)` and `deps`, the edges by dependent. */
export async function discover(world, ...flags) {
  const result = await world.releasy("discover-deps", "--json", ...flags);
  if (result.code !== 0) throw new Error(result.output);
  const { nodes } = result.json;
  const deps = Object.fromEntries(nodes.filter((node) => node.deps.length).map((node) => [node.unit_id, node.deps]));
  return { ...result, deps, node: (id) => nodes.find(({ unit_id }) => unit_id === id) };
}

export function readYaml(world, path) {
  return parse(world.read(path), { version: "1.1" });
}

/** Gives a function that merges a labelled PR which sets lines of core.txt, on top of all earlier ones. */
export function editor(world) {
  const changed = {};
  return (changes, { files, ...fields } = {}) =>
    world.portable({ files: { "core.txt": lines(30, Object.assign(changed, changes)), ...files }, ...fields });
}
