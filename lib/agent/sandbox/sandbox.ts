// Confines the agent and the build with bubblewrap, if `sandbox.enabled` is set.
import { existsSync, lstatSync, mkdirSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { alternatesOf } from "../../git/layout.ts";
import type { Repo } from "../../git/repo.ts";
import { expandPath, findProgram, stateDirectory, untrustedVariables } from "../../project/environment.ts";
import type { Project } from "../../project/project.ts";
import { perInvocation, type Variables } from "../../system/invocation.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output.ts";
import { $ } from "../../system/process.ts";
import { holdsSecret } from "../../system/secrets.ts";
import { oneLine, shellWord } from "../../system/text.ts";
import type { LoginFile } from "../backends/backend.ts";
import { Copies, type StandIn } from "./copies.ts";
import { gitMounts } from "./git-folder.ts";
import {
  contains,
  filesOfProgram,
  foldersBetween,
  foldersOnPath,
  type Mount,
  mountFlags,
  readable,
  systemMounts,
} from "./mounts.ts";

type Context = Pick<Project, "config" | "paths">;

/** Without `agent`, it is a build. With `repo`, `cwd` is its checkout. */
type Job = { cwd: string; repo?: Repo; agent?: { program: string; variables?: RegExp; files: LoginFile[] } };

/** `prefix` goes before the program. Dispose of it once that has ended, and before git runs in the clone. */
type Confined = Disposable & { prefix: string[]; env: Variables };

const VARIABLES = /^(PATH|HOME|USER|LOGNAME|LANG|LC_\w+|TZ|TERM|CI)$/;
const CERTIFICATES = ["SSL_CERT_FILE", "SSL_CERT_DIR", "NODE_EXTRA_CA_CERTS"];
const FOR_THE_NETWORK = new RegExp(`^((https?|all|no)_proxy|${CERTIFICATES.join("|")})$`, "i");
const NOBODY = "65534";

export const INSTALL_BUBBLEWRAP =
  "Install bubblewrap. On Ubuntu 24.04 and later it also needs an AppArmor profile; see docs/security.md.";

export async function confine(context: Context, job: Job): Promise<Confined> {
  if (!context.config.sandbox.enabled) return { prefix: [], env: withoutSecrets(), [Symbol.dispose]: () => {} };
  using held = new DisposableStack();
  const copies = held.use(new Copies());
  for (const path of projectFilesIn(context, job.cwd).filter((one) => one.endsWith(".yaml") && !existsSync(one)))
    held.defer(() => {
      if (lstatSync(path, { throwIfNoEntry: false }))
        warn(`${path} was made in the sandbox and would steer RelEasy, so it is deleted`);
      rmSync(path, { force: true, recursive: true });
    });
  const mounts = [
    ...mountsOfBuild(context, job.cwd),
    ...(job.repo ? await gitMounts(job.repo, copies, !!job.agent) : []),
    ...(job.agent ? mountsOfAgent(context, job.agent, copies) : []),
  ];
  const prefix = bubblewrap(
    ["--proc", "/proc", ...mountFlags(mounts), "--chdir", job.cwd],
    !!job.agent || context.config.sandbox.network,
  );
  const owned = held.move();
  return { prefix, env: variablesOf(context, job.agent), [Symbol.dispose]: () => owned.dispose() };
}

/** Shell words that confine a build which the agent starts from within its own sandbox, so that it has none of the agent's rights. */
export async function wordsToConfineBuild(context: Context, repo: Repo): Promise<string[]> {
  const { enabled, network } = context.config.sandbox;
  if (!enabled) return [];
  const mounts = [...mountsOfBuild(context, repo.dir), ...readable([repo.commonDir, ...(await alternatesOf(repo))])];
  // The kernel may refuse a new /proc here. It keeps the build out of the agent's processes all the same.
  const prefix = bubblewrap(["--bind", "/proc", "/proc", ...mountFlags(mounts), "--chdir", repo.dir], network, {
    ownProcesses: false,
  });
  const variables = Object.keys(variablesOf(context)).map((name) => `${name}="\${${name}-}"`);
  return ["env", "-i", ...variables, ...prefix.map(shellWord)];
}

const trials = perInvocation((): { why?: Promise<string | undefined> } => ({}));

/** It starts one to find out, once a command. */
export function whySandboxCannotStart(context?: Context): Promise<string | undefined> {
  const trial = async (): Promise<string | undefined> => {
    if (process.platform !== "linux") return "bubblewrap exists for Linux only";
    if (!findProgram("bwrap")) return "bubblewrap (bwrap) is not installed";
    const absent =
      context &&
      listed(context, [...context.config.sandbox.paths, ...context.config.sandbox.agent_paths]).find(
        ({ path }) => !existsSync(path),
      );
    if (absent) return `${absent.path}, which it is to show, does not exist and cannot be made`;
    const prefix = bubblewrap(["--proc", "/proc", ...mountFlags(systemMounts())], false);
    const { exitCode, stderr } = await $({ prefix, env: {}, timeoutMs: 30_000 })`/usr/bin/env`;
    return exitCode === 0 ? undefined : oneLine(stderr) || `bwrap ended with exit code ${exitCode}`;
  };
  trials().why ??= trial();
  return trials().why as Promise<string | undefined>;
}

function bubblewrap(mounts: string[], network: boolean, { ownProcesses = true } = {}): string[] {
  const home = expandPath("~");
  // Root would keep the right to change the mounts, and without it could start no sandbox for the build.
  const account = process.getuid?.() === 0 ? ["--uid", NOBODY, "--gid", NOBODY] : [];
  return [
    findProgram("bwrap") ?? "bwrap",
    ...["--unshare-user", "--unshare-ipc", "--unshare-uts", "--cap-drop", "ALL", "--die-with-parent", ...account],
    ...(ownProcesses ? ["--unshare-pid"] : []),
    ...(network ? [] : ["--unshare-net"]),
    ...["--dev", "/dev", "--tmpfs", "/tmp", ...(home === "/" ? [] : ["--tmpfs", home])],
    ...mounts,
    ...["--remount-ro", "/", "--"],
  ];
}

function mountsOfBuild(context: Context, cwd: string): Mount[] {
  const { paths, config } = context;
  const { PATH, ...variables } = withoutSecrets();
  const secret = [
    expandPath("~"),
    stateDirectory(),
    ...(contains(cwd, paths.configDir) ? [] : [paths.configDir]),
  ].filter((path) => existsSync(path));
  const hidden = unique([...secret, ...secret.map((path) => realpathSync(path))]).filter((path) => path !== "/");
  const tools = foldersOnPath(PATH).filter(
    (folder) => !contains(cwd, folder) && !hidden.some((path) => contains(folder, path)),
  );
  const own = projectFilesIn(context, cwd).filter((path) => existsSync(path));
  return [
    ...systemMounts(),
    ...hidden.map((path): Mount => ({ path, mode: "hidden" })),
    ...readable([...tools, ...CERTIFICATES.flatMap((name) => variables[name] ?? [])]),
    ...listed(context, config.sandbox.paths),
    { path: cwd, mode: "write" },
    ...own.flatMap((path) => [...foldersBetween(cwd, path), ...readable([path])]),
  ];
}

/** These say what RelEasy runs next time. Without a config, it is where the next command would look for one. */
function projectFilesIn({ paths }: Context, cwd: string): string[] {
  const { config, session, overlay, configDir } = paths;
  return [config || join(cwd, "config.yaml"), session, overlay, join(configDir, "prompts")].filter((path) =>
    contains(cwd, path),
  );
}

function mountsOfAgent(context: Context, { program, files }: NonNullable<Job["agent"]>, copies: Copies): Mount[] {
  const home = copies.folder(expandPath("~"));
  const folders = new Map<string, StandIn>();
  for (const { path, renews, keep } of files.filter((file) => existsSync(file.path))) {
    const folder =
      home.path !== "/" && contains(home.path, path)
        ? home
        : (folders.get(dirname(path)) ?? copies.folder(dirname(path)));
    folders.set(folder.path, folder);
    const name = relative(folder.path, path);
    if (keep) copies.write(folder, name, keep(readFileSync(path, "utf8")));
    else copies.lend(folder, name, { returns: !!renews });
  }
  return [
    ...folders.values(),
    ...readable(filesOfProgram(findProgram(program) ?? program)),
    ...listed(context, context.config.sandbox.agent_paths),
  ];
}

/** One that ends in `:ro` can only be read. Any other is a cache, and is made if it is not there yet. */
function listed({ paths }: Context, entries: string[]): Mount[] {
  return entries.map((entry) => {
    const path = expandPath(entry.replace(/:ro$/, ""), paths.configDir);
    if (entry.endsWith(":ro")) return { path, mode: "read" };
    try {
      mkdirSync(path, { recursive: true });
    } catch {
      // It may be a file. If it is not there at all, the trial says so.
    }
    return { path, mode: "write" };
  });
}

function variablesOf({ config: { sandbox } }: Context, agent?: Job["agent"]): Variables {
  const named = [...sandbox.variables, ...(agent ? sandbox.agent_variables : [])];
  const isShown = (name: string): boolean =>
    VARIABLES.test(name) ||
    named.includes(name) ||
    !!agent?.variables?.test(name) ||
    ((!!agent || sandbox.network) && FOR_THE_NETWORK.test(name));
  return Object.fromEntries(Object.entries(withoutSecrets()).filter(([name]) => isShown(name)));
}

/** A token from `gh` or the token command is known by its value only. */
function withoutSecrets(): Variables {
  return Object.fromEntries(Object.entries(untrustedVariables()).filter(([, value = ""]) => !holdsSecret(value)));
}
