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
};

const interrupts = new AbortController();
const storage = new AsyncLocalStorage<Invocation>();

export const thisProcess: Invocation = {
  env: process.env,
  cwd: process.cwd(),
  stdin: () => process.stdin,
  stdout: process.stdout,
  stderr: process.stderr,
  signal: interrupts.signal,
};

/** Until the result is disposed of, a signal aborts `thisProcess` instead of killing the process. */
export function catchSignals(): Disposable {
  const signals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
  const abort = (): void => interrupts.abort();
  for (const signal of signals) process.on(signal, abort);
  return { [Symbol.dispose]: () => void signals.map((signal) => process.off(signal, abort)) };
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
  return () => values.get(invocation()) ?? (values.set(invocation(), create()).get(invocation()) as T);
}
