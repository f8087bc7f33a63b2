import { readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { stateDirectory } from "./environment.ts";
import { writeAtomically } from "./files.ts";
import type { Project } from "./project.ts";

const memoSchema = z.object({
  /** A digest of what the last complete sync put on the board. Absent while one is under way. */
  in_step: z.string().optional(),
  /** Status values by card id, held while replacing the options may have wiped them. */
  statuses: z.record(z.string(), z.string()).optional(),
});

/** What lets the next command finish work on the board that this one could not. It lies beside the state. */
export type BoardMemo = z.infer<typeof memoSchema>;

export function readBoardMemo(project: Project): BoardMemo {
  try {
    return memoSchema.parse(JSON.parse(readFileSync(memoPath(project), "utf8")));
  } catch {
    // Without a memo, the next sync compares every card.
    return {};
  }
}

export function writeBoardMemo(project: Project, memo: BoardMemo): void {
  writeAtomically(memoPath(project), `${JSON.stringify(memo)}\n`);
}

function memoPath({ config }: Project): string {
  return join(stateDirectory(), `${config.name}.board.json`);
}
