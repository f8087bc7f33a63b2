// The checks of `doctor`. Each gives what it found, or fails as a command would.
import { accessSync, constants, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { describeClone, openRepo } from "../git/open.ts";
import { gitVersion, hasIdentity, inEmptyRepo, rehearsePush, remoteBranches } from "../git/probe.ts";
import type { GitContext } from "../git/repo.ts";
import { readAccess } from "../github/access.ts";
import { sameRemote, slug } from "../github/address.ts";
import { unknownLabels } from "../github/labels.ts";
import { fail, messageOf, rethrowIfInterrupted, rethrowUnless } from "../system/errors.ts";
import { invocation } from "../system/invocation.ts";
import { unique } from "../system/lists.ts";
import { warn } from "../system/output.ts";
import { plural } from "../system/text.ts";
import { gitIn, stateDirectory, trustedVariables } from "./environment.ts";
import { ofAnotherBase, type Project, requireBase } from "./project.ts";
import { loadSession } from "./session/load.ts";
import { tokenSource } from "./token.ts";

export type CheckResult = { check: string; status: "ok" | "failed" | "skipped"; detail: string; remedy?: string };

/** For a check that does not apply, with the reason. */
export type Skipped = { skipped: string };

/** `merge-tree --stdin` came with it. */
const OLDEST_GIT = "2.39";

export async function examine(
  check: string,
  look: () => string | Skipped | Promise<string | Skipped>,
): Promise<CheckResult> {
  try {
    const found = await look();
    return typeof found === "string"
      ? { check, status: "ok", detail: found }
      : { check, status: "skipped", detail: found.skipped };
  } catch (thrown) {
    const { message, remedy } = rethrowIfInterrupted(thrown);
    return { check, status: "failed", detail: message, remedy };
  }
}

export async function checkGit(): Promise<string> {
  const remedy = `Install git ${OLDEST_GIT} or later.`;
  const version = await withRemedy(gitVersion(gitIn(invocation().cwd)), remedy);
  if (version.localeCompare(OLDEST_GIT, "en", { numeric: true }) < 0) fail("git", `${version} is too old`, { remedy });
  return version;
}

export function checkSession(project: Project): string {
  const { features, pr_sources: sources } = loadSession(project, project.paths.session, project.base).session;
  return `${project.paths.session}: ${[
    plural(sources.by_labels.length, "label entry", "label entries"),
    plural(sources.include_prs.length, "listed PR"),
    plural(sources.groups.length, "group"),
    plural(features.length, "feature"),
  ].join(", ")}`;
}

export function checkState(project: Project): string {
  const { state } = project;
  const stale = ofAnotherBase(project);
  if (stale) warn(stale);
  requireWritable(stateDirectory(), "Set RELEASY_STATE_DIR to a folder that you can write to.");
  return `${state.path}: ${plural(state.entries.size, "unit")}`;
}

export async function checkToken({ origin, github, config }: Project): Promise<string | Skipped> {
  if (!origin) return { skipped: "origin is not on GitHub" };
  const { role, archived } = await readAccess(github, origin);
  const token = `the token from ${tokenSource()}`;
  if (config.push && archived)
    fail("github", `${slug(origin)} is archived`, { remedy: "Unarchive it, or set push: false." });
  if (config.push && (role === "read" || role === "triage")) {
    fail("token", `${token} has only ${role} access to ${slug(origin)}`, {
      remedy: "Use the token of an account with write access, or set push: false.",
    });
  }
  return `${token} ${role ? `is that of a user with ${role} access to` : "can read"} ${slug(origin)}`;
}

/** A label may be created later, so one that is missing is only a warning. */
export async function warnOfUnknownLabels(project: Project): Promise<void> {
  const { origin, github, paths, base } = project;
  const names = loadSession(project, paths.session, base).session.pr_sources.by_labels.flatMap(({ labels }) => labels);
  for (const text of origin ? await unknownLabels(github, origin, unique(names)) : [])
    warn(`${text}, so the session selects nothing by it`);
}

export async function warnOfMissingIdentity(project: Project): Promise<void> {
  const { at, cloned } = await findClone(project);
  if (!(await hasIdentity(cloned ? at : gitIn(invocation().cwd))))
    warn(
      "git has no identity here, so ports are committed as RelEasy <releasy@localhost>; set user.name and user.email",
    );
}

export async function checkWorkDir(project: Project): Promise<string> {
  const { at, dir, cloned, remote } = await findClone(project);
  const { remote: url, remote_name: name } = project.config.origin;
  requireWritable(dir, "Set work_dir to a folder that you can write to.");
  // Opening checks the remote's URLs. It would add a remote that is missing.
  if (remote) await openRepo({ ...at, origin: { name, url }, readOnly: true, sameRepo: sameRemote });
  return cloned ? dir : `the first run will clone origin into ${dir}`;
}

/** Gives origin's branches, reached as a run would reach them. */
export async function reachOrigin(project: Project): Promise<string[]> {
  const { origin, push } = project.config;
  const { at, cloned, remote } = await findClone(project);
  const address = remote && sameRemote(remote.url, origin.remote) ? remote.name : origin.remote;
  const reach = async (from: GitContext): Promise<string[]> => {
    const branches = await withRemedy(remoteBranches(from, address), "Check origin.remote, and your token or SSH key.");
    if (push)
      await withRemedy(rehearsePush(from, address), "Give the token or SSH key write access to the repo's contents.");
    return branches;
  };
  return cloned ? reach(at) : inEmptyRepo(at, reach);
}

export function checkBase(project: Project, branches: string[] | undefined): string | Skipped {
  const base = requireBase(project);
  if (!branches) return { skipped: "origin was not reached" };
  if (branches.includes(base)) return `${base} is on origin`;
  return fail("config", `origin has no branch ${base}`, { remedy: "Create and push it, or correct target_branch." });
}

type Clone = { at: GitContext; dir: string; cloned: boolean; remote?: { name: string; url: string } };

async function findClone({ paths, config, gitCredentials }: Project): Promise<Clone> {
  const dir = existsSync(join(paths.workDir, ".git")) ? paths.workDir : join(paths.workDir, "repo");
  const at = { dir, env: trustedVariables(), credentials: gitCredentials };
  if (!existsSync(join(dir, ".git"))) return { at, dir, cloned: false };
  const clone =
    (await describeClone(at)) ??
    fail("git", `git does not take ${dir} for a clone`, { remedy: "`git status` there says why." });
  return { at, dir, cloned: true, remote: clone.remotes.find(({ name }) => name === config.origin.remote_name) };
}

/** A folder that does not exist yet is made on demand, so its nearest ancestor decides. */
export function requireWritable(folder: string, remedy: string): void {
  let existing = folder;
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    accessSync(`${existing}/`, constants.W_OK | constants.X_OK);
  } catch (error) {
    fail("file", `cannot write to ${folder}: ${messageOf(error)}`, { remedy });
  }
}

function withRemedy<T>(gitCall: Promise<T>, remedy: string): Promise<T> {
  return gitCall.catch((error) => fail("git", rethrowUnless(error, "git").message, { remedy }));
}
