// What a pass makes in the object store, and hands to `publish`.
import type { CommitPick, PickConflict, PickedSeries } from "../git/merge/pick.ts";
import { withTrailers } from "../git/message.ts";
import type { Sha } from "../git/repo.ts";
import type { PullRequest } from "../github/pulls/pulls.ts";
import type { PullText } from "../github/pulls/writes.ts";
import type { Checks } from "../project/schema/checks.ts";
import { shortHash } from "../system/text.ts";
import type { Advice } from "./advice.ts";
import type { PortBranch } from "./branch.ts";
import type { AgentWork, Stalled, Trace } from "./keys.ts";
import type { Outcome } from "./result.ts";
import type { Unit } from "./unit.ts";

/** Commits from `start` to `tip` that are meant for `branch`, which does not point at them yet. */
export type NewCommits = { branch: PortBranch; start: Sha; tip: Sha };

/** Who worked on the commits, beside git. */
type Help = { agent?: AgentWork; stalled?: Stalled; byHand?: boolean };

/** A unit's picks. After a conflict, `tip` is the last one that applied. */
export type PickedPort = NewCommits &
  Pick<PickedSeries, "moved" | "byAttribute"> &
  Help & {
    unit: Unit;
    /** Picked onto the base, picked onto the branch's tip, or taken as it is. */
    kind: "fresh" | "append" | "existing";
    picks: UnitPick[];
    /** The picks that the port stands for, where `picks` are others, or only the rest of them. */
    sourcePicks?: UnitPick[];
    /** The URL of the newer branch's port that `picks` are from. */
    pickedFrom?: string;
    checks?: Checks;
    /** Why an outdated branch is written anew. */
    because?: string;
    /** Earlier ports of these sources, each given by its keys, no longer count; nor, with `landed`, does what the base has. With `lacking`, only those hunks are picked. */
    anew?: { keys: string[]; landed: boolean; lacking?: readonly string[] }[];
    conflict?: PickConflict;
    /** What merging the base into `tip` conflicts in. */
    baseConflicts?: string[];
    /** What a reviewer should know of the picks. */
    notes?: string[];
    idleLines?: string[];
    trace?: Trace;
    /** It takes the place of origin's tip, which is our commit of the conflict markers. */
    replacesMarkers?: boolean;
    /** The commit of the base that a branch made by hand starts from, if the entry does not say. */
    builtOn?: Sha;
    /** The picks are all there, but must not be pushed. */
    buildFailed?: boolean;
    /** For `cherry-pick` and `rebase`, whose flags stand in for what the config says of pushing and of the PR. */
    oneOff?: { push: boolean; pull?: PullText & { draft: boolean } };
  };

/** The base merged into an open port. `tip` is still `start` if there is nothing to push. */
export type BaseMerge = NewCommits &
  Help & { id: string; base: string; baseTip: Sha; conflicts: string[]; checks?: Checks };

/** A unit for which nothing is made. By default it is `passed_over` if there is a reason, and else `unchanged`. */
export type LeftAlone = Advice & { id: string; unit?: Unit; outcome?: Outcome; unmet?: string[] };

export type Work = { ports: PickedPort[]; merges: BaseMerge[]; leftAlone: LeftAlone[] };

export const NO_WORK: Work = { ports: [], merges: [], leftAlone: [] };

export function joinWork(...parts: Partial<Work>[]): Work {
  return {
    ports: parts.flatMap(({ ports = [] }) => ports),
    merges: parts.flatMap(({ merges = [] }) => merges),
    leftAlone: parts.flatMap(({ leftAlone = [] }) => leftAlone),
  };
}

/** The work without its conflicts, and those. */
export function conflictsLast({ ports, merges, leftAlone }: Work): [Work, Work] {
  const part = (stuck: boolean): Omit<Work, "leftAlone"> => ({
    ports: ports.filter(({ conflict }) => !!conflict === stuck),
    merges: merges.filter(({ conflicts }) => conflicts.length > 0 === stuck),
  });
  return [
    { ...part(false), leftAlone },
    { ...part(true), leftAlone: [] },
  ];
}

/**
 * `step` is the PR's place in its unit, or in a static feature the commit's. `source` is the commit on the source side,
 * and `trailers` are the lines of the message that name it.
 */
export type UnitPick = CommitPick & { step: number; source: Sha; trailers: string[] };

/** A hash of the port's starting commit and its picks. */
export function hashOfInputs({ start, picks }: PickedPort): string {
  const parts = [
    start,
    ...picks.flatMap(({ commit, trailers }) => [commit.sha, withTrailers(commit.message, trailers)]),
  ];
  return shortHash(JSON.stringify(parts));
}

/** A PR to keep current. One that is no port of ours has the id `#<number>`, which no unit has. */
export type OpenPort = { id: string; pull: PullRequest };
