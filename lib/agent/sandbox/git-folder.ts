// Git's folder as a sandbox sees it: enough to commit, and nothing that a later git command would run or believe.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Repo } from "../../git/repo.ts";
import { alternatesOf, settingsFile } from "../../git/worktree/layout.ts";
import { environment, expandPath } from "../../project/environment.ts";
import { unique } from "../../system/lists.ts";
import type { Copies } from "./copies.ts";
import { type Mount, readable } from "./mounts.ts";

/** The state of the checkout. Git replaces these files as a whole, so it needs a folder that it can write to. */
const OF_THE_CHECKOUT = [
  "HEAD",
  "index",
  "logs/HEAD",
  "ORIG_HEAD",
  "AUTO_MERGE",
  "CHERRY_PICK_HEAD",
  "REVERT_HEAD",
  "MERGE_HEAD",
  "MERGE_MODE",
  "MERGE_MSG",
];
const WRITTEN = ["objects", "refs", "reftable", "lfs"];
const READ = ["hooks", "info", "modules", "shallow", "commondir", "gitdir", "objects/info"];

const IGNORED = "ignored-by-user";

/** Those that sign git in, and those that lead to files which the sandbox lacks. */
const LEFT_OUT = /^(http|credential|url|include|includeif|extensions\.worktreeconfig)\b/;

/** Unless it is `writable`, as for a build, the objects and refs can only be read. */
export async function gitMounts(repo: Repo, copies: Copies, writable: boolean): Promise<Mount[]> {
  const ignored = join(repo.commonDir, IGNORED);
  const settings = `${await settingsFile(repo, (key) => !LEFT_OUT.test(key))}[core]\n\texcludesFile = ${JSON.stringify(ignored)}\n`;
  const mounts = unique([repo.commonDir, repo.gitDir]).flatMap((dir): Mount[] => {
    const folder = copies.folder(dir);
    const inside = (names: string[]): Mount[] => readable(names.map((name) => join(dir, name)));
    const fixed = (name: string, content: string): Mount => ({
      path: join(dir, name),
      from: copies.write(folder, name, content),
      mode: "read",
    });
    if (dir === repo.gitDir) {
      const parts = readdirSync(dir).filter((name) => name.startsWith("sharedindex."));
      for (const name of [...OF_THE_CHECKOUT, ...parts]) copies.lend(folder, name, { returns: writable });
    }
    return [
      folder,
      ...inside(WRITTEN).map((mount): Mount => ({ ...mount, mode: writable ? "write" : "read" })),
      ...inside(READ),
      // Refs that git packed into our folder would be gone with it.
      ...(existsSync(join(dir, "packed-refs")) ? inside(["packed-refs"]) : [fixed("packed-refs", "")]),
      ...(dir === repo.commonDir ? [fixed("config", settings), fixed(IGNORED, ignoredByUser(repo))] : []),
    ];
  });
  // In a linked worktree, `.git` is a file that says where git's folder is.
  const link = repo.gitDir === join(repo.dir, ".git") ? [] : [join(repo.dir, ".git")];
  return [...mounts, ...readable([...link, ...(await alternatesOf(repo))])];
}

/** The patterns that the user ignores in every repo. */
function ignoredByUser({ settings, dir }: Repo): string {
  const path = expandPath(
    settings.get("core.excludesfile") ?? join(environment().XDG_CONFIG_HOME ?? "~/.config", "git/ignore"),
    dir,
  );
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, "utf8") : "";
}
