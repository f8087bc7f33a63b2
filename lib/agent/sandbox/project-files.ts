// Guards the files in the checkout that say what RelEasy runs next time. Those that git tracks go back anyway.
import { existsSync, lstatSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Repo } from "../../git/repo.ts";
import { untrackedAmong } from "../../git/worktree/layout.ts";
import type { Workspace } from "../../project/workspace.ts";
import { warn } from "../../system/output/output.ts";
import { contains, foldersBetween, foldersOnPath, type Mount, readable } from "./mounts.ts";

/** Those that exist are read-only under `mounts`. Disposing of it deletes those that were made meanwhile. */
export async function guardProjectFiles(
  paths: Workspace["paths"],
  repo: Repo,
): Promise<Disposable & { mounts: Mount[] }> {
  const isInside = (path: string): boolean => contains(repo.dir, path);
  // Without a config, it is where the next command would look for one.
  const files = [paths.config || join(repo.dir, "config.yaml"), paths.session, paths.overlay].filter(isInside);
  const untracked = await untrackedAmong(repo, [...files, join(paths.configDir, "prompts")].filter(isInside));
  const absent = files.filter((path) => !existsSync(path));
  const folder = foldersOnPath(repo.env.PATH).find(isInside);
  if (folder)
    warn(`${folder} is on PATH and in the checkout, so code in the sandbox can put programs there that run outside it`);
  return {
    mounts: untracked.flatMap((path) => [...foldersBetween(repo.dir, path), ...readable([path])]),
    [Symbol.dispose]: () => {
      for (const path of absent.filter((one) => lstatSync(one, { throwIfNoEntry: false }))) {
        warn(`${path} was made in the sandbox and RelEasy would read it as its settings, so it is deleted`);
        rmSync(path, { recursive: true });
      }
    },
  };
}
