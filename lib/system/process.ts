import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { StringDecoder } from "node:string_decoder";
import { fail } from "./errors.ts";
import { stopIfInterrupted } from "./interrupt.ts";
import { invocation, type Variables } from "./invocation.ts";

export type ProcessOptions = {
  cwd?: string;
  env: Variables;
  input?: string | Buffer;
  timeoutMs?: number;
  /** Takes the output as it comes, instead of collecting it. */
  onOutput?: (chunk: Buffer, stream: "stdout" | "stderr") => void;
  /** Ends whatever the program left running, so that nothing works on behind our back. */
  reap?: boolean;
  /** For cleaning up: runs even after Ctrl-C. */
  uninterruptible?: boolean;
  onStart?: (pid: number) => void;
};

export type ProcessResult = { exitCode: number; stdout: Buffer; stderr: string; timedOut: boolean };

const GRACE_MS = 5000;
const MAX_LINE = 16 * 2 ** 20;

/**
 * Runs a program to its end. It gets a process group of its own, so stopping it stops its children too, and it has
 * no terminal to prompt on. A program that cannot be started gives exit code 127.
 */
export async function runProcess(argv: readonly string[], options: ProcessOptions): Promise<ProcessResult> {
  const { $ } = await import("zx/core");
  if (!options.uninterruptible) stopIfInterrupted();
  const { signal: interruption, cwd } = invocation();
  const [program = "", ...args] = argv;
  const output = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  let child: ChildProcess | undefined;
  let timedOut = false;
  let killer: Timer | undefined;

  const signalGroup = (signal: NodeJS.Signals): void => {
    try {
      if (child?.pid) process.kill(-child.pid, signal);
    } catch {
      // The group is gone already.
    }
  };
  const stop = (): void => {
    signalGroup("SIGTERM");
    killer ??= setTimeout(() => signalGroup("SIGKILL"), GRACE_MS);
  };
  const expire = (): void => {
    timedOut = true;
    stop();
  };
  // zx would pass a quoted line to bash; handing over the words themselves keeps every shell out of it.
  const start = (_line: string, _args: string[], zxOptions: SpawnOptions): ChildProcess => {
    child = spawn(program, args, { ...zxOptions, shell: false });
    child.stdin?.on("error", () => {});
    for (const stream of ["stdout", "stderr"] as const) {
      const take = options.onOutput ?? ((chunk: Buffer) => output[stream].push(chunk));
      child[stream]?.on("data", (chunk: Buffer) => take(chunk, stream));
    }
    if (options.reap) child.once("exit", () => signalGroup("SIGKILL"));
    if (child.pid) options.onStart?.(child.pid);
    return child;
  };

  const timer = options.timeoutMs ? setTimeout(expire, options.timeoutMs) : undefined;
  if (!options.uninterruptible) interruption.addEventListener("abort", stop);
  const ended = await $({
    cwd: options.cwd ?? cwd,
    env: options.env,
    input: Buffer.from(options.input ?? ""),
    spawn: start as typeof spawn,
    store: { stdout: discard(), stderr: discard(), stdall: discard() },
    shell: program,
    quote: String,
    detached: true,
    nothrow: true,
    quiet: true,
  })`${program}`;
  clearTimeout(timer);
  clearTimeout(killer);
  interruption.removeEventListener("abort", stop);
  if (!options.uninterruptible && interruption.aborted) fail("interrupted", "interrupted");

  if (!child?.pid) {
    const stderr = `cannot start ${program}: ${ended.message.trim().split("\n")[0]}`;
    return { exitCode: 127, stdout: Buffer.alloc(0), stderr, timedOut };
  }
  const stderr = Buffer.concat(output.stderr).toString();
  return { exitCode: ended.exitCode ?? 128, stdout: Buffer.concat(output.stdout), stderr, timedOut };
}

/** zx keeps a copy of all output, which for a long build has no bound. */
function discard(): Buffer[] {
  return Object.assign([], { push: () => 0 });
}

/** Cuts a stream into lines, wherever its chunks end. A line without end is cut at a bound. */
export function lineReader(onLine: (line: string) => void): { write: (chunk: Buffer) => void; end: () => void } {
  const decoder = new StringDecoder();
  let pending = "";
  return {
    write: (chunk) => {
      const [first = "", ...others] = decoder.write(chunk).split("\n");
      if (pending.length < MAX_LINE) pending += first;
      for (const next of others) {
        onLine(pending);
        pending = next;
      }
    },
    end: () => {
      const last = pending + decoder.end();
      if (last) onLine(last);
    },
  };
}
