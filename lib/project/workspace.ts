// What every step is given, and the clone that it works in.
import { existsSync } from "node:fs";
import { borrowRecordPath } from "../checkout/lock.ts";
import { openRepo } from "../git/open.ts";
import type { Repo } from "../git/repo.ts";
import { sameRemote } from "../github/address.ts";
import { fail } from "../system/errors.ts";
import type { Connection } from "./connection.ts";
import { trustedVariables } from "./environment.ts";
import type { Policy } from "./policy.ts";
import type { Config } from "./schema/config.ts";
import type { State } from "./state/state.ts";

/** The same with or without a project. Without one, the config stands for the repo's settings, and the state is in memory. */
export type Context = Connection & {
  config: Config;
  policy: Policy;
  state: State;
  paths: { config: string; configDir: string; session: string; overlay: string; workDir: string };
  /** In a project: `target_branch`, else the one that `--onto` names, else that of the last run. */
  base?: string;
  dryRun: boolean;
  /** Where they are known: origin's default branch, and the other branches that get ports. */
  defaultBranch?: string;
  otherBases?: string[];
};

/** A context with its clone open and its base known: what porting needs. */
export type Workspace = Context & { repo: Repo; base: string };

export async function openClone(context: Context): Promise<Repo> {
  const { remote: url, remote_name: name } = context.config.origin;
  const repo = await openRepo({
    dir: context.paths.workDir,
    env: trustedVariables(),
    credentials: context.gitCredentials,
    origin: { name, url },
    branch: context.policy.keepsLocalBranches ? context.base : undefined,
    withoutFiles: !context.policy.keepsLocalBranches,
    readOnly: context.dryRun,
    sameRepo: sameRemote,
    recover,
  });
  return Object.assign(repo, { signsOff: context.config.port_prs.sign_off });
}

/** A command that was killed may have left the checkout with the agent. */
async function recover(repo: Repo): Promise<boolean> {
  if (!existsSync(borrowRecordPath(repo))) return false;
  await (await import("../checkout/borrow.ts")).BorrowedCheckout.recover(repo);
  return true;
}

export async function openWorkspace(context: Context, base = requireBase(context)): Promise<Workspace> {
  return { ...context, base, repo: await openClone({ ...context, base }) };
}

export function requireBase({ base }: Context): string {
  return (
    base ?? fail("config", "no base branch is set", { remedy: "Set target_branch in the config, or pass --onto." })
  );
}
