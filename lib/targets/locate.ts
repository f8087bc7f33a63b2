// Tells what a command that names one port is about: a project's unit, a port without a project, or a cherry-pick.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { readResolving, type StoppedCherryPick, stoppedCherryPicks } from "../checkout/resolving.ts";
import { flag, orPlain, type Values } from "../cli/flags.ts";
import { checkoutAt, cloneIn } from "../git/open.ts";
import { looksLikeSha, prKey } from "../github/address.ts";
import { givenConfigPath, loadConfigIfAny } from "../project/config.ts";
import { expandPath, gitIn } from "../project/environment.ts";
import { TEMPLATES } from "../project/policy.ts";
import type { KeptFiles } from "../project/project.ts";
import { branchMeant } from "../standalone/repo/labels.ts";
import type { RepositoryOptions } from "../standalone/repo/repository.ts";
import { fail, required } from "../system/errors.ts";
import { listSome } from "../system/text.ts";
import { parsePortBranch } from "../unit/branch.ts";

export const unitFlags = {
  branch: orPlain("unit", flag.text("<unit>", "The source PR, the port PR, its branch, or a project's unit id")),
  base: flag.optionalArgument("base", "The release branch, if the PR goes to several"),
};

export type UnitOptions = RepositoryOptions & Values<typeof unitFlags> & { dryRun?: boolean; kept?: KeptFiles };

/**
 * `options` are the command's, with what the clone's records add to them. `decisions` are those that `resolve` has left
 * unsent, and `checkedOut` is the clone's branch if that looks like a port's.
 */
export type LocatedPort = {
  kind: "project" | "labels";
  options: UnitOptions;
  decisions?: string[];
  checkedOut?: string;
};

type Located = LocatedPort | { kind: "cherry-pick"; options: UnitOptions; stopped: StoppedCherryPick };

/** With `resumes`, a command that names no unit means the one that `resolve` has begun. */
export async function locate(given: UnitOptions, { resumes = false } = {}): Promise<Located> {
  const checkout = await checkoutAt(gitIn(expandPath(given.workDir ?? ".")));
  const record = checkout && readResolving(checkout);
  const isBegun = !!record && record.branch === checkout?.branch;
  const path = givenConfigPath(given.config);
  const here = { ...given, workDir: checkout?.root ?? given.workDir };

  // On the port's branch, a config in the clone is missing or is the base's own copy.
  const meant = path === undefined ? undefined : expandPath(path);
  const isItsConfig = !!record?.project && (!meant || [record.project.config, record.project.typed].includes(meant));
  const config = isBegun && isItsConfig ? undefined : loadConfigIfAny(given.config)?.config;
  if (record?.project && isItsConfig && (isBegun || !config) && (given.base ?? record.base) === record.base) {
    const { config: file, sessionFile = given.sessionFile, kept } = record.project;
    const unit = given.branch ?? (resumes && !meant ? record.id : undefined);
    return {
      kind: "project",
      options: { ...here, config: file, sessionFile, kept: isBegun ? kept : undefined, branch: unit },
    };
  }

  if (resumes && given.branch === undefined && record && !record.project && (isBegun || !config)) {
    const options = { ...here, origin: given.origin ?? record.origin.url };
    if (record.cherryPick) return { kind: "cherry-pick", options, stopped: record.cherryPick };
    const { url, decisions } = required(record.port);
    return { kind: "labels", options: { ...options, branch: url, base: record.base }, decisions };
  }

  const stopped = (checkout ? stoppedCherryPicks(checkout) : []).filter((one) => isNamed(one, given));
  if (stopped.length > 1)
    fail("usage", `${given.branch} conflicts on ${listSome(stopped.map(({ target }) => target))}`, {
      remedy: "Name one of them too.",
    });
  if (stopped[0] && (given.base || !config)) return { kind: "cherry-pick", options: here, stopped: stopped[0] };

  const isProjects =
    config && (!given.base || !config.target_branch || branchMeant(given.base, [config.target_branch]));
  if (isProjects && given.origin) fail("usage", "--origin is for ports without a project; this config names its own");
  // Someone who has fixed it with plain git is on the port's branch.
  const checkedOut = resumes && /(pr|commit)-[0-9a-f]/.test(checkout?.branch ?? "") ? checkout?.branch : undefined;
  const isPortsOwn =
    given.branch === undefined &&
    !!checkedOut &&
    !!parsePortBranch([TEMPLATES.standalone], checkedOut) &&
    config?.port_prs.branch_template !== TEMPLATES.standalone;
  const kind = (isProjects && !isPortsOwn) || (!config && !checkout && !given.origin) ? "project" : "labels";
  return { kind, options: given, decisions: record?.port?.decisions ?? [], checkedOut };
}

function isNamed(
  { url, target, branch }: StoppedCherryPick,
  { branch: name = "", base = target }: UnitOptions,
): boolean {
  const last = url.slice(url.lastIndexOf("/") + 1);
  const isSource =
    prKey(name) === prKey(url) ||
    name.replace(/^(#|pr-)/, "") === last ||
    (looksLikeSha(name) && last.startsWith(name));
  return base === target && (isSource || name === branch);
}

/** The folder in which `resolve` has begun something: the one at hand, else the project's clone. */
export async function cloneInUse(
  options: Pick<UnitOptions, "config" | "workDir">,
): Promise<{ dir: string; isBegun: boolean }> {
  const isBegunIn = async (dir: string): Promise<boolean> => {
    const checkout = existsSync(dir) && (await checkoutAt(gitIn(dir)));
    return !!checkout && !!readResolving(checkout);
  };
  const here = expandPath(options.workDir ?? ".");
  if (await isBegunIn(here)) return { dir: here, isBegun: true };
  const own = expandPath(options.workDir ?? loadConfigIfAny(options.config)?.config.work_dir ?? ".");
  const dir = existsSync(join(cloneIn(own), ".git")) ? cloneIn(own) : own;
  return { dir, isBegun: await isBegunIn(dir) };
}
