// The ways in which the agent's work can fail.
import type { Workspace } from "../project/workspace.ts";
import { shortHash } from "../system/text.ts";

/** Why an agent's work was not accepted. */
export type AgentFailureKind =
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
export class AgentFailure extends Error {
  constructor(
    readonly kind: AgentFailureKind,
    cause: string,
    /** Whether another try on the same input would likely cost as much and end the same. */
    readonly deadEnd = kind !== "unavailable" && kind !== "over_budget",
  ) {
    super(cause);
  }
}

export function asAgentFailure(error: unknown): AgentFailure {
  if (error instanceof AgentFailure) return error;
  throw error;
}

/** Stands for all that the agent is given: with the same fingerprint, another try would be the same try. */
export function fingerprintOf({ config }: Pick<Workspace, "config">, inputs: unknown[]): string {
  const { build_command, auto_add_prerequisite_prs } = config.ai_resolve;
  // Only what differs from the defaults, so that the fingerprints of earlier releases hold.
  const agent = config.ai_backend === "claude" ? [] : [config.ai_backend, config.ai_command];
  return shortHash(
    JSON.stringify([inputs, build_command, auto_add_prerequisite_prs, config.ai_max_cost_usd, ...agent]),
  );
}
