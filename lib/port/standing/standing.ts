// The evidence on a source, and the standing that `judge` makes of it.

import type { Span } from "../../git/diff/patches.ts";
import type { Sha } from "../../git/repo.ts";
import type { Gap } from "../../project/schema/checks.ts";
import { unique } from "../../system/lists.ts";
import type { Content } from "./content/compare.ts";
import type { Port } from "./holders/ports.ts";
import type { PortPr } from "./holders/pulls.ts";
import type { Holding, Source } from "./source.ts";

/** A commit of the base that brought some of the source, by its words. `commits` may be empty if it names only a part. */
export type Landing = Holding &
  Readonly<{
    commit: Sha;
    /** `source` is the source's own commit, or a commit that changes the same lines and does not name the source. */
    by: "us" | "others" | "source";
    pr?: PortPr;
    /** What it changed: `own` for the source's own commits, and absent if another landing covers that. */
    span?: Span | "own";
    /** It is older than the source, and only its words are alike. */
    isEarlier?: boolean;
    /** The commit that reverted the landing, or `mark` for `mark-reverted`. */
    revertedBy?: Sha | "mark";
  }>;

/** What an open PR holds of the source. `idleLines` are those of a port that only RelEasy has written to. */
export type OpenHolding = Holding & Readonly<{ port: Port; idleLines?: readonly string[] }>;

/** A pick, on the base's tip, of the part of the source that the base lacks. `files` are those that the source changes. */
export type Trial = Readonly<{ result: "empty" | "clean" | "conflict"; files: readonly string[] }>;

/**
 * #10 adds a line and #12 removes it, so #12 takes back a line of #10, which is `earlier`. `lines` are the hashes of
 * such lines in #12. With `isIdle`, a pick of #12 finds one of them absent, as the base lacks #10.
 */
export type TakenBack = Readonly<{ earlier: Source; lines: readonly string[]; isIdle: boolean }>;

/**
 * Someone's word that the base has all that it needs of the source. It covers the `gaps` with these ids, or without
 * them, all of the source. It covers nothing that the base has lost after its commit `tip`.
 */
export type Acceptance = Readonly<{ by: string; reason?: string; gaps?: readonly string[]; tip: Sha }>;

/** What git, GitHub and the decisions show of one source on one base. */
export type Evidence = Readonly<{
  source: Source;
  /** A label, a request or the session asks for the source. */
  wanted: boolean;
  /** Someone asked for the source by name, which overrules a withdrawal. */
  requested: boolean;
  /** The source is an open PR whose head has no approval, so a port of an earlier head counts as whole. */
  unapproved: boolean;
  skip?: Readonly<{ reason?: string; superseded?: boolean }>;
  /** From `mark-reverted`. */
  mark?: Readonly<{ reason?: string }>;

  /** From `accept`. */
  acceptance?: Acceptance;
  /** The commits that have taken some of the source out of the base since that acceptance. */
  undoersSince?: readonly Sha[];
  /** Someone has asked for the hunks with these ids, and no port has landed since. */
  rest?: readonly string[];

  /** Oldest first. */
  landings: readonly Landing[];
  /** How the landings and the base's tip compare with the source. `unread` if git cannot show the source's change. */
  content?: Content | "unread";
  /** The open PRs that hold some of the source, and ours that claim it. */
  open: readonly OpenHolding[];
  /** Our last port PR, if a person has closed it. */
  closed?: PortPr;
  /** Our open port PR, if `--redo` was cut short before it closed that PR. */
  replaced?: PortPr;
  trial?: Trial;
  /** The last pass found the source in the base, and it cannot be picked now, as when a feature's branch is deleted. */
  lastSeenInBase?: boolean;

  /** The commit that reverted the source on the branch that it was merged into, or `partly`, some of its commits. */
  revertAtSource?: Readonly<{ commit: Sha; partly: boolean }>;
  /** That branch reverted the source, and has its lines again, by a change that is not wanted here. */
  isRelanded?: boolean;
  /** The wanted source that brought this one from a topic branch, and so has its change too. */
  carrier?: Source;
  /** The later sources that revert this one. */
  reverters: readonly Source[];
  /** The wanted sources of which this one is nothing but a port, made for another branch. */
  originals?: readonly Source[];

  takesBack: readonly TakenBack[];
  /** A pick of this source, followed by the landed sources that take it back, changes nothing. */
  isCancelledOut?: boolean;
  /** The hashes of the source's lines that had no effect when its port landed: the base did not have them to remove yet. */
  idleLines?: readonly string[];
  /** The hashes of the lines that a pick of the whole source changes now. Read only for a source with idle lines. */
  linesWithEffect?: readonly string[];
}>;

/** `has` is the part of the source that the base has, and `gaps` what it lacks of a source that has landed in part. */
export type Standing = { has: Holding } & (
  | { kind: "landed"; landing?: Landing; accepted?: Acceptance }
  | { kind: "partial"; landing: Landing; gaps: readonly Gap[] }
  | { kind: "skipped" | "withdrawn"; reason?: string }
  | { kind: "open"; holding: OpenHolding }
  /** With `onBoth`, the source's own branch has taken it back too. */
  | { kind: "reverted"; landing?: Landing; reason?: string; onBoth: boolean }
  | { kind: "closed"; pr: PortPr }
  /** With a holding, our open PR claims the source and lacks some of it. Without, the source's pick does not apply. */
  | { kind: "conflict"; holding?: OpenHolding }
  | { kind: "missing" }
);

/** A source's standing, with the evidence that counts for it. */
export type Finding = Evidence &
  Readonly<{
    standing: Standing;
    /** Why the source is no longer meant to be ported. */
    withdrawn?: string;
    /** The earlier sources that must land first, as this one takes back some of their lines. */
    waitsFor: readonly Source[];
  }>;

/** Whether the change is still on its way to the base. */
export function isPending({ kind }: Standing): boolean {
  return kind === "open" || kind === "conflict" || kind === "missing";
}

/** Whether nobody need do anything more about it. */
export function isSettled(standing: Standing): boolean {
  const { kind } = standing;
  return kind === "landed" || kind === "skipped" || kind === "withdrawn" || (kind === "reverted" && standing.onBoth);
}

/** Whether a port has landed and was not taken back, whatever it lacks. */
export function hasPort({ kind }: Standing): boolean {
  return kind === "landed" || kind === "partial";
}

/** The keys under which the decisions about these sources are stored. */
export function keysOf(findings: Finding[]): string[] {
  return unique(findings.flatMap(({ source }) => source.keys));
}

/** At most this many line hashes are stored for a port. */
export const IDLE_LINES_KEPT = 50;

/** What one reading adds to the evidence. */
export type MoreEvidence = Map<Source, Partial<Evidence>>;

/** "#12 was reverted on main by #15 (0123456789ab)" */
export function revertInWords({ source, revertAtSource, reverters }: Evidence): string {
  const commit = revertAtSource?.commit.slice(0, 12);
  const reverter = reverters.findLast(({ pr }) => pr?.mergeCommit);
  return `${source.name} was reverted on ${source.pr?.baseBranch} by ${reverter ? `${reverter.name} (${commit})` : commit}`;
}

/** "accepted by alice: 1.0 has no such option" */
export function describeAcceptance({ by, reason }: Pick<Acceptance, "by" | "reason">): string {
  return `accepted by ${by}${reason ? `: ${reason}` : ""}`;
}
