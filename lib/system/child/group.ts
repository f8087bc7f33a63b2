// Stops a child process together with its own children.
import { stopIfInterrupted } from "../interrupt.ts";
import { invocation } from "../invocation.ts";

const GRACE_MS = 5000;

/** The process group of a child that was started with `detached`. Dispose of it once the child has ended. */
export class ProcessGroup {
  #killer?: Timer;

  constructor(private readonly leader: number) {}

  /** Asks the child and its own children to end, and kills them if they take too long. */
  stop(): void {
    sendSignal(-this.leader, "SIGTERM");
    this.#killer ??= setTimeout(() => this.kill(), GRACE_MS);
  }

  kill(): void {
    sendSignal(-this.leader, "SIGKILL");
  }

  /** At Ctrl-C it stops the group, and fails only once the child has `ended`, so that cleaning up finds no child at work. */
  async stopAtInterrupt<T>(ended: Promise<T>): Promise<T> {
    const { signal } = invocation();
    const stop = (): void => this.stop();
    signal.addEventListener("abort", stop);
    const result = await ended.finally(() => signal.removeEventListener("abort", stop));
    stopIfInterrupted();
    return result;
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#killer);
  }
}

/** False if there is no such process. A negative `pid` means its group, and the signal 0 only asks. */
export function sendSignal(pid: number | undefined, signal: NodeJS.Signals | 0): boolean {
  try {
    return !!pid && process.kill(pid, signal);
  } catch {
    return false;
  }
}
