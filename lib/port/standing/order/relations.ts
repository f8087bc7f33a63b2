// How sources bear on each other: one reverts another, is a port of it, or takes back some of its lines.
import { cached } from "../../../git/cache.ts";
import { linesIn, linesUndoing, sharesFile } from "../../../git/diff/changed-lines.ts";
import { sameRepo, slug } from "../../../github/address.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { shortHash } from "../../../system/text.ts";
import { revertsAtSource } from "../base/reverts.ts";
import type { Finding, Findings } from "../findings.ts";
import { claimsOf } from "../holders/claims.ts";
import { nameOf, type Source, type Sources, versionOf } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import { isPending, standingOf } from "../standing.ts";
import { linesTakenBack } from "./taken-back.ts";
import type { Trials } from "./trials.ts";

/** Says of each unlanded source whether it is withdrawn. They are in merge order, so a revert comes after its target. */
export async function addWithdrawals(
  sources: Sources,
  findings: Findings,
  unlanded: Finding[],
  isWanted: (source: Source) => boolean,
): Promise<void> {
  const { origin } = sources.workspace;
  const of = (source: Source): Finding => required(findings.get(source));
  const name = (source: Source): string => nameOf(source, origin);
  const reverted = await revertsAtSource(
    sources,
    unlanded.map(({ source }) => source),
  );
  const originals = await originalsOf(sources, unlanded, isWanted);
  const reverting = [...findings.values()].filter(({ reverters }) => reverters.length);

  for (const finding of unlanded) {
    const { source, evidence, reverters } = finding;
    const { pr } = source;
    const [revert, reverter] = [reverted.get(source), reverters.findLast((other) => other.pr?.mergeCommit)];
    const targets = reverting.filter((other) => other.reverters.includes(source));
    const own = originals.get(source);
    if (pr?.state === "closed") evidence.withdrawn = `${pr.url} was closed without being merged`;
    else if (revert) {
      const short = revert.commit.slice(0, 12);
      const how = `reverted on ${pr?.baseBranch} by ${reverter ? `${name(reverter)} (${short})` : short}`;
      if (!revert.partly) evidence.withdrawn = `${name(source)} was ${how}`;
      else if (!reverter || !isWanted(reverter)) finding.partlyReverted = `part of ${name(source)} was ${how}`;
    } else if (targets.length && targets.every(({ standing }) => standing.kind === "withdrawn")) {
      evidence.withdrawn = `${name(source)} reverts ${targets.map((other) => name(other.source)).join(", ")}, which is not ported`;
    } else if (own && evidence.open.length === 0) {
      evidence.withdrawn = `${name(source)} is a port of ${own.map(name).join(", ")}, which is selected too`;
      evidence.requested &&= own.every((other) => of(other).standing.kind === "skipped");
    }
    finding.standing = standingOf(evidence);
  }

  // What has come, or is coming, by way of a port of the source must not come again.
  for (const [copy, own] of originals) {
    const { landings, open } = of(copy).evidence;
    for (const { source, evidence, standing } of own.map(of).filter((one) => one.evidence.open.length === 0)) {
      const { commits } = source;
      if (of(copy).standing.kind === "landed")
        evidence.landings.push(...landings.map((landing) => ({ ...landing, commits })));
      else if (standing.kind !== "landed") evidence.open.push(...open.map((holding) => ({ ...holding, commits })));
      of(source).standing = standingOf(evidence);
    }
  }
}

/** For each source that is nothing but a port of other wanted sources, those. */
async function originalsOf(
  sources: Sources,
  unlanded: Finding[],
  isWanted: (source: Source) => boolean,
): Promise<Map<Source, Source[]>> {
  const { origin } = sources.workspace;
  const pending = new Set(unlanded.map(({ source }) => source));
  // A port is merged into another branch than its source.
  if (pending.size === 0 || unique(sources.all.map(({ pr }) => `${pr?.repoId} ${pr?.baseBranch}`)).length < 2)
    return new Map();
  const index = new SourceIndex(sources.all.filter(isWanted));
  const named = sources.all.flatMap((copy) => {
    const { pr } = copy;
    if (!pr || !isWanted(copy)) return [];
    const { ours, any, title } = claimsOf(pr);
    const inItsRepo = (name: string): string =>
      name.startsWith("#") && !sameRepo(pr, origin) ? slug(pr) + name : name;
    const found = title
      ? [index.titled(title)]
      : (ours.length ? ours : any).map((name) => index.named(inItsRepo(name)));
    const elsewhere = found.map((some) =>
      some.filter((other) => other.pr?.baseBranch !== pr.baseBranch || !sameRepo(other.pr, pr)),
    );
    const own = [...elsewhere.flat(), ...copy.picked.flatMap((sha) => index.named(sha))].filter(
      (other) => other !== copy,
    );
    const whole = own.length > 0 && elsewhere.every((some) => some.length > 0);
    return whole && [copy, ...own].some((one) => pending.has(one)) ? { copy, own: unique(own) } : [];
  });
  const lines = await sources.lines(named.flatMap(({ copy, own }) => [copy, ...own]));
  const next = lines.values();
  return new Map(
    named.flatMap(({ copy, own }) => {
      const [ported, ...meant] = [copy, ...own].map(() => next.next().value ?? new Map());
      return meant.every((one) => sharesFile(one, required(ported))) ? [[copy, own]] : [];
    }),
  );
}

/**
 * Makes a source wait for each earlier one that is still on its way, if its pick is empty in that one's files or finds
 * nothing to take back there. Picked now, it would be lost once the other lands.
 */
export async function addWaits(
  sources: Sources,
  trials: Trials,
  unlanded: Finding[],
  isWanted: (source: Source) => boolean,
): Promise<void> {
  const seen = new Set<string>();
  const overlapping = unlanded.filter(({ files, evidence, standing }) => {
    const overlaps = files.some((path) => seen.has(path));
    for (const path of files) seen.add(path);
    const isMade = standing.kind === "open" && !standing.holding.port.rewritten && !standing.holding.beforeMerge;
    return overlaps && evidence.trial === "clean" && !isMade;
  });
  const lines = await trials.linesWithoutEffect(overlapping.map(({ source }) => source));
  const withoutEffect = new Map(overlapping.map((finding, index) => [finding, lines[index] ?? []]));

  const [pending, waiting]: [Finding[], Finding[]] = [[], []];
  for (const finding of unlanded) {
    const { source, evidence, files } = finding;
    const idle = withoutEffect.get(finding) ?? [];
    if (evidence.trial === "empty" || idle.length) {
      const earlier = pending.filter((other) => other.files.some((path) => files.includes(path)));
      const undone = idle.length ? await undoneBy(sources, idle, earlier) : earlier;
      evidence.waitsFor = undone.map((other) => other.source);
    }
    // Its pick cannot apply before that of what it reverts.
    if (evidence.trial === "conflict") {
      evidence.waitsFor = pending.flatMap((other) => (other.reverters.includes(source) ? other.source : []));
    }
    // What it takes back is not in the base yet, so its pick applies, and would be undone or doubled later.
    if (evidence.trial === "clean" && evidence.waitsFor.length === 0) {
      const undone = await takenBackBy(sources, finding, waiting);
      evidence.waitsFor = unique(
        undone.flatMap((other) => (pending.includes(other) ? other.source : other.evidence.waitsFor)),
      );
    }
    if (evidence.waitsFor.length) waiting.push(finding);
    finding.standing = standingOf(evidence);
    // The open PR of a source that is skipped or no longer selected can still be merged.
    const mayLand = finding.standing.kind !== "landed" && evidence.open.length > 0;
    if (mayLand || (isPending(finding.standing) && isWanted(source))) pending.push(finding);
  }
}

/** Those of `earlier` that change a line which one of `lines` takes back. */
async function undoneBy(sources: Sources, lines: string[], earlier: Finding[]): Promise<Finding[]> {
  const hash = shortHash(lines.join("\n"));
  const ask = async (asked: Finding[]): Promise<(boolean | undefined)[]> =>
    (await sources.lines(asked.map(({ source }) => source))).map(
      (own) => own && linesUndoing(lines, linesIn(own)).length > 0,
    );
  const key = ({ source }: Finding): string => `${versionOf(source)} ${hash}`;
  const answers = await cached(sources.workspace.repo, earlier, { name: "undone", key, ask });
  return earlier.filter((_, index) => answers[index]);
}

async function takenBackBy(sources: Sources, { source, files }: Finding, earlier: Finding[]): Promise<Finding[]> {
  const near = earlier.filter((other) => other.files.some((path) => files.includes(path)));
  const lines = await linesTakenBack(
    sources,
    near.map((other) => ({ early: other.source, later: source })),
  );
  return near.filter((_, index) => lines[index]?.length);
}
