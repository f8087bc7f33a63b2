// The file that remembers how the last sync of the board ended.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { writeAtomically } from "../system/files.ts";
import { stateDirectory } from "./environment.ts";

type Owner = { config: { name: string } };

const memoSchema = z.object({
  /** A digest of what the last complete sync put on the board. Absent while one is under way. */
  in_step: z.string().optional(),
  /** Status values by card id, held while replacing the options may have wiped them. */
  statuses: z.record(z.string(), z.string()).optional(),
  /** The state was started from nothing, so the board may know what it does not. */
  new_state: z.boolean().optional(),
});

/** What lets the next command finish work on the board that this one could not. It lies beside the state. */
export type BoardMemo = z.infer<typeof memoSchema>;

export function readBoardMemo(project: Owner): BoardMemo {
  try {
    return memoSchema.parse(JSON.parse(readFileSync(memoPath(project), "utf8")));
  } catch {
    // Without a memo, the next sync compares every card.
    return {};
  }
}

/** Sets the given keys. One that is undefined is removed. */
export function updateBoardMemo(project: Owner, changes: BoardMemo): void {
  writeAtomically(memoPath(project), `${JSON.stringify({ ...readBoardMemo(project), ...changes })}\n`);
}

function memoPath({ config }: Owner): string {
  return join(stateDirectory(), `${config.name}.board.json`);
}
