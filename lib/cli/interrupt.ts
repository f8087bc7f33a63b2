import { fail } from "./errors.ts";

const controller = new AbortController();

/** Aborts on Ctrl-C or SIGTERM. Children, requests and pauses listen to it, and the command unwinds by an error. */
export const interruption: AbortSignal = controller.signal;

export function listenForInterrupts(): void {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => controller.abort());
}

export function stopIfInterrupted(): void {
  if (interruption.aborted) fail("interrupted", "interrupted");
}

/** Gives up on `work` at an interrupt, for waits that cannot be cancelled themselves. */
export async function unlessInterrupted<T>(work: Promise<T>): Promise<T> {
  const { promise: aborted, resolve } = Promise.withResolvers<void>();
  const wake = (): void => resolve();
  interruption.addEventListener("abort", wake);
  if (interruption.aborted) wake();
  try {
    return await Promise.race([work, aborted.then(() => fail("interrupted", "interrupted"))]);
  } finally {
    interruption.removeEventListener("abort", wake);
  }
}

export async function pause(milliseconds: number): Promise<void> {
  if (milliseconds > 0) await unlessInterrupted(Bun.sleep(milliseconds));
}
