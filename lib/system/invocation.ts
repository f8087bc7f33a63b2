// What one call of a command is given, so that several calls can share a process, as they do in the tests.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Readable, Writable } from "node:stream";

export type Variables = Record<string, string | undefined>;

export type OutputStream = Writable & { isTTY?: boolean; columns?: number };

/** `signal` aborts on Ctrl-C. */
export type Invocation = {
  env: Variables;
  cwd: string;
  stdin: () => Readable;
  stdout: OutputStream;
  stderr: OutputStream;
  signal: AbortSignal;
  /** Gets the document that `--json` would print, whatever is printed. */
  onResult?: (document: object) => void;
};

const interrupts = new AbortController();
const storage = new AsyncLocalStorage<Invocation>();

// The launcher sets this for Bun, and not for the programs that we start.
delete process.env.BUN_JSC_thresholdForOptimizeAfterWarmUp;

export const thisProcess: Invocation = {
  env: process.env,
  cwd: process.cwd(),
  stdin: () => process.stdin,
  stdout: process.stdout,
  stderr: process.stderr,
  signal: interrupts.signal,
};

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const abort = (): void => interrupts.abort();

/** From now on, a signal aborts `thisProcess` instead of killing the process. */
export function catchSignals(): void {
  for (const signal of SIGNALS) process.on(signal, abort);
}

export function stopCatchingSignals(): void {
  for (const signal of SIGNALS) process.off(signal, abort);
}

export function invocation(): Invocation {
  return storage.getStore() ?? thisProcess;
}

export function runWithin<T>(given: Invocation, work: () => T): T {
  return storage.run(given, work);
}

/** Takes the place of a module-level variable: each invocation gets a value of its own, made when it is first used. */
export function perInvocation<T extends object>(create: () => T): () => T {
  const values = new WeakMap<Invocation, T>();
  return () => values.getOrInsertComputed(invocation(), () => create());
}

/** Whether someone at a terminal can answer a question. */
export function isInteractive(): boolean {
  const { stdin, stderr } = invocation();
  return !!stderr.isTTY && !!(stdin() as { isTTY?: boolean }).isTTY;
}
