// Runs every program but git, with zx. zx is loaded at its first use, as most passes start only git.
import { resolve } from "node:path";
import type { Options } from "zx/core";
import { ProcessGroup, sendSignal } from "./child/group.ts";
import { ENDED_BY_SIGNAL, notStarted, type ProcessResult } from "./child/result.ts";
import { throughShell } from "./child/shell.ts";
import { type CommandLine, wordsOf } from "./child/words.ts";
import { stopIfInterrupted } from "./interrupt.ts";
import { invocation, type Variables } from "./invocation.ts";
import { shellWord } from "./text.ts";

type ProcessOptions = {
  cwd?: string;
  env: Variables;
  input?: string | Buffer;
  /** Words that go before those of the command line. */
  prefix?: string[];
  timeoutMs?: number;
  /** Takes the output as it comes, instead of collecting it. */
  onOutput?: (chunk: Buffer, stream: "stdout" | "stderr") => void;
  /** Kills the children that the program leaves running. */
  reap?: boolean;
  onStart?: (pid: number) => void;
};

/** zx takes a setting that is left out from a variable, such as ZX_POSTFIX. */
const SETTINGS = {
  // The program takes the shell's place, and so its process id.
  prefix: "exec ",
  postfix: "",
  quote: shellWord,
  detached: true,
  preferLocal: false,
  nothrow: true,
  quiet: true,
} satisfies Partial<Options>;

const zx = (): typeof import("zx/core") => require("zx/core");

/**
 * The program gets a process group of its own, so stopping it stops its children too, and it has no terminal to prompt
 * on. A program that cannot be started gives exit code 127.
 */
export function $(options: ProcessOptions): CommandLine<ProcessResult> {
  return (...line) => run(wordsOf(...line), options);
}

async function run(words: string[], options: ProcessOptions): Promise<ProcessResult> {
  stopIfInterrupted();
  const { cwd = invocation().cwd, prefix = [], input, onOutput } = options;
  const [program = ""] = [...prefix, ...words];
  if (!findProgram(program, options.env, cwd)) return notStarted(program, words, "it is missing, or is not executable");

  const { env, line } = throughShell([...prefix, ...words], options.env);
  const output = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  const take = onOutput ?? ((chunk, stream) => output[stream].push(chunk));
  let timedOut = false;
  const running = zx().$({
    ...{ ...SETTINGS, cwd, env, input },
    // Debian's sh drops variables such as npm_config_@scope:registry. Alpine has no bash, and its sh keeps them.
    shell: findProgram("bash", {}) ?? "/bin/sh",
    stdio: [input?.length ? "pipe" : "ignore", "pipe", "pipe"],
    store: {
      stdout: sink((chunk) => take(chunk, "stdout")),
      stderr: sink((chunk) => take(chunk, "stderr")),
      stdall: sink(),
    },
    timeout: options.timeoutMs ?? 0,
    // zx calls this at the timeout. Its default needs ps(1), which slim images lack, and never follows up with SIGKILL.
    kill: async () => {
      timedOut = true;
      group.stop();
    },
  })`${line}`;
  const { child } = running;
  if (!child?.pid) return notStarted(program, words, (await running).cause);

  using group = new ProcessGroup(child.pid);
  // A program may end without reading all of its input.
  child.stdin?.on("error", () => {});
  if (options.reap) child.once("exit", () => group.kill());
  options.onStart?.(child.pid);
  const exitCode = (await group.stopAtInterrupt(running.exitCode)) ?? ENDED_BY_SIGNAL;
  const [stdout, stderr] = [Buffer.concat(output.stdout), Buffer.concat(output.stderr).toString()];
  return { words, exitCode, stdout, stderr, timedOut };
}

/** A store that keeps nothing. zx's default one keeps all output, and gives it back as text only. */
function sink(take?: (chunk: Buffer) => void): NonNullable<Options["store"]>["stdout"] {
  const push = (chunk: Buffer): number => {
    take?.(chunk);
    return 0;
  };
  return Object.assign([], { push });
}

/** The path of a program that can be started, if there is one by this name. Without PATH in `env`, this process's counts. */
export function findProgram(name: string, env = invocation().env, cwd = invocation().cwd): string | undefined {
  return (
    zx().which.sync(name.includes("/") ? resolve(cwd, name) : name, { path: env.PATH, nothrow: true }) ?? undefined
  );
}

/** Kills the group of a process that another command started, and waits up to half a second for it to end. */
export async function killGroup(leader: number): Promise<void> {
  const { retry } = await import("zx");
  const kill = (): void => {
    if (sendSignal(-leader, "SIGKILL")) throw new Error("the group still has a process");
  };
  // A process that no parent has waited for stays in its group, though it can do nothing more.
  await retry(20, "25ms", kill).catch(() => {});
}
