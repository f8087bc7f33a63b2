// Opens a project: its config, session, state and lock.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { GlobalOptions, Values } from "../cli/flags.ts";
import { describeClone } from "../git/open.ts";
import { parsePrUrl, repoUrl, sameRemote } from "../github/address.ts";
import { fail, required } from "../system/errors.ts";
import { invocation } from "../system/invocation.ts";
import { acquireLock } from "../system/lock.ts";
import { copyOutputTo } from "../system/output/output.ts";
import { type PromptKind, type statelessFlags, withAgentFlags } from "./agent-flags.ts";
import { updateBoardMemo } from "./board-memo.ts";
import { baseBranchFor, keptConfig, type LoadedConfig, loadConfig, loadConfigIfAny } from "./config.ts";
import { connect } from "./connection.ts";
import { environment, expandPath, gitIn, stateDirectory } from "./environment.ts";
import { type PolicyFlags, policyFrom } from "./policy.ts";
import { configSchema } from "./schema/config.ts";
import { type Session, sessionSchema } from "./schema/session.ts";
import { emptySession, type LoadedSession, loadSession, sessionPath } from "./session/load.ts";
import { State, statePath } from "./state/state.ts";
import type { Context } from "./workspace.ts";

export type ProjectOptions = Pick<GlobalOptions, "config" | "sessionFile"> &
  PolicyFlags &
  Partial<
    Values<typeof statelessFlags> & { dryRun: boolean; workDir: string; onto: string; pr: string; kept: KeptFiles }
  >;

/** The config and the session as `resolve` read them, before it checked out a branch that may lack their files. */
export type KeptFiles = { config: unknown; session?: unknown };

/** Disposing of it saves the state, also after an error or Ctrl-C, and releases the lock. */
export type Project = Context &
  Disposable & {
    session: Session;
    /** False if the session file was not read, which leaves `session` empty. */
    hasSession: boolean;
    /** The session file's keys that have no effect, each with its line. */
    unusedKeys?: string[];
  };

export type ProjectNeeds = {
  /** With `none`, as with `--stateless`, there is no session, lock or stored state, and the config is optional. */
  session: "required" | "optional" | "unread" | "none";
  /** With the session `none`: the config is not read either. */
  withoutConfig?: boolean;
  /** For a command that has the agent's flags. */
  agentFlags?: PromptKind;
  /** For commands that only look: no lock is taken and the state is never saved. */
  readOnly?: boolean;
  /** Takes the state over from whichever config it belongs to. */
  adopt?: boolean;
};

export async function openProject(options: ProjectOptions, needs: ProjectNeeds): Promise<Project> {
  if (needs.session === "none" || options.stateless) return openWithoutProject(options, needs);
  const { kept } = options;
  const loaded = kept ? keptConfig(required(options.config), kept.config) : loadConfig(options.config);
  const { name } = loaded.config;
  startLog(loaded);

  using held = new DisposableStack();
  if (!needs.readOnly) held.use(acquireLock(join(stateDirectory(), `${name}.lock`), `the project ${name}`));
  const state = new State(statePath(name), !needs.readOnly && !options.dryRun);
  if (!needs.adopt && !state.belongsTo(loaded.path)) {
    fail("state", `the state of ${name} belongs to ${state.owner}, not to ${loaded.path}`, {
      remedy: "If the config has moved, run `releasy adopt`. If this is another project, give it another name.",
    });
  }
  const formerOwner = state.owner;
  state.bind(name, loaded.path);
  held.defer(() => state.save({ force: needs.adopt && formerOwner !== loaded.path }));

  const base = baseBranchFor(loaded.config, options.onto) ?? state.lastRun.base_branch;
  const path = sessionPath(loaded, options.sessionFile);
  const wanted =
    needs.session === "required" || (needs.session === "optional" && (options.sessionFile || existsSync(path)));
  const session = kept?.session
    ? { ...emptySession(path), session: sessionSchema.parse(kept.session) }
    : wanted
      ? loadSession(loaded, path, base)
      : emptySession(path);
  const project = { ...assemble(loaded, session, state, base, options), hasSession: !!(kept?.session || wanted) };
  if (base) state.home = { base, origin: project.origin, policy: project.policy };
  const startsAnew = !needs.readOnly && !options.dryRun && !existsSync(statePath(name));
  if (startsAnew && loaded.config.notifications.github_project) updateBoardMemo(project, { new_state: true });
  const owned = held.move();
  return { ...project, [Symbol.dispose]: () => owned.dispose() };
}

/** Origin is `--origin`, else the config's, else the repo of `--pr`, else the clone's. */
async function openWithoutProject(options: ProjectOptions, needs: ProjectNeeds): Promise<Project> {
  const loaded = needs.withoutConfig ? undefined : loadConfigIfAny(options.config);
  const pr = parsePrUrl(options.pr ?? "");
  const named = options.origin ?? loaded?.config.origin.remote ?? (pr && `${repoUrl(pr)}.git`);
  const dir = expandPath(options.workDir ?? ".");
  // `--stateless` takes its folder as it is, and clones into it if need be.
  const clone =
    !loaded && !(options.stateless && named) && existsSync(dir) ? await describeClone(gitIn(dir)) : undefined;
  const own = clone?.remotes.find(({ name, url }) => (named ? sameRemote(url, named) : name === "origin"));
  const remedy = "Run this in your clone, or pass --work-dir, --origin or --config.";
  const remote = named ?? own?.url;
  if (!remote) fail("usage", `there is no config, and ${dir} is no clone with a remote called origin`, { remedy });

  const sandbox = { enabled: environment().RELEASY_SANDBOX };
  const stored =
    loaded?.config ?? configSchema.parse({ name: "stateless", project: "stateless", origin: { remote }, sandbox });
  const origin = { remote, remote_name: own?.name ?? stored.origin.remote_name };
  const config = { ...(needs.agentFlags ? withAgentFlags(stored, needs.agentFlags, options) : stored), origin };
  const source = { path: "", dir: invocation().cwd, ...loaded, config };
  startLog(source);
  const where = { ...options, workDir: own ? clone?.root : options.workDir };
  const project = assemble(source, emptySession(), new State(undefined, false), config.target_branch, where);
  return { ...project, [Symbol.dispose]: () => {} };
}

function startLog({ config, dir }: LoadedConfig): void {
  if (config.log_file) copyOutputTo(expandPath(config.log_file, dir));
}

function assemble(
  { config, path, dir }: LoadedConfig,
  { session, path: sessionFile, overlayPath, unusedKeys }: LoadedSession,
  state: State,
  base: string | undefined,
  { dryRun = false, workDir, ...flags }: ProjectOptions,
): Omit<Project, keyof Disposable> {
  const work = expandPath(workDir ?? config.work_dir ?? ".");
  const paths = { config: path, configDir: dir, session: sessionFile, overlay: overlayPath, workDir: work };
  const policy = policyFrom(config, session, flags);
  return {
    config,
    policy,
    session,
    hasSession: false,
    unusedKeys,
    state,
    paths,
    base,
    dryRun,
    ...connect(config.origin.remote, dryRun),
  };
}

/** For a command that reads the state as it is: what to say if that was made for another base. */
export function ofAnotherBase({ state, base }: Context): string | undefined {
  const former = state.lastRun.base_branch;
  if (!former || former === base || state.entries.size === 0) return undefined;
  return `the tracked units are those of ${former}; \`releasy run\` works out where each stands on ${base}`;
}
