// Words the agent's failure for the state, so that the same try is not paid for twice.
import type { AgentFailure, AgentFailureKind } from "../../agent/failure.ts";
import type { UnitState } from "../../project/schema/state.ts";

type Stored = NonNullable<UnitState["stall"]>;

/** Only a dead end keeps the unit from the agent. */
export type Stall = Stored & { deadEnd: boolean };

/** The agent could not be run, so the next run tries it. */
export const UNAVAILABLE = "resolver_unavailable";

const KINDS: Partial<Record<AgentFailureKind, string>> = {
  over_budget: "retries_exhausted",
  timeout: "retries_exhausted",
  crashed: "retries_exhausted",
  build_failed: "build_unfixed",
};

export function stallOf({ kind, message, deadEnd }: AgentFailure): Stall {
  const unavailable = !deadEnd && kind !== "crashed";
  return { kind: unavailable ? UNAVAILABLE : (KINDS[kind] ?? "unresolvable"), detail: message, deadEnd };
}

/** Only a dead end gets the fingerprint of its input, which keeps that input from the agent. */
export function toStore({ deadEnd, ...stall }: Stall, fingerprint: string): Stored {
  return deadEnd ? { ...stall, fingerprint } : stall;
}
