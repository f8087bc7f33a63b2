// What the search finds out about one change.
import type { Sha } from "../../git/repo.ts";
import type { SourcePr } from "../../unit/unit.ts";
import type { PickedPort } from "../../unit/work.ts";
import { oldestFirst, type TracedChange } from "./changes.ts";

export type SearchVerdict =
  | "clean"
  | "in_target"
  /** It applies after `needs`, and not without any one of them. */
  | "verified"
  /** The base's own commits changed the conflicting lines. */
  | "base_conflict"
  /** No set was found with which it applies; `needs` changed the conflicting lines. */
  | "unverified"
  /** As `unverified`, but the search stopped at one of its limits. */
  | "cut_off"
  | "ai_resolved"
  /** Its commits could not be told or fetched. */
  | "failed";

/** `needs` holds direct prerequisites only. `files` conflict when it is picked alone. */
export type SearchFinding = {
  change: TracedChange;
  verdict: SearchVerdict;
  needs: SearchFinding[];
  files: string[];
  baseCommits: Sha[];
  /** The search had done all the work that it may before it came to this change, or to one that this may need. */
  bounded?: boolean;
  /** The agent's part in it, by the report's name for that step. */
  agentStep?: "git-graph+claude" | "ai-resolve" | "ai-resolve-clean";
  /** What the agent cost for it in this command. */
  costUsd?: number;
  /** The port as the agent resolved it. */
  resolved?: PickedPort;
};

export function plainFinding(change: TracedChange, verdict: SearchVerdict): SearchFinding {
  return { change, verdict, needs: [], files: [], baseCommits: [] };
}

export function prsOf({ change }: SearchFinding): SourcePr[] {
  return change.unit?.prs ?? [];
}

/** Whether it conflicts and nothing is known to help. */
export function isOpen({ verdict }: SearchFinding): boolean {
  return verdict === "base_conflict" || verdict === "unverified" || verdict === "cut_off";
}

/** These findings and all that they need, each change once, in the order in which they are picked. */
export function withNeeds(findings: SearchFinding[]): SearchFinding[] {
  const all = new Map<TracedChange, SearchFinding>();
  const collect = (finding: SearchFinding): void => {
    if (all.has(finding.change)) return;
    all.set(finding.change, finding);
    finding.needs.forEach(collect);
  };
  findings.forEach(collect);

  const entered = new Set<TracedChange>();
  const place = ({ change }: SearchFinding): SearchFinding[] => {
    const finding = all.get(change);
    if (!finding || entered.has(change)) return [];
    entered.add(change);
    return [...finding.needs.flatMap(place), finding];
  };
  return [...all.values()].sort((one, other) => oldestFirst(one.change, other.change)).flatMap(place);
}

/** Those that none of the others needs. */
export function direct(findings: SearchFinding[]): SearchFinding[] {
  // In a cycle a change is among its own needs.
  const below = findings.flatMap((finding) =>
    withNeeds(finding.needs).filter(({ change }) => change !== finding.change),
  );
  const implied = new Set(below.map(({ change }) => change));
  return findings
    .filter(({ change }) => !implied.has(change))
    .sort((one, other) => oldestFirst(one.change, other.change));
}
