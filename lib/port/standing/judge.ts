// Decides where each source stands on a base. It reads only its argument and changes nothing.
import { unique } from "../../system/lists.ts";
import { byContent, contentOf, gapsOf } from "./arrival.ts";
import type { Holding, Source } from "./source.ts";
import {
  type Evidence,
  type Finding,
  IDLE_LINES_KEPT,
  isPending,
  type Landing,
  type OpenHolding,
  revertInWords,
  type Standing,
} from "./standing.ts";

/** `all` is in the order of the merges, so each source is judged after those that it reverts or takes lines back from. */
export function judge(all: readonly Evidence[]): Finding[] {
  const bySource = new Map(all.map((evidence) => [evidence.source, byContent(withoutStalePorts(evidence))]));
  const copiesOf = reversed(bySource, ({ originals = [] }) => originals);
  const revertedBy = reversed(bySource, ({ reverters }) => reverters);
  const findings = new Map<Source, Finding>();
  const onTheirWay = new Set<Finding>();

  for (const own of bySource.values()) {
    const { source } = own;
    const reverted = (revertedBy.get(source) ?? []).flatMap((one) => findings.get(one.source) ?? []);
    const originals = (own.originals ?? []).flatMap((one) => bySource.get(one) ?? []);
    const evidence = withPortsOfCopies(own, copiesOf.get(source) ?? []);
    const known = {
      ...evidence,
      ...withdrawalOf(evidence, reverted, originals, own.carrier && bySource.get(own.carrier)),
      waitsFor: sourcesToWaitFor(evidence, reverted, findings, onTheirWay),
    };
    const finding = { ...known, standing: standingOf(known) };
    findings.set(source, finding);
    // The open PR of a source that is skipped or no longer wanted can still be merged.
    const hasOpenPr = finding.standing.kind !== "landed" && finding.open.length > 0;
    if (hasOpenPr || (isPending(finding.standing) && finding.wanted)) onTheirWay.add(finding);
  }
  return [...findings.values()];
}

/** The table in docs/standing.md. The first standing that fits counts. */
function standingOf(known: Omit<Finding, "standing">): Standing {
  const { landings, open, skip, mark, withdrawn, requested, closed, waitsFor, acceptance, rest } = known;
  const intact = landings.filter(({ revertedBy }) => !revertedBy);
  const last = (by: Landing["by"]): Landing | undefined => intact.findLast((one) => one.by === by);
  const newest = last("us") ?? last("source") ?? last("others");
  const { all: gaps, unaccepted } = gapsOf(known);
  const lacking = (unaccepted.length ? unaccepted : gaps).flatMap(({ id, kind }) => (kind === "markers" ? [] : id));
  const held = heldByBase(known);
  // Where the landings name only some of the source's commits, the others are the rest.
  const has = gaps.length ? { commits: isWhole(known, held) ? [] : held.commits, lacking } : held;
  const trial = trialOf(known);

  // Picks of only some commits can be all of it, as when two were squashed and then adapted.
  const whole =
    gaps.length === 0 && (isWhole(known, has) || (!!contentOf(known)?.kept && !!newest && trial === "conflict"));
  if (whole) return { has, kind: "landed", landing: newest };
  if (trial === "empty" && waitsFor.length === 0 && lacking.length === unaccepted.length)
    return { has, kind: "landed", landing: last("us") };
  if (acceptance && (gaps.length ? unaccepted.length === 0 : !acceptance.gaps && !known.undoersSince?.length))
    return { has, kind: "landed", landing: newest, accepted: acceptance };
  if (skip) return { has, kind: "skipped", reason: skip.reason };

  const complete = open.filter((one) => isWhole(known, has, one));
  const holding = complete.find(({ port }) => !port.ours) ?? complete[0];
  if (holding) return { has, kind: "open", holding };
  const incomplete = open.find(({ port }) => port.ours);
  if (incomplete) return { has, kind: "conflict", holding: incomplete };

  const isRestDue = !closed && lacking.some((id) => rest?.includes(id));
  if (newest && gaps.length && !isRestDue) return { has, kind: "partial", landing: newest, gaps: unaccepted };
  const landing = landings.findLast(({ revertedBy }) => revertedBy);
  if (intact.length === 0 && (landing || mark)) {
    const content = contentOf(known);
    const onBoth = known.revertAtSource?.partly === false || (!!content?.undoneOnBoth && content.gaps.length === 0);
    return { has, kind: "reverted", landing, reason: mark?.reason, onBoth };
  }
  if (withdrawn && !requested && !isRestDue) return { has, kind: "withdrawn", reason: withdrawn };
  if (closed) return { has, kind: "closed", pr: closed };
  if (known.lastSeenInBase && !isRestDue) return { has, kind: "landed" };
  return { has, kind: trial === "conflict" ? "conflict" : "missing" };
}

function heldByBase({ landings }: Evidence): Holding {
  const intact = landings.filter(({ revertedBy }) => !revertedBy);
  return {
    commits: unique(intact.flatMap(({ commits }) => commits)),
    olderHead: intact.findLast(({ olderHead }) => olderHead)?.olderHead,
  };
}

/** Whether the base's part, with that of an open PR if one is given, is all of the source. */
function isWhole({ source, unapproved }: Evidence, has: Holding, more = has): boolean {
  const isHeld = (sha: string): boolean => has.commits.includes(sha) || more.commits.includes(sha);
  return source.commits.every(isHeld) || (!!more.olderHead && unapproved);
}

function hasLanded(evidence: Evidence): boolean {
  return isWhole(evidence, heldByBase(evidence)) && gapsOf(evidence).unaccepted.length === 0;
}

/** #10 adds a line and #12 removes it. If #12 has landed and the two together change nothing, #10 needs no port. */
function trialOf({ trial, isCancelledOut }: Evidence): string | undefined {
  return isCancelledOut ? "empty" : trial?.result;
}

/**
 * #10 adds a line and #12 removes it. If #12 is ported first, its port does not remove the line. Once #10 has landed,
 * that port no longer counts, and #12 is due again: an open port is rebuilt, and a merged one is followed by a second.
 */
function withoutStalePorts(evidence: Evidence): Evidence {
  const { landings, open, idleLines: idle = [], linesWithEffect: now = [] } = evidence;
  if (now.length === 0) return evidence;
  const mattersNow = (lines: readonly string[] = []): boolean => now.some((line) => lines.includes(line));
  // If other lines change too, someone has edited them on the base, and a second port would undo that edit.
  const isOnlyChange = idle.length >= IDLE_LINES_KEPT || now.every((line) => idle.includes(line));
  const emptied = <Holder extends Landing | OpenHolding>(one: Holder): Holder => ({ ...one, commits: [] });
  return {
    ...evidence,
    ...(mattersNow(idle) && isOnlyChange && { landings: landings.map(emptied), content: undefined }),
    open: open.map((one) => (mattersNow(one.idleLines) ? emptied(one) : one)),
  };
}

/** #15 is a port of #12 to another branch, and both are wanted here. A port of #15 then counts as one of #12. */
function withPortsOfCopies(evidence: Evidence, copies: Evidence[]): Evidence {
  if (copies.length === 0 || evidence.open.length) return evidence;
  const asOwn = <Holder extends Holding>(one: Holder): Holder => ({ ...one, commits: evidence.source.commits });
  const { landed = [], others = [] } = Object.groupBy(copies, (copy) => (hasLanded(copy) ? "landed" : "others"));
  return {
    ...evidence,
    landings: [...evidence.landings, ...landed.flatMap(({ landings }) => landings.map(asOwn))],
    open: hasLanded(evidence) ? [] : others.flatMap(({ open }) => open.map(asOwn)),
  };
}

/** `reverted` are the sources that this one reverts, and `originals` those of which it is a port. */
function withdrawalOf(
  evidence: Evidence,
  reverted: Finding[],
  originals: Evidence[],
  carrier: Evidence | undefined,
): Partial<Pick<Finding, "withdrawn" | "requested">> {
  const { source, revertAtSource, open, requested } = evidence;
  const names = (some: Evidence[]): string => some.map((one) => one.source.name).join(", ");
  if (source.pr?.state === "closed") return { withdrawn: `${source.pr.url} was closed without being merged` };
  if (revertAtSource) return revertAtSource.partly ? {} : { withdrawn: revertInWords(evidence) };
  if (reverted.length && reverted.every(({ standing }) => standing.kind === "withdrawn"))
    return { withdrawn: `${source.name} reverts ${names(reverted)}, which is not ported` };
  if (reverted.length && reverted.every(({ isRelanded }) => isRelanded))
    return { withdrawn: `${source.name} reverts ${names(reverted)}, which was relanded` };
  if (carrier && open.length === 0 && !carrier.skip)
    return {
      withdrawn: `${source.name} came to ${carrier.source.pr?.baseBranch} with ${carrier.source.name}, which is selected too`,
      requested: false,
    };
  if (originals.length === 0 || open.length) return {};
  return {
    withdrawn: `${source.name} is a port of ${names(originals)}, which is selected too`,
    // Porting both would double the change, so a request counts only where the originals are skipped.
    requested: requested && originals.every((one) => one.skip && !hasLanded(one)),
  };
}

/** #10 adds a line and #12 removes it. While #10 is on its way, a pick of #12 would lose that removal, so #12 waits. */
function sourcesToWaitFor(
  evidence: Evidence,
  reverted: Finding[],
  findings: ReadonlyMap<Source, Finding>,
  onTheirWay: ReadonlySet<Finding>,
): Source[] {
  const trial = trialOf(evidence);
  const coming = (some: Finding[]): Source[] => some.flatMap((one) => (onTheirWay.has(one) ? one.source : []));
  if (!trial) return [];
  if (trial === "conflict") return coming(reverted);
  if (trial === "empty") {
    const files = new Set(evidence.trial?.files);
    return coming([...onTheirWay].filter((other) => other.trial?.files.some((path) => files.has(path))));
  }
  const earlier = (counts: (taken: Evidence["takesBack"][number]) => boolean): Finding[] =>
    evidence.takesBack.filter(counts).flatMap((taken) => findings.get(taken.earlier) ?? []);
  const awaited = coming(earlier(({ isIdle }) => isIdle));
  if (awaited.length) return awaited;
  // #14 puts the line back. Its pick applies while #12 waits for #10, and #12 would then remove the line for good.
  const waiting = earlier(({ lines }) => lines.length > 0).filter(({ waitsFor }) => waitsFor.length);
  return unique(waiting.flatMap((other) => (onTheirWay.has(other) ? other.source : other.waitsFor)));
}

/** For each source, the evidence on those that `named` leads to it from. */
function reversed(
  bySource: ReadonlyMap<Source, Evidence>,
  named: (evidence: Evidence) => readonly Source[],
): Map<Source, Evidence[]> {
  const found = new Map<Source, Evidence[]>();
  for (const evidence of bySource.values())
    for (const other of named(evidence)) found.getOrInsert(other, []).push(evidence);
  return found;
}
