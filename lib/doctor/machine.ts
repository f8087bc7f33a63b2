// The checks of git, the clone, and git's way to origin.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { cloneIn, describeClone, openRepo } from "../git/open.ts";
import { hasLfs, INSTALL_LFS } from "../git/remote/lfs.ts";
import { gitVersion, identityOf, inEmptyRepo, rehearsePush, remoteBranches } from "../git/remote/probe.ts";
import type { GitContext } from "../git/repo.ts";
import { readPaths } from "../github/access.ts";
import { sameRemote } from "../github/address.ts";
import { requireOrigin } from "../project/connection.ts";
import { gitIn, trustedVariables } from "../project/environment.ts";
import type { Project } from "../project/project.ts";
import { fail, rethrowUnless } from "../system/errors.ts";
import { requireWritable } from "../system/files.ts";
import { invocation } from "../system/invocation.ts";
import { type Finding, warning } from "./check.ts";

/** `merge-tree --stdin` came with it. */
const OLDEST_GIT = "2.39";

export async function checkGit(): Promise<string> {
  const remedy = `Install git ${OLDEST_GIT} or later.`;
  const version = await withRemedy(gitVersion(gitIn(invocation().cwd)), remedy);
  if (version.localeCompare(OLDEST_GIT, "en", { numeric: true }) < 0) fail("git", `${version} is too old`, { remedy });
  return version;
}

export async function checkWorkDir(project: Project): Promise<string> {
  const { at, dir, cloned, remote } = await findClone(project);
  const { remote: url, remote_name: name } = project.config.origin;
  requireWritable(dir, "Set work_dir to a folder that you can write to.");
  // Opening checks the remote's URLs. It would add a remote that is missing.
  if (remote) await openRepo({ ...at, origin: { name, url }, readOnly: true, sameRepo: sameRemote });
  return cloned ? dir : `the first run will clone origin into ${dir}`;
}

/** Reaches origin as a run would. `tell` gets its branches, also if the push then fails. */
export async function reachOrigin(project: Project, tell: (branches: string[]) => void): Promise<string> {
  const { origin, push } = project.config;
  const { at, cloned, remote } = await findClone(project);
  const address = remote && sameRemote(remote.url, origin.remote) ? remote.name : origin.remote;
  const reach = async (from: GitContext): Promise<string> => {
    tell(
      await withRemedy(
        remoteBranches(from, address),
        `Check ${project.state.path ? "origin.remote" : "the remote's URL"}, and your token or SSH key.`,
      ),
    );
    if (push)
      await withRemedy(rehearsePush(from, address), "Give the token or SSH key write access to the repo's contents.");
    return `git can ${push ? "fetch from and push to" : "fetch from"} ${origin.remote}`;
  };
  return cloned ? reach(at) : inEmptyRepo(at, reach);
}

export async function checkIdentity(project: Project): Promise<Finding> {
  const identity = await identityOf(await gitOf(project));
  if (identity) return `ports are committed as ${identity}`;
  return [
    warning(
      "git has no identity here, so ports are committed as RelEasy <releasy@localhost>",
      "Set user.name and user.email with `git config --global`.",
    ),
  ];
}

export async function checkLfs(project: Project, bases: string[]): Promise<Finding> {
  const names = ["HEAD", ...bases].map((branch) => `${branch}:.gitattributes`);
  const files = await readPaths(project.github, requireOrigin(project), names);
  if (!files.some((file) => /^[^#\n]*\bfilter=lfs\b/m.test(file?.text ?? "")))
    return { skipped: "the repo's .gitattributes does not use Git LFS" };
  if (await hasLfs(await gitOf(project))) return "the repo uses Git LFS, and git-lfs is installed";
  const detail = `the repo uses Git LFS, which is not installed, so a fix by hand or a port from another repo cannot bring such a file`;
  return [warning(detail, INSTALL_LFS)];
}

/** Where git has the settings that a run would have. */
export async function gitOf(project: Project): Promise<GitContext> {
  const { at, cloned } = await findClone(project);
  return cloned ? at : gitIn(invocation().cwd);
}

type Clone = { at: GitContext; dir: string; cloned: boolean; remote?: { name: string; url: string } };

async function findClone({ paths, config, gitCredentials }: Project): Promise<Clone> {
  const dir = cloneIn(paths.workDir);
  const at = { dir, env: trustedVariables(), credentials: gitCredentials };
  if (!existsSync(join(dir, ".git"))) return { at, dir, cloned: false };
  const clone =
    (await describeClone(at)) ??
    fail("git", `git does not take ${dir} for a clone`, { remedy: "`git status` there says why." });
  return { at, dir, cloned: true, remote: clone.remotes.find(({ name }) => name === config.origin.remote_name) };
}

function withRemedy<T>(gitCall: Promise<T>, remedy: string): Promise<T> {
  return gitCall.catch((error) => fail("git", rethrowUnless(error, "git").message, { remedy }));
}
