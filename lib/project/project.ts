import { existsSync } from "node:fs";
import { join } from "node:path";
import type { GlobalOptions } from "../cli/flags.ts";
import { fail } from "../system/errors.ts";
import { invocation } from "../system/invocation.ts";
import { acquireLock } from "../system/lock.ts";
import { copyOutputTo } from "../system/output.ts";
import { updateBoardMemo } from "./board-memo.ts";
import { baseBranchFor, type LoadedConfig, loadConfig } from "./config.ts";
import { type Connection, connect } from "./connection.ts";
import { expandPath, stateDirectory } from "./environment.ts";
import { type Config, configSchema } from "./schema/config.ts";
import type { Session } from "./schema/session.ts";
import { emptySession, type LoadedSession, loadSession, sessionPath } from "./session/load.ts";
import { State, statePath } from "./state/state.ts";

export type ProjectOptions = Pick<GlobalOptions, "config" | "sessionFile"> & {
  dryRun?: boolean;
  workDir?: string;
  onto?: string;
};

/** Disposing of it saves the state, also after an error or Ctrl-C, and releases the lock. */
export type Project = Connection &
  Disposable & {
    config: Config;
    session: Session;
    state: State;
    paths: { config: string; configDir: string; session: string; overlay: string; workDir: string };
    /** `target_branch`, else the one that `--onto` names, else that of the last run. */
    base: string | undefined;
    dryRun: boolean;
  };

type Needs = {
  session: "required" | "optional" | "unread";
  /** For commands that only look: no lock is taken and the state is never saved. */
  readOnly?: boolean;
  /** Takes the state over from whichever config it belongs to. */
  adopt?: boolean;
};

export function openProject(options: ProjectOptions, needs: Needs): Project {
  const loaded = loadConfig(options.config);
  const { name, log_file } = loaded.config;
  if (log_file) copyOutputTo(expandPath(log_file, loaded.dir));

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
  const session = wanted ? loadSession(loaded, path, base) : emptySession(path);
  const project = assemble(loaded, session, state, base, options);
  const startsAnew = !needs.readOnly && !options.dryRun && !existsSync(statePath(name));
  if (startsAnew && loaded.config.notifications.github_project) updateBoardMemo(project, { new_state: true });
  const owned = held.move();
  return { ...project, [Symbol.dispose]: () => owned.dispose() };
}

/**
 * A project with no session, lock or stored state, so that one-off commands can use the same mechanisms.
 * `loaded` gives the settings if there is a config; `remote` beats its origin.
 */
export function openStateless(options: ProjectOptions, loaded: LoadedConfig | undefined, remote: string): Project {
  const config = loaded?.config ?? configSchema.parse({ name: "stateless", project: "stateless", origin: { remote } });
  const source = {
    path: "",
    dir: invocation().cwd,
    ...loaded,
    config: { ...config, origin: { ...config.origin, remote } },
  };
  if (config.log_file) copyOutputTo(expandPath(config.log_file, source.dir));
  const project = assemble(source, emptySession(), new State(undefined, false), config.target_branch, options);
  return { ...project, [Symbol.dispose]: () => {} };
}

export function requireBase({ base }: Project): string {
  return (
    base ?? fail("config", "no base branch is set", { remedy: "Set target_branch in the config, or pass --onto." })
  );
}

function assemble(
  { config, path, dir }: LoadedConfig,
  { session, path: sessionFile, overlayPath }: LoadedSession,
  state: State,
  base: string | undefined,
  { dryRun = false, workDir }: ProjectOptions,
): Omit<Project, keyof Disposable> {
  const work = expandPath(workDir ?? config.work_dir ?? ".");
  const paths = { config: path, configDir: dir, session: sessionFile, overlay: overlayPath, workDir: work };
  return { config, session, state, paths, base, dryRun, ...connect(config.origin.remote, dryRun) };
}
