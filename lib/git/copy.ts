// Makes a scratch clone with one tag checked out, and leaves the user's clone as it is.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type GitContext, git, type Repo } from "./repo.ts";
import type { OriginTag } from "./tags.ts";

/** It borrows the clone's objects. `url` is origin's, from which submodules may be given. */
export async function copyOfTag(repo: Repo, tag: OriginTag, url: string, dir: string): Promise<void> {
  mkdirSync(dir, { recursive: true });
  const copy: GitContext = { dir, env: repo.env, credentials: repo.credentials };
  await git(copy)`init --quiet --template= --object-format=${repo.objectFormat}`;
  mkdirSync(join(dir, ".git/objects/info"), { recursive: true });
  writeFileSync(join(dir, ".git/objects/info/alternates"), `${join(repo.commonDir, "objects")}\n`);
  // The clone's own git writes the files, since only it can fetch what a partial clone or Git LFS has left out.
  const env = { GIT_DIR: repo.gitDir, GIT_WORK_TREE: dir, GIT_INDEX_FILE: join(dir, ".git/index") };
  const settings = ["core.autocrlf=false", "core.splitIndex=false", "core.sparseCheckout=false"].flatMap((one) => [
    "-c",
    one,
  ]);
  await git(repo, { cwd: dir, env })`${settings} read-tree --reset -u --no-recurse-submodules ${tag.commit}`;
  await git(copy)`update-ref --no-deref HEAD ${tag.commit}`;
  await git(copy)`update-ref refs/tags/${tag.name} ${tag.object}`;
  await git(copy)`remote add -- origin ${url}`;
  if (existsSync(join(dir, ".gitmodules")))
    await git(copy, { network: true })`submodule update --quiet --init --recursive`;
}

/** One file of another repo's default branch. `at.dir` is an empty folder to fetch it into. */
export async function readRemoteFile(at: GitContext, url: string, path: string): Promise<string | undefined> {
  await git(at)`init --quiet --bare --template=`;
  await git(at)`fetch --quiet --depth=1 --no-tags -- ${url} HEAD`;
  return (await git(at)`ls-tree --name-only FETCH_HEAD -- ${path}`)
    ? git(at)`cat-file blob FETCH_HEAD:${path}`
    : undefined;
}
