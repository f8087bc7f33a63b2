// What a program in the checkout could destroy, and git could not bring back.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import type { Repo } from "../git/repo.ts";

/** Git's settings and hooks by path: what would make a later git command run someone else's code. */
export type GitSetup = Map<string, { content: Buffer; mode: number }>;

export function readGitSetup({ gitDir, commonDir }: Repo): GitSetup {
  const hooks = join(commonDir, "hooks");
  const paths = [
    ...["config", "info/attributes", "info/grafts"].map((name) => join(commonDir, name)),
    join(gitDir, "config.worktree"),
    ...(fs.existsSync(hooks) ? fs.readdirSync(hooks) : []).map((name) => join(hooks, name)),
  ];
  const setup: GitSetup = new Map();
  for (const path of paths) {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) setup.set(path, { content: fs.readFileSync(path), mode: stats.mode });
  }
  return setup;
}

/** Puts back each file that differs from `setup`, and names them. */
export function restoreGitSetup(repo: Repo, setup: GitSetup): string[] {
  const now = readGitSetup(repo);
  const changed = [...new Set([...setup.keys(), ...now.keys()])].filter(
    (path) => !Bun.deepEquals(setup.get(path), now.get(path)),
  );
  for (const path of changed) {
    const former = setup.get(path);
    if (!former) {
      fs.rmSync(path);
      continue;
    }
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, former.content);
    fs.chmodSync(path, former.mode);
  }
  return changed;
}

/** Gives each file under `from` a second name under `to`, unless that is taken. Hard links cost no time or space. */
export function linkFiles(from: string, to: string, paths: string[]): void {
  for (const path of paths.filter((name) => !name.endsWith("/"))) {
    const [source, target] = [join(from, path), join(to, path)];
    if (!isThere(source) || isThere(target)) continue;
    fs.mkdirSync(dirname(target), { recursive: true });
    try {
      fs.linkSync(source, target);
    } catch {
      fs.cpSync(source, target, { verbatimSymlinks: true, preserveTimestamps: true });
    }
  }
}

/** Deletes files, and the folders under `root` that this leaves empty. */
export function removeFiles(root: string, paths: string[]): void {
  for (const path of paths) {
    fs.rmSync(join(root, path), { force: true });
    for (let folder = dirname(path); folder !== "."; folder = dirname(folder)) {
      const full = join(root, folder);
      if (fs.existsSync(full) && fs.readdirSync(full).length === 0) fs.rmdirSync(full);
    }
  }
}

function isThere(path: string): boolean {
  try {
    return fs.lstatSync(path) !== undefined;
  } catch {
    return false;
  }
}
