// What is written down of a borrowed checkout, so that the next command can give it back if this one is killed.
import { readFileSync } from "node:fs";
import { z } from "zod";
import type { Repo } from "../git/repo.ts";
import { sendSignal } from "../system/child/group.ts";
import { fail } from "../system/errors.ts";
import { killGroup } from "../system/process.ts";
import { gitSetup } from "./backup.ts";
import { borrowRecordPath } from "./lock.ts";

const place = z.object({ branch: z.string().optional(), sha: z.string().optional() });

const borrowRecord = z.object({
  label: z.string(),
  branch: z.string(),
  home: place,
  /** Where the submodules that we moved were, by path. */
  submodules: z.record(z.string(), place).default({}),
  untracked: z.array(z.string()),
  /** Files that we checked out into an ignored folder. */
  brought: z.array(z.string()),
  worker: z.object({ pid: z.int().min(2), started: z.string().optional() }).optional(),
  sandboxed: z.boolean().default(false),
  /** The clone was made without files. */
  wasEmpty: z.boolean().default(false),
  /** While the agent or a build runs: git's setup and the refs as they were before. */
  before: z.object({ setup: gitSetup, refs: z.record(z.string(), z.string()) }).optional(),
});

export type BorrowRecord = z.infer<typeof borrowRecord>;

export function readRecord(repo: Repo): BorrowRecord {
  const path = borrowRecordPath(repo);
  try {
    return borrowRecord.parse(JSON.parse(readFileSync(path, "utf8")));
  } catch (cause) {
    const remedy = "Switch the clone back to your branch, and delete that file.";
    return fail("checkout", `an earlier command left ${path}, which cannot be read`, { remedy, cause });
  }
}

/** The agent has a process group of its own, so it outlives a command that is killed outright. */
export async function stopWorker({ worker }: BorrowRecord): Promise<void> {
  if (!worker || !sendSignal(-worker.pid, 0)) return;
  if (!worker.started) {
    fail("checkout", `process ${worker.pid}, which an earlier command started, may still be using the checkout`, {
      remedy: "Stop it or wait for it, then run the command again.",
    });
  }
  // The number may since have gone to another process.
  if (worker.started !== startTime(worker.pid)) return;
  await killGroup(worker.pid);
}

/** Known on Linux only. */
export function startTime(pid: number): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ")[19];
  } catch {
    return undefined;
  }
}
