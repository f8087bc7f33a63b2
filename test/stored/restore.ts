// Puts back what record.ts has kept of a world. A fixture is a folder here, such as `0baa060/project`.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Repo } from "../standalone/kit.ts";
import { runGit } from "../support/git.ts";
import { addIssue } from "../support/github/features/issues.ts";
import { World } from "../support/world.ts";

/** Stands for the world's folder in the recorded files. */
export const HOME = "/world";

/** A project's files, and their places in a world. */
export const FILES = {
  "config.yaml": "project/config.yaml",
  "widget.session.yaml": "project/widget.session.yaml",
  "widget.session.deps.yaml": "project/widget.session.deps.yaml",
  "widget.state.yaml": "home/.local/state/releasy/widget.state.yaml",
};

export const BOT_DATA = "home/.local/state/releasy/bot";

const has = (fixture, file) => existsSync(join(import.meta.dir, fixture, file));

export function recorded(fixture, file) {
  return readFileSync(join(import.meta.dir, fixture, file), "utf8");
}

export const recordedLines = (fixture, file) =>
  (has(fixture, file) ? recorded(fixture, file) : "")
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** The world as the release left it: its files, origin with its PRs and comments, and the clone's branches and refs. */
export function restore(fixture) {
  const hasProject = has(fixture, "config.yaml");
  const world = hasProject ? new World({ files: null }) : new Repo({ files: null });
  const { origin, hub } = world;
  const write = (path, text) => world.write(path, text.replaceAll(HOME, world.root));
  if (hasProject) for (const [file, path] of Object.entries(FILES)) write(path, recorded(fixture, file));

  runGit(origin.dir, ["fast-import", "--quiet"], { input: recorded(fixture, "history.fast-export") });
  for (const pull of recordedLines(fixture, "pulls.jsonl")) origin.addPull(pull);
  for (const issue of recordedLines(fixture, "issues.jsonl")) addIssue(origin, issue);
  origin.comments = recordedLines(fixture, "comments.jsonl");
  origin.checkRuns = recordedLines(fixture, "check-runs.jsonl");
  origin.labels = has(fixture, "labels.jsonl")
    ? recordedLines(fixture, "labels.jsonl")
    : [...new Set(origin.pulls.flatMap(({ labels }) => labels))].map((name) => ({ name }));
  hub.nextId = Math.max(hub.nextId, ...[...origin.comments, ...origin.checkRuns].map(({ id }) => id + 1));

  world.makeClone();
  const refspecs = [
    "+refs/clone/heads/*:refs/heads/*",
    "^refs/clone/heads/main",
    "+refs/clone/releasy/*:refs/releasy/*",
  ];
  world.git("fetch", "-q", "origin", ...refspecs);
  for (const { path, text } of recordedLines(fixture, "other-files.jsonl")) write(path, text);
  return world;
}
