// Starts and stops child processes.
import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { fail } from "./errors.ts";
import { stopIfInterrupted } from "./interrupt.ts";
import { invocation, type Variables } from "./invocation.ts";

export type ProcessOptions = {
  cwd?: string;
  env: Variables;
  input?: string | Buffer;
  /** Words that go before those of the command line. */
  prefix?: string[];
  onCommand?: (words: string[]) => void;
  timeoutMs?: number;
  /** Takes the output as it comes, instead of collecting it. */
  onOutput?: (chunk: Buffer, stream: "stdout" | "stderr") => void;
  /** Ends whatever the program left running, so that nothing works on behind our back. */
  reap?: boolean;
  /** For cleaning up: runs even after Ctrl-C. */
  uninterruptible?: boolean;
  onStart?: (pid: number) => void;
};

/** A template tag for a command line. Each value is one word, or for a list one word an item, whatever it holds. */
export type CommandLine<T> = (pieces: TemplateStringsArray, ...values: (string | number | string[])[]) => Promise<T>;

export type ProcessResult = { words: string[]; exitCode: number; stdout: Buffer; stderr: string; timedOut: boolean };

const ZX_WITHOUT_SHELL = {
  quote: JSON.stringify,
  shell: true,
  prefix: "",
  postfix: "",
  detached: true,
  nothrow: true,
  quiet: true,
} as const;
const QUOTED = /"[^"\\]*(?:\\.[^"\\]*)*"/g;
const GRACE_MS = 5000;

/**
 * zx's `$`, without a shell. The program gets a process group of its own, so stopping it stops its children too, and it
 * has no terminal to prompt on. A program that cannot be started gives exit code 127.
 */
export function $(options: ProcessOptions): CommandLine<ProcessResult> {
  return (...line) => run(options, ...line);
}

async function run(options: ProcessOptions, ...line: Parameters<CommandLine<unknown>>): Promise<ProcessResult> {
  const zx = await import("zx/core");
  if (!options.uninterruptible) stopIfInterrupted();
  const { signal: interruption, cwd } = invocation();
  const ended = { words: [] as string[], timedOut: false };
  const output = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  let child: ChildProcess | undefined;
  let killer: Timer | undefined;

  const signalGroup = (signal: NodeJS.Signals): boolean => sendSignal(child?.pid && -child.pid, signal);
  const stop = (): void => {
    signalGroup("SIGTERM");
    killer ??= setTimeout(() => signalGroup("SIGKILL"), GRACE_MS);
  };
  const expire = (): void => {
    ended.timedOut = true;
    stop();
  };
  // Output is taken from the streams: zx would keep all of it, and as text, which loses bytes that are not UTF-8.
  const start = (quoted: string, _args: string[], zxOptions: SpawnOptions): ChildProcess => {
    ended.words = wordsOf(quoted);
    options.onCommand?.(ended.words);
    const [program = "", ...args] = [...(options.prefix ?? []), ...ended.words];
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
  const result = await zx.$({
    ...ZX_WITHOUT_SHELL,
    cwd: options.cwd ?? cwd,
    env: options.env,
    input: Buffer.from(options.input ?? ""),
    spawn: start as typeof spawn,
    store: { stdout: discard(), stderr: discard(), stdall: discard() },
  })(...line);
  clearTimeout(timer);
  clearTimeout(killer);
  interruption.removeEventListener("abort", stop);
  if (!options.uninterruptible && interruption.aborted) fail("interrupted", "interrupted");

  const [program] = [...(options.prefix ?? []), ...ended.words];
  const stderr = child?.pid
    ? Buffer.concat(output.stderr)
    : `cannot start ${program}: ${result.message.trim().split("\n")[0]}`;
  return {
    ...ended,
    exitCode: child?.pid ? (result.exitCode ?? 128) : 127,
    stdout: Buffer.concat(output.stdout),
    stderr: stderr.toString(),
  };
}

/** Splits the line that zx has put together back into words. */
function wordsOf(line: string): string[] {
  const words = line.match(new RegExp(`(?:${QUOTED.source}|[^\\s"])+`, "g")) ?? [];
  return words.map((word) => word.replace(QUOTED, (value) => JSON.parse(value)));
}

function discard(): Buffer[] {
  return Object.assign([], { push: () => 0 });
}

/** False if there is no such process. A negative `pid` means its group, and the signal 0 only asks. */
export function sendSignal(pid: number | undefined, signal: NodeJS.Signals | 0): boolean {
  try {
    return !!pid && process.kill(pid, signal);
  } catch {
    return false;
  }
}
