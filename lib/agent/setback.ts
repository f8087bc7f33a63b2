/** Why an agent's work was not accepted. */
export type SetbackKind =
  /** Nothing was wrong with the task: no CLI, a busy or dirty checkout, an API outage. */
  | "unavailable"
  | "over_budget"
  | "timeout"
  | "crashed"
  | "gave_up"
  /** Uncommitted changes, an open git operation, conflict markers, or no commit where one was due. */
  | "unfinished"
  /** It changed history or left its branch. */
  | "rewritten"
  /** It changed git's settings or hooks, or committed what it must not. */
  | "unsafe"
  | "build_failed";

/** Ends one task, not the command. The message names the cause. */
export class Setback extends Error {
  constructor(
    readonly kind: SetbackKind,
    cause: string,
    /** Whether another try on the same input would likely cost as much and end the same. */
    readonly deadEnd = kind !== "unavailable" && kind !== "over_budget",
  ) {
    super(cause);
  }
}

export function asSetback(error: unknown): Setback {
  if (error instanceof Setback) return error;
  throw error;
}
