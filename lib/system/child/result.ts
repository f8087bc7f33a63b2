// How a child process has ended.
import { messageOf } from "../errors.ts";

export type ProcessResult = { words: string[]; exitCode: number; stdout: Buffer; stderr: string; timedOut: boolean };

export const NOT_STARTED = 127;
export const ENDED_BY_SIGNAL = 128;

export function notStarted(program: string | undefined, words: string[], cause: unknown): ProcessResult {
  const stderr = `cannot start ${program}: ${messageOf(cause)}`;
  return { words, exitCode: NOT_STARTED, stdout: Buffer.alloc(0), stderr, timedOut: false };
}
