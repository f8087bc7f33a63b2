// Where a source stands on a base. It reads only its argument and changes nothing.
import type { Sha } from "../../git/repo.ts";
import { unique } from "../../system/lists.ts";
import type { Port } from "./holders/ports.ts";
import type { PortPr } from "./holders/pulls.ts";
import type { Source } from "./source.ts";

/** How much of a source something holds. */
export type Holding = {
  /** Those of the source's commits. */
  commits: Sha[];
  /** It holds the PR as that was at this earlier head. */
  olderHead?: Sha;
  /** It was picked while the PR was open, and the PR has been merged unchanged since. */
  beforeMerge?: boolean;
};

/** A commit of the base that brought some of the source. */
export type Landing = Holding & {
  commit: Sha;
  /** `source`: the source's own commit, or one that changes the same lines and does not name it. */
  by: "us" | "others" | "source";
  pr?: PortPr;
  /** The commit that took it back, or `mark` for `mark-reverted`. */
  revertedBy?: Sha | "mark";
};

export type OpenHolding = Holding & { port: Port };

export type Evidence = {
  /** The source's present change. */
  commits: Sha[];
  /** Oldest first. */
  landings: Landing[];
  /** The open PRs that hold some of it, and ours that claim it. */
  open: OpenHolding[];
  /** Our last port of it, if someone closed that. */
  closed?: PortPr;
  skip?: { reason?: string; superseded?: boolean };
  mark?: { reason?: string };
  /** Why it is no longer meant to be ported. */
  withdrawn?: string;
  /** Someone asked for it by name. */
  requested: boolean;
  /** Its present head has no approval, so a port of an earlier one stands. */
  unapproved: boolean;
  /** What comes of picking the part that the base lacks. */
  trial?: "empty" | "clean" | "conflict";
  /** The earlier sources, still on their way, that this one takes something back from. */
  waitsFor: Source[];
};

export type Standing = { has: Holding } & (
  | { kind: "landed"; landing?: Landing }
  | { kind: "skipped" | "withdrawn"; reason?: string }
  | { kind: "open"; holding: OpenHolding }
  | { kind: "reverted"; landing?: Landing; reason?: string }
  | { kind: "closed"; pr: PortPr }
  /** With a holding, our open PR claims the source and lacks some of it. Without, its pick does not apply. */
  | { kind: "conflict"; holding?: OpenHolding }
  | { kind: "missing" }
);

/** The first standing that fits. `has` is the part that the base has. */
export function standingOf(evidence: Evidence): Standing {
  const { commits, landings, open, skip, mark, withdrawn, closed, trial } = evidence;
  const intact = landings.filter(({ revertedBy }) => !revertedBy);
  const has = {
    commits: unique(intact.flatMap((one) => one.commits)),
    olderHead: intact.findLast((one) => one.olderHead)?.olderHead,
  };
  const isWhole = (more: Holding): boolean =>
    commits.every((sha) => has.commits.includes(sha) || more.commits.includes(sha)) ||
    (!!more.olderHead && evidence.unapproved);

  const whole = isWhole(has);
  if (whole || (trial === "empty" && evidence.waitsFor.length === 0)) {
    const last = (by: Landing["by"]): Landing | undefined => intact.findLast((one) => one.by === by);
    return { has, kind: "landed", landing: last("us") ?? (whole ? (last("source") ?? last("others")) : undefined) };
  }
  if (skip) return { has, kind: "skipped", reason: skip.reason };

  const holding = open.find((one) => !one.port.ours && isWhole(one)) ?? open.find(isWhole);
  if (holding) return { has, kind: "open", holding };
  const incomplete = open.find(({ port }) => port.ours);
  if (incomplete) return { has, kind: "conflict", holding: incomplete };

  const landing = landings.findLast(({ revertedBy }) => revertedBy);
  if (intact.length === 0 && (landing || mark)) return { has, kind: "reverted", landing, reason: mark?.reason };
  if (withdrawn && !evidence.requested) return { has, kind: "withdrawn", reason: withdrawn };
  if (closed) return { has, kind: "closed", pr: closed };
  return { has, kind: trial === "conflict" ? "conflict" : "missing" };
}

/** Whether the change is still on its way to the base. */
export function isPending({ kind }: Standing): boolean {
  return kind === "open" || kind === "conflict" || kind === "missing";
}
