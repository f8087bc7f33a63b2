// The evidence on a source, and the standing that `judge` makes of it.
import type { Sha } from "../../git/repo.ts";
import { unique } from "../../system/lists.ts";
import type { Port } from "./holders/ports.ts";
import type { PortPr } from "./holders/pulls.ts";
import type { Holding, Source } from "./source.ts";

/** A commit of the base that brought some of the source. */
export type Landing = Holding &
  Readonly<{
    commit: Sha;
    /** `source` is the source's own commit, or a commit that changes the same lines and does not name the source. */
    by: "us" | "others" | "source";
    pr?: PortPr;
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

  /** Oldest first. */
  landings: readonly Landing[];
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

/** `has` is the part of the source that the base has. */
export type Standing = { has: Holding } & (
  | { kind: "landed"; landing?: Landing }
  | { kind: "skipped" | "withdrawn"; reason?: string }
  | { kind: "open"; holding: OpenHolding }
  | { kind: "reverted"; landing?: Landing; reason?: string }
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
