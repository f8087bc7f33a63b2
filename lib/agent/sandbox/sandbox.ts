// Runs the agent and the build, confined with bubblewrap if `sandbox.enabled` is set.
import { existsSync } from "node:fs";
import type { Repo } from "../../git/repo.ts";
import { alternatesOf } from "../../git/worktree/layout.ts";
import { expandPath } from "../../project/environment.ts";
import type { ProcessResult } from "../../system/child/result.ts";
import { perInvocation, type Variables } from "../../system/invocation.ts";
import { lineReader } from "../../system/lines.ts";
import { $, findProgram } from "../../system/process.ts";
import { oneLine, shellWord } from "../../system/text.ts";
import { Copies } from "./copies.ts";
import { gitMounts } from "./git-folder.ts";
import { mountFlags, readable, systemMounts } from "./mounts.ts";
import { guardProjectFiles } from "./project-files.ts";
import { type Agent, type Context, listed, mountsOfAgent, mountsOfBuild } from "./shown.ts";
import { variablesOf, withoutSecrets } from "./variables.ts";

/** Without `agent`, it is a build. With `repo`, `cwd` is its checkout. */
type Job = {
  cwd: string;
  repo?: Repo;
  agent?: Agent;
  input?: string;
  env?: Variables;
  timeoutSeconds: number;
  onStart?: (pid: number) => void;
  onLine: (line: string, stream: "stdout" | "stderr") => void;
};

const NOBODY = "65534";

export const INSTALL_BUBBLEWRAP =
  "Install bubblewrap. On Ubuntu 24.04 and later it also needs an AppArmor profile; see docs/security.md.";

export async function runConfined(context: Context, words: string[], job: Job): Promise<ProcessResult> {
  const { cwd, input, onStart } = job;
  const { enabled } = context.config.sandbox;
  using held = new DisposableStack();
  const prefix = enabled ? await prepareSandbox(context, job, held) : [];
  const env = { ...(enabled ? variablesOf(context.config, job.agent) : withoutSecrets()), ...job.env };
  const readers = {
    stdout: lineReader((line) => job.onLine(line, "stdout")),
    stderr: lineReader((line) => job.onLine(line, "stderr")),
  };
  held.defer(() => {
    for (const reader of Object.values(readers)) reader.end();
  });
  return await $({
    ...{ cwd, prefix, env, input, onStart, reap: true },
    // A timer longer than 24 days would fire at once.
    timeoutMs: Math.min(job.timeoutSeconds * 1000, 2 ** 31 - 1),
    onOutput: (chunk, stream) => readers[stream].write(chunk),
  })`${words}`;
}

/** Gives the words that go before the program. Dispose of `held` once that has ended, and before git runs in the clone. */
async function prepareSandbox(context: Context, { cwd, repo, agent }: Job, held: DisposableStack): Promise<string[]> {
  const copies = held.use(new Copies());
  const mounts = [
    ...mountsOfBuild(context, cwd),
    ...(repo ? await gitMounts(repo, copies, !!agent) : []),
    ...(repo ? held.use(await guardProjectFiles(context.paths, repo)).mounts : []),
    ...(agent ? mountsOfAgent(context, agent, copies) : []),
  ];
  return bubblewrap(
    ["--proc", "/proc", ...mountFlags(mounts), "--chdir", cwd],
    !!agent || context.config.sandbox.network,
  );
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
  const variables = Object.keys(variablesOf(context.config)).map((name) => `${name}="\${${name}-}"`);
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
    if (absent) return `${absent.path}, which the sandbox is to show, does not exist and cannot be created`;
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
