import { Repo } from "../standalone/kit.ts";
import { lines } from "../support/git.ts";

export const APP = `def main():\n${lines(12).replace(/^line /gm, "    step_")}`;

/** A repo with Python in it. `helper` is an unlabelled PR that adds a function, and `user` a PR that calls it. */
export function lackingHelper({ labels = ["backport 2.0"], ...options } = {}) {
  const world = new Repo({ files: { "core.txt": lines(30), "app.py": APP }, ...options });
  const helper = world.merged({ files: { "util.py": "def tidy_up(): ...\n" } });
  const user = world.merged({ labels, files: { "app.py": `${APP}    util.tidy_up()\n` } });
  return { world, helper, user };
}

export const unitOn = ({ json }, base, id) =>
  json.units.find((unit) => unit.base === base && unit.id === (id ?? unit.id));
