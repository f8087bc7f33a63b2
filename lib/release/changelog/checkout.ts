// Reads and writes a changelog among the user's files, for `changelog --write`.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { isAncestor } from "../../git/history.ts";
import { readHead } from "../../git/worktree/worktree.ts";
import { fail } from "../../system/errors.ts";
import { writeAtomically } from "../../system/files.ts";
import { isInside, type Source, sourceOf } from "../packages/files.ts";
import type { ReleaseBranch } from "../packages/package.ts";
import type { NewChangelog } from "./file.ts";

/** The checkout must hold all that the section lists, or it would be put into another branch's changelog. */
export async function readInCheckout({ repo, tip, base }: ReleaseBranch, path: string): Promise<Source | undefined> {
  const { sha } = await readHead(repo);
  if (!sha || !(await isAncestor(repo, tip.sha, sha)))
    fail("checkout", `the checkout lacks commits of origin's ${base}, which the section is for`, {
      remedy: `Check out ${base} and pull, then run the command again.`,
    });
  const file = join(repo.dir, path);
  const real = [file, dirname(file)].filter(existsSync).map((one) => realpathSync(one));
  if (real.some((one) => !isInside(one, realpathSync(repo.dir)) || isInside(one, realpathSync(repo.gitDir))))
    fail("refused", `${path} is a link that leads out of the checkout's files`);
  return existsSync(file) ? sourceOf(path, readFileSync(file)) : undefined;
}

/** Gives whether the file has changed. */
export function writeInCheckout({ repo }: ReleaseBranch, { path, content }: NewChangelog): boolean {
  const file = join(repo.dir, path);
  if (existsSync(file) && readFileSync(file).equals(content)) return false;
  writeAtomically(file, content);
  return true;
}
