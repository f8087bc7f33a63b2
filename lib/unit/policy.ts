// What a pass may do, settled once from the config and the command's flags.
import type { Config } from "../project/schema/config.ts";
import { fail } from "../system/errors.ts";

export type Policy = {
  /** One PR at a time, each after the last is merged. */
  sequential: boolean;
  /** Units in conflict are tried again. */
  retryFailed: boolean;
  /** A merge of the base is pushed even if it has no conflict. */
  mergeTarget: boolean;
  /** The chosen units start over; with `force`, even on a branch that holds someone's work. */
  redo?: { force: boolean; request: string };
  /** The agent gets the conflicts. */
  resolves: boolean;
  /** The agent is not asked again about an input that it has failed on. */
  honorStalls: boolean;
  /** The PRs that the agent asks for are put in front of a unit. */
  addsPrerequisites: boolean;
};

type Switch = "resolveConflicts" | "retryFailed" | "mergeTarget" | "ignoreStalls" | "redo" | "force";

export function policyFrom(config: Config, flags: Partial<Record<Switch, boolean> & { request: string }>): Policy {
  const { sequential, pr_policy, ai_resolve } = config;
  if (flags.redo && sequential) fail("refused", "--redo cannot be used with sequential: true");
  return {
    sequential,
    retryFailed: flags.retryFailed ?? pr_policy.retry_failed,
    mergeTarget: !!flags.mergeTarget,
    redo: flags.redo ? { force: !!flags.force, request: flags.request ?? "" } : undefined,
    resolves: ai_resolve.enabled && !!flags.resolveConflicts,
    honorStalls: pr_policy.honor_stall_reasons && !flags.ignoreStalls && !flags.redo,
    addsPrerequisites: ai_resolve.auto_add_prerequisite_prs.enabled,
  };
}
