// What a command reports of each unit.
import type { CheckResults } from "../project/schema/checks.ts";
import type { UnitState } from "../project/schema/state.ts";
import type { Context } from "../project/workspace.ts";
import { paint } from "../system/output/output.ts";
import { type Advice, adviceFor } from "./advice.ts";
import type { Destination } from "./branch.ts";
import { type Cause, causesIn } from "./causes.ts";
import { checksOf } from "./checks.ts";
import { sourceUrls } from "./entry.ts";
import { transition } from "./lifecycle.ts";
import { isFinished, isStuck, statusName } from "./status.ts";
import type { LeftAlone } from "./work.ts";

/** What a command did with a unit: the words and colour that show it, and what it means. */
export const OUTCOMES = {
  ported: ["ported", paint.green, "Its commits were picked onto the base"],
  clean: ["clean", paint.green, "In a dry run or a check: it would be ported"],
  appended: ["appended", paint.green, "Its branch got the picks that it lacked"],
  published: ["published", paint.green, "A branch that was ready, or fixed by hand, was pushed or got its PR"],
  base_merged: ["base merged in", paint.green, "The base was merged into its open PR"],
  resolved: ["resolved", paint.green, "Its conflict with the base is gone, and there was nothing to push"],
  already_in_target: ["already in target", paint.dim, "The base has the change already"],
  skipped: ["skipped", paint.yellow, "It was given up, or its source was withdrawn"],
  reverted: ["reverted", paint.yellow, "Its port is now known to be reverted"],
  accepted: ["accepted", paint.green, "`accept` has recorded that the base has all that it needs of it"],
  cleared: ["cleared", paint.yellow, "`clear` has forgotten it"],
  unchanged: ["unchanged", paint.dim, "There was nothing to do. Its row shows its status instead"],
  passed_over: ["passed over", paint.yellow, "It was left alone, for the reason under its row"],
  blocked: ["blocked", paint.yellow, "It waits for another unit"],
  waiting: [
    "waiting",
    paint.yellow,
    "It waits for its source to be merged, or in sequential mode for the port before it",
  ],
  conflict: ["conflict", paint.red, "It conflicts, and someone has to fix that"],
  build_failed: ["build failed", paint.red, "The agent's resolution does not build"],
  failed: ["failed", paint.red, "Git or GitHub has failed or refused; the next pass tries again"],
} as const;

export type Outcome = keyof typeof OUTCOMES;

/** After this outcome of a merge, the PR can be merged into its base. */
export function isCurrent(outcome: Outcome): boolean {
  return outcome === "unchanged" || outcome === "base_merged" || outcome === "resolved";
}

/** One unit in a command's JSON. `status` is absent for a unit that is not tracked. */
export type UnitResult = {
  id: string;
  outcome: Outcome;
  status?: string;
  title?: string;
  sources: string[];
  branch?: string;
  pr_url?: string;
  conflict_files: string[];
  likely_missing_prs: string[];
  /** For a conflict: the commits behind it, the likeliest first. */
  causes?: Cause[];
  /** For a whole port that is still on its way. */
  checks?: CheckResults;
  /** The URLs of what was put in front of its sources. */
  prerequisites?: string[];
  /** For a port that an agent has worked on: what it left out, and its caveats. */
  agent_notes?: string[];
  detail?: string;
  next?: string;
  /** For a conflict: how to fix it with plain git. */
  git_commands?: string[];
  /** This command has opened its PR. */
  opened?: boolean;
};

export type PassData = { base: string; dry_run: boolean; units: UnitResult[] };

export function resultOf(
  id: string,
  outcome: Outcome,
  entry: UnitState | undefined,
  to: Destination,
  said: Advice = {},
): UnitResult {
  const advice = entry && !said.reason ? adviceFor(id, entry, to) : {};
  const notes = [...(entry?.ai_dropped ?? []).map((part) => `left out: ${part}`), ...(entry?.ai_caveats ?? [])];
  // A dry run's clean port, and one that the base has, need no advice.
  const settled = outcome === "clean" || outcome === "already_in_target";
  return {
    id,
    outcome,
    status: entry && statusName(entry),
    title: entry?.pr_title,
    sources: sourceUrls(entry),
    branch: entry?.branch_name,
    pr_url: entry?.rebase_pr_url,
    conflict_files: (isStuck(entry?.status) && entry?.conflict_files) || [],
    likely_missing_prs: entry?.missing_prereq_prs ?? entry?.likely_missing_prs ?? [],
    causes: entry?.status === "conflict" ? causesIn(entry) : undefined,
    checks: isFinished(entry?.status) ? undefined : checksOf(entry),
    prerequisites: entry?.dynamic_prereq_urls,
    agent_notes: notes.length && !isFinished(entry?.status) ? notes : undefined,
    detail: said.reason ?? (settled ? undefined : advice.reason),
    next: said.remedy ?? (settled ? undefined : advice.remedy),
  };
}

export function leftAloneResult({ state, policy, base = "" }: Context, leftAlone: LeftAlone): UnitResult {
  const { id, unit, unmet, outcome = leftAlone.reason ? "passed_over" : "unchanged" } = leftAlone;
  const entry = unit && unmet ? transition(state.get(id), { kind: "blocked", unit, by: unmet }) : state.get(id);
  const result = resultOf(id, outcome, entry, { base, policy }, leftAlone);
  return unit ? { ...result, title: unit.prs[0]?.title, sources: unit.prs.map(({ url }) => url) } : result;
}

/** Puts results in the order of `ids`. Of two for one unit, the one that says more stays. */
export function inOrder(results: UnitResult[], ids: string[]): UnitResult[] {
  const byId = new Map<string, UnitResult | undefined>(ids.map((id) => [id, undefined]));
  for (const result of results) if (result.outcome !== "unchanged" || !byId.get(result.id)) byId.set(result.id, result);
  return [...byId.values()].filter((result) => result !== undefined);
}
