// Opens a project's clone.
import { existsSync } from "node:fs";
import { borrowRecordPath } from "../checkout/lock.ts";
import { openRepo } from "../git/open.ts";
import type { Repo } from "../git/repo.ts";
import { sameRemote } from "../github/address.ts";
import { trustedVariables } from "./environment.ts";
import { type Project, requireBase } from "./project.ts";

/** A project with its clone open and its base branch known: what porting needs. */
export type Workspace = Omit<Project, "base"> & { repo: Repo; base: string };

export async function openClone(project: Project): Promise<Repo> {
  const { remote: url, remote_name: name } = project.config.origin;
  const repo = await openRepo({
    dir: project.paths.workDir,
    env: trustedVariables(),
    credentials: project.gitCredentials,
    origin: { name, url },
    branch: project.standalone ? undefined : project.base,
    withoutFiles: project.standalone,
    readOnly: project.dryRun,
    sameRepo: sameRemote,
    recover,
  });
  return Object.assign(repo, { signsOff: project.config.port_prs.sign_off });
}

/** A command that was killed may have left the checkout with the agent. */
async function recover(repo: Repo): Promise<boolean> {
  if (!existsSync(borrowRecordPath(repo))) return false;
  await (await import("../checkout/borrow.ts")).BorrowedCheckout.recover(repo);
  return true;
}

export async function openWorkspace(project: Project, base = requireBase(project)): Promise<Workspace> {
  return { ...project, base, repo: await openClone({ ...project, base }) };
}
