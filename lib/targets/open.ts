// Opens what a command works on: the project if there is one, else the repo's labels and requests.
import { existsSync } from "node:fs";

import { flagName } from "../cli/flags.ts";
import { checkoutAt } from "../git/open.ts";
import { sameRemote } from "../github/address.ts";
import { loadConfigIfAny } from "../project/config.ts";
import { expandPath, gitIn } from "../project/environment.ts";
import { openProject, type Project, type ProjectNeeds, type ProjectOptions } from "../project/project.ts";
import { openRepository } from "../standalone/repo/repository.ts";
import { portOnBranch } from "../standalone/wanted/sources.ts";
import { fail, type ReleasyError, rethrowIfInterrupted, rethrowUnless } from "../system/errors.ts";
import { labelTargets } from "./labels.ts";
import type { LocatedPort } from "./locate.ts";
import type { PortName, Targets } from "./ports.ts";
import { projectTargets } from "./project.ts";

type Options = ProjectOptions & { origin?: string };

type Needs = Pick<ProjectNeeds, "session" | "readOnly" | "agentFlags"> & {
  /** Whether the command may start the agent where there is no project. */
  agent?: boolean;
  /** The flags that stand in for a project's settings, and so are refused in one. */
  overrides?: string[];
};

/** Outside any clone too, so that the error says where a config was looked for. */
async function isInProject(options: Options): Promise<boolean> {
  if (options.sessionFile || loadConfigIfAny(options.config)) return true;
  const dir = expandPath(options.workDir ?? ".");
  return !options.origin && !(existsSync(dir) && (await checkoutAt(gitIn(dir))));
}

export async function openTargets(options: Options, needs: Needs): Promise<Targets> {
  if (!options.stateless && !(await isInProject(options))) {
    const agent = needs.agent ? needs.agentFlags : undefined;
    return labelTargets(await openRepository({ ...options, dryRun: options.dryRun || needs.readOnly }, { agent }));
  }
  const given: Record<string, unknown> = options;
  const isOn = (key: string): boolean => given[key] !== undefined && (given[key] !== false || key === "sandbox");
  for (const key of options.stateless ? [] : ["origin", ...(needs.overrides ?? [])].filter(isOn)) {
    const spelt = `--${given[key] === false ? "no-" : ""}${flagName(key)}`;
    fail("usage", needs.overrides ? `${spelt} needs --stateless` : `${spelt} is for ports without a project`, {
      remedy: "In a project, set it in the config.",
    });
  }
  // A project's config says whether there is an agent, so there the flag is on unless it is turned off.
  const resolveConflicts = options.resolveConflicts ?? true;
  return projectTargets(await openProject({ ...options, resolveConflicts }, needs), options);
}

/** The project beside a command that goes by labels too, if that has a session file. It takes no lock and saves nothing. */
export async function projectBeside(options: Options): Promise<Project | undefined> {
  const { config } = loadConfigIfAny(options.config) ?? {};
  if (!config || (options.origin && !sameRemote(options.origin, config.origin.remote))) return undefined;
  const project = await openProject({ ...options, dryRun: true }, { session: "optional", readOnly: true });
  if (project.hasSession && !project.base)
    fail("config", `no base branch is set, so it is not known where ${project.paths.session} wants its PRs`, {
      remedy: "Set target_branch in the config.",
    });
  return project.hasSession ? project : undefined;
}

/**
 * Finds a named port with `find`. `releasy port` may have made a port onto a project's base, so a name that the project
 * does not know is looked for among the labels and requests.
 */
export async function findPorts<Found>(
  { kind, options, decisions = [], checkedOut }: LocatedPort,
  needs: Pick<Needs, "session" | "readOnly">,
  find: (targets: Targets, named?: PortName) => Promise<Found>,
): Promise<Targets & { found: Found }> {
  const name = options.branch ?? checkedOut;
  const named = name === undefined ? undefined : { name, base: options.base };
  let unknown: ReleasyError | undefined;
  if (kind === "project") {
    using held = new DisposableStack();
    const targets = held.use(projectTargets(await openProject(options, needs), options));
    try {
      const found = await find(targets, options.branch === undefined ? undefined : named);
      held.move();
      return { ...targets, found };
    } catch (error) {
      unknown = rethrowUnless(error, "not_found");
      if (!named || options.kept) throw unknown;
    }
  }
  try {
    const repository = await openRepository({ ...options, dryRun: options.dryRun || needs.readOnly });
    repository.decisions.resume(decisions);
    const targets = labelTargets(repository);
    const isMeant = options.branch !== undefined || portOnBranch(repository, checkedOut ?? "");
    return { ...targets, found: await find(targets, isMeant ? named : undefined) };
  } catch (error) {
    rethrowIfInterrupted(error);
    throw unknown && options.base === undefined ? unknown : error;
  }
}
