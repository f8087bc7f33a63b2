// Starts a program without zx and without a shell. Only git is started this way, as a pass makes many short calls.
import { stopIfInterrupted } from "../interrupt.ts";
import type { Variables } from "../invocation.ts";
import { ProcessGroup } from "./group.ts";
import { ENDED_BY_SIGNAL, notStarted, type ProcessResult } from "./result.ts";

export type SpawnOptions = {
  cwd: string;
  env: Variables;
  input?: string | Buffer;
  /** For cleaning up: runs even after Ctrl-C. */
  uninterruptible?: boolean;
};

/** Runs `prefix` and then `words` as one command line. The result names only `words`. */
export async function spawn(prefix: string[], words: string[], options: SpawnOptions): Promise<ProcessResult> {
  const { cwd, env, input, uninterruptible } = options;
  if (!uninterruptible) stopIfInterrupted();
  let child: Bun.ReadableSubprocess;
  try {
    const stdin = input?.length ? Buffer.from(input) : "ignore";
    child = Bun.spawn([...prefix, ...words], { cwd, env, detached: true, stdin, stdout: "pipe", stderr: "pipe" });
  } catch (error) {
    return notStarted(prefix[0], words, error);
  }
  using group = new ProcessGroup(child.pid);
  const ended = Promise.all([bytesOf(child.stdout), bytesOf(child.stderr), child.exited]);
  const [stdout, stderr] = await (uninterruptible ? ended : group.stopAtInterrupt(ended));
  return { words, exitCode: child.exitCode ?? ENDED_BY_SIGNAL, stdout, stderr: stderr.toString(), timedOut: false };
}

async function bytesOf(stream: ReadableStream): Promise<Buffer> {
  return Buffer.from(await new Response(stream).arrayBuffer());
}
