// Lets Ctrl-C end a wait.
import { fail } from "./errors.ts";
import { invocation } from "./invocation.ts";

export function stopIfInterrupted(): void {
  if (invocation().signal.aborted) fail("interrupted", "interrupted");
}

/** Gives up on `work` at an interrupt, for waits that cannot be cancelled themselves. */
export async function unlessInterrupted<T>(work: Promise<T>): Promise<T> {
  const { signal } = invocation();
  const { promise: aborted, resolve } = Promise.withResolvers<void>();
  const wake = (): void => resolve();
  signal.addEventListener("abort", wake);
  if (signal.aborted) wake();
  try {
    return await Promise.race([work, aborted.then(() => fail("interrupted", "interrupted"))]);
  } finally {
    signal.removeEventListener("abort", wake);
  }
}

export async function pause(milliseconds: number): Promise<void> {
  if (milliseconds > 0) await unlessInterrupted((await import("zx")).sleep(milliseconds));
}
