// Starts and stops child processes.
import type { spawn } from "node:child_process";
import { EventEmitter } from "node:events";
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
  const output = { stdout: Buffer.alloc(0), stderr: Buffer.alloc(0) };
  let child: Bun.Subprocess | undefined;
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
  // zx is not shown the pipes: it would keep all output, and as text, which loses bytes that are not UTF-8. Node's
  // streams would also double what each of a pass's many git processes costs.
  const start = (quoted: string): EventEmitter => {
    ended.words = wordsOf(quoted);
    options.onCommand?.(ended.words);
    const started = Bun.spawn([...(options.prefix ?? []), ...ended.words], {
      cwd: options.cwd ?? cwd,
      env: options.env,
      detached: true,
      stdin: options.input?.length ? Buffer.from(options.input) : "ignore",
      stdout: "pipe",
      stderr: "pipe",
    });
    child = started;
    options.onStart?.(started.pid);
    const read = async (stream: "stdout" | "stderr"): Promise<void> => {
      if (!options.onOutput) output[stream] = Buffer.from(await new Response(started[stream]).arrayBuffer());
      else for await (const chunk of started[stream]) options.onOutput(Buffer.from(chunk), stream);
    };
    const exited = started.exited.then(() => options.reap && signalGroup("SIGKILL"));
    const events = new EventEmitter();
    void Promise.allSettled([exited, read("stdout"), read("stderr")]).then(() =>
      events.emit("close", started.exitCode, started.signalCode),
    );
    return events;
  };

  const timer = options.timeoutMs ? setTimeout(expire, options.timeoutMs) : undefined;
  if (!options.uninterruptible) interruption.addEventListener("abort", stop);
  const result = await zx.$({ ...ZX_WITHOUT_SHELL, cwd: options.cwd ?? cwd, spawn: start as unknown as typeof spawn })(
    ...line,
  );
  clearTimeout(timer);
  clearTimeout(killer);
  interruption.removeEventListener("abort", stop);
  if (!options.uninterruptible && interruption.aborted) fail("interrupted", "interrupted");

  const [program] = [...(options.prefix ?? []), ...ended.words];
  const stderr = child?.pid ? output.stderr : `cannot start ${program}: ${result.message.trim().split("\n")[0]}`;
  return {
    ...ended,
    exitCode: child?.pid ? (result.exitCode ?? 128) : 127,
    stdout: output.stdout,
    stderr: stderr.toString(),
  };
}

/** Splits the line that zx has put together back into words. */
function wordsOf(line: string): string[] {
  const words = line.match(new RegExp(`(?:${QUOTED.source}|[^\\s"])+`, "g")) ?? [];
  return words.map((word) => word.replace(QUOTED, (value) => JSON.parse(value)));
}

/** False if there is no such process. A negative `pid` means its group, and the signal 0 only asks. */
export function sendSignal(pid: number | undefined, signal: NodeJS.Signals | 0): boolean {
  try {
    return !!pid && process.kill(pid, signal);
  } catch {
    return false;
  }
}
