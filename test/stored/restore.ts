import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runGit } from "../support/git.ts";
import { World } from "../support/world.ts";

/** Stands for the world's folder in the recorded files. */
export const HOME = "/world";

export const FILES = {
  "config.yaml": "project/config.yaml",
  "widget.session.yaml": "project/widget.session.yaml",
  "widget.session.deps.yaml": "project/widget.session.deps.yaml",
  "widget.state.yaml": "home/.local/state/releasy/widget.state.yaml",
};

export function recorded(release, file) {
  return readFileSync(join(import.meta.dir, release, file), "utf8");
}

export const recordedLines = (release, file) =>
  recorded(release, file)
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** The world as that release left it: its files, origin with its PRs, and the clone's branches and refs. */
export function restore(release) {
  const world = new World({ files: null });
  const { origin } = world;
  for (const [file, path] of Object.entries(FILES))
    world.write(path, recorded(release, file).replaceAll(HOME, world.root));
  runGit(origin.dir, ["fast-import", "--quiet"], { input: recorded(release, "history.fast-export") });
  for (const pull of recordedLines(release, "pulls.jsonl")) origin.addPull(pull);
  for (const name of new Set(origin.pulls.flatMap(({ labels }) => labels))) origin.labels.push({ name });
  world.makeClone();
  world.git(
    "fetch",
    "-q",
    "--update-head-ok",
    "origin",
    "+refs/clone/heads/feature/*:refs/heads/feature/*",
    "+refs/clone/releasy/*:refs/releasy/*",
  );
  return world;
}
