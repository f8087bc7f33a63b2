// What a program in the checkout could destroy, and git could not bring back.
import * as fs from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { z } from "zod";
import type { Repo } from "../git/repo.ts";
import { warn } from "../system/output/output.ts";
import { listSome } from "../system/text.ts";

/** Git's settings and hooks, by their path from git's folder: what would make a later git command run someone else's code. */
export const gitSetup = z.record(z.string(), z.object({ base64: z.string(), mode: z.number() }));

export type GitSetup = z.infer<typeof gitSetup>;

export function readGitSetup({ gitDir, commonDir }: Repo): GitSetup {
  const hooks = join(commonDir, "hooks");
  const paths = [
    ...["config", "info/attributes", "info/grafts", "objects/info/alternates"].map((name) => join(commonDir, name)),
    ...["config.worktree", "commondir"].map((name) => join(gitDir, name)),
    ...(fs.existsSync(hooks) ? fs.readdirSync(hooks) : []).map((name) => join(hooks, name)),
  ];
  const setup: GitSetup = {};
  for (const path of paths) {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) setup[relative(gitDir, path)] = { base64: fs.readFileSync(path, "base64"), mode: stats.mode };
  }
  return setup;
}

/** The files that differ from `setup`. */
export function changedSince(repo: Repo, setup: GitSetup): string[] {
  const now = readGitSetup(repo);
  return Object.keys({ ...setup, ...now }).filter((name) => !Bun.deepEquals(setup[name], now[name]));
}

/** Puts back each file that differs from `setup`, and names them. What it replaces may be the user's edit, so that is kept. */
export function restoreGitSetup(repo: Repo, setup: GitSetup): string[] {
  const kept = join(repo.gitDir, "releasy-replaced", new Date().toISOString().replace(/[-:.]/g, ""));
  const changed = changedSince(repo, setup).map((name) => {
    const [path, former] = [join(repo.gitDir, name), setup[name]];
    if (fs.existsSync(path)) fs.cpSync(path, join(kept, basename(path)), { dereference: true });
    if (former) {
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.writeFileSync(path, Buffer.from(former.base64, "base64"));
      fs.chmodSync(path, former.mode);
    } else fs.rmSync(path);
    return relative(repo.dir, path);
  });
  const where = fs.existsSync(kept) ? `; the changed files are kept in ${kept}` : "";
  if (changed.length)
    warn(`${listSome(changed)} changed while the agent or the build ran, and that was undone${where}`);
  return changed;
}

/** Gives each file under `from` a second name under `to`, unless that is taken. Hard links cost no time or space. */
export function linkFiles(from: string, to: string, paths: string[]): void {
  for (const path of paths.filter((name) => !name.endsWith("/"))) {
    const [source, target] = [join(from, path), join(to, path)];
    if (!statOf(source) || statOf(target)) continue;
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

/** Of a link itself. Undefined whatever is in the way, such as a file where a folder was. */
export function statOf(path: string): fs.Stats | undefined {
  try {
    return fs.lstatSync(path);
  } catch {
    return undefined;
  }
}
