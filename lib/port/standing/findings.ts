// Gathers the evidence on each source from git, GitHub and the decisions, and gives its standing.
import type { Sha } from "../../git/repo.ts";
import { SKIP_AND_ITS_ENDS } from "../../project/state/decisions.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { areAncestors, baseLog, logSince } from "./base/branch-log.ts";
import { findLandings, inBaseAmong } from "./base/landings.ts";
import { BaseReverts, revertersAmong } from "./base/reverts.ts";
import { heldByOurs, heldByPort, isWhole } from "./holders/holding.ts";
import { heldByOthers } from "./holders/others.ts";
import { isWorthReading, type Port, readOpenPorts } from "./holders/ports.ts";
import type { PortPr } from "./holders/pulls.ts";
import { isStrict } from "./holders/records.ts";
import { addLateArrivals, emptyTakenBack } from "./order/late.ts";
import { discountPartialLandings, discountPartialPorts } from "./order/partial.ts";
import { addWaits, addWithdrawals } from "./order/relations.ts";
import { Trials } from "./order/trials.ts";
import type { Source, Sources } from "./source.ts";
import { SourceIndex } from "./source-index.ts";
import { type Evidence, type Landing, type Standing, standingOf } from "./standing.ts";

export type Finding = {
  source: Source;
  evidence: Evidence;
  standing: Standing;
  /** The files that its pick changes, if that was tried. */
  files: string[];
  /** The sources that revert it. */
  reverters: Source[];
  /** The later sources that take back some of its lines, and that were ported without it. */
  undoneBy: Source[];
  /** Says that some of its commits were reverted on its own branch, by something that is not ported. */
  partlyReverted?: string;
  /** Our open PR that a `redo` decision is still to close. */
  replaced?: PortPr;
};

export type Findings = Map<Source, Finding>;

type Context = {
  /** Every PR that may be a port, oldest first. */
  ports: Port[];
  /** The base's commit that one of our ports started from. */
  builtOn: (port: Port) => Sha | undefined;
  /** Whether the session asks for the source. */
  isWanted: (source: Source) => boolean;
  /** For a look at the ports on another branch: no pick is tried, and its log is read back only to where it meets this commit. */
  onlyPortsSince?: Sha;
};

export async function readStandings(
  sources: Sources,
  { ports, builtOn, isWanted, onlyPortsSince }: Context,
): Promise<Findings> {
  const { workspace, fetched } = sources;
  const { repo, base } = workspace;
  const { merged = [], open = [] } = Object.groupBy(ports, ({ pr }) => required(pr).state);
  const readable = open.filter(
    ({ pr, ours }) => ours || (workspace.config.pr_policy.detect_superseded && isWorthReading(required(pr))),
  );
  const [log] = await Promise.all([
    onlyPortsSince ? logSince(repo, base, fetched.baseTip, onlyPortsSince) : baseLog(repo, base, fetched.baseTip),
    readOpenPorts(workspace, fetched.baseTip, readable, builtOn),
  ]);

  const inBase = await inBaseAmong(
    workspace,
    fetched.baseTip,
    merged.flatMap(({ pr }) => pr?.mergeCommit?.sha ?? []),
  );
  const landed = merged.filter(({ pr }) => inBase.has(pr?.mergeCommit?.sha ?? ""));
  const landings = await findLandings(sources, log, landed);
  const reverters = await revertersAmong(sources);
  const reverts = new BaseReverts(sources, log, landed, reverters);
  await reverts.apply(landings);

  const ownPorts = new Map<Source, Port[]>();
  for (const port of ports)
    for (const source of port.claims) ownPorts.set(source, [...(ownPorts.get(source) ?? []), port]);
  const findings: Findings = new Map();
  for (const source of sources.all) {
    const evidence = await decided(workspace, source, required(landings.get(source)), ownPorts.get(source) ?? []);
    const { replaced } = evidence;
    findings.set(source, {
      source,
      evidence,
      standing: standingOf(evidence),
      files: [],
      undoneBy: [],
      reverters: reverters.get(source) ?? [],
      replaced,
    });
  }
  const judge = (some: Iterable<Finding>): Finding[] =>
    [...some]
      .map((one) => Object.assign(one, { standing: standingOf(one.evidence) }))
      .filter(({ standing }) => standing.kind !== "landed");

  await discountPartialLandings(sources, findings);
  await addOpenPorts(sources, findings, readable);
  await discountPartialPorts(sources, findings);
  const unlanded = judge(findings.values());
  if (onlyPortsSince) return findings;
  const trials = new Trials(sources, (source) => required(findings.get(source)).standing.has);
  const toTry = unlanded.filter(
    ({ source, standing, evidence }) =>
      (standing.kind === "skipped" ? evidence.open.length > 0 : standing.kind !== "reverted") && mayBeTried(source),
  );
  const tried = await trials.run(toTry.map(({ source }) => source));
  for (const [index, finding] of toTry.entries()) {
    const { source, evidence } = finding;
    const { result, files = [], twin } = tried[index] ?? {};
    Object.assign(finding, { files });
    evidence.trial = result;
    if (!twin || workspace.state.decisions.latest(base, source.keys, "redo", "reverted")) continue;
    evidence.landings.push({ commits: source.commits, commit: twin, by: "source" });
    await reverts.apply(new Map(landings).set(source, evidence.landings), [source]);
  }

  await addWithdrawals(sources, findings, unlanded, isWanted);
  await emptyTakenBack(sources, findings);
  await addWaits(sources, trials, unlanded, isWanted);
  await addLateArrivals(sources, findings);
  return findings;
}

/** Nobody has approved the code of an open PR that is passed over, and there is no need to look at it. */
function mayBeTried({ pr, unit }: Source): boolean {
  return !unit.passOver || !!pr?.mergeCommit;
}

/** The evidence as far as the base, our ended PRs and the decisions give it. */
async function decided(
  { state, base, repo }: Workspace,
  source: Source,
  found: Landing[],
  ports: Port[],
): Promise<Evidence & { replaced?: PortPr }> {
  const { pr } = source;
  const decisions = state.decisions.about(base, source.keys);
  const last = decisions.findLast(({ kind }) => SKIP_AND_ITS_ENDS.includes(kind));
  const cut = decisions.findLast(
    (one) => one.kind === "reverted" || one.kind === "cleared" || (one.kind === "redo" && one.upto),
  );
  const redo = decisions.findLast((one) => one.kind === "redo");

  let landings = found;
  if (cut?.kind === "reverted" || cut?.kind === "redo") {
    const { upto } = cut;
    const before = upto
      ? await areAncestors(
          repo,
          found.map(({ commit }) => [commit, upto]),
        )
      : [];
    const isOld = (_: Landing, index: number): boolean => before[index] ?? cut.kind === "reverted";
    if (cut.kind === "redo") landings = found.filter((landing, index) => !isOld(landing, index));
    else for (const landing of found.filter(isOld)) landing.revertedBy ??= "mark";
  }

  const pulls = ports.flatMap((port) => port.pr ?? []);
  const closedByUs = ({ number }: PortPr): boolean =>
    decisions.some((one) => one.kind === "closed" && one.pr === number);
  const current = pulls.filter(({ number }) => number > (redo?.after ?? 0));
  const closed = current.at(-1);
  return {
    commits: source.commits,
    landings,
    open: [],
    closed: closed?.state === "closed" && !closedByUs(closed) ? closed : undefined,
    replaced:
      redo && current.length === 0 ? pulls.findLast((one) => one.state === "open" && !closedByUs(one)) : undefined,
    skip: last?.kind === "skip" ? last : undefined,
    mark: cut?.kind === "reverted" ? cut : undefined,
    requested: !!pr?.named || redo?.request !== undefined,
    unapproved:
      !!pr && !pr.mergeCommit && (pr.pinnedHead ? !source.commits[0]?.startsWith(pr.pinnedHead) : pr.fromFork),
    waitsFor: [],
  };
}

async function addOpenPorts(sources: Sources, findings: Findings, ports: Port[]): Promise<void> {
  const { origin, state, base } = sources.workspace;
  const unlanded = [...findings.values()]
    .filter(({ standing }) => standing.kind !== "landed")
    .map(({ source }) => source);
  const of = (source: Source): Finding => required(findings.get(source));
  const counts = (source: Source, { pr }: Port): boolean =>
    of(source).standing.kind !== "landed" && pr !== of(source).replaced;
  const { ours = [], others = [] } = Object.groupBy(ports.toReversed(), (port) => (port.ours ? "ours" : "others"));

  const claims = ours.flatMap((port) =>
    port.claims.flatMap((source) =>
      counts(source, port)
        ? { source, port, has: of(source).standing.has, strict: isStrict(sources.workspace, source, port) }
        : [],
    ),
  );
  for (const [index, holding] of (await heldByOurs(sources, claims)).entries()) {
    const { source, port } = required(claims[index]);
    of(source).evidence.open.push({ ...holding, port });
  }
  const index = new SourceIndex(unlanded);
  for (const port of ours) {
    for (const source of index.markedBy(port.marks).filter((one) => !port.claims.includes(one) && counts(one, port))) {
      const holding = heldByPort(source, port, origin);
      if (holding && isWhole(source, of(source).standing.has, holding))
        of(source).evidence.open.push({ ...holding, port });
    }
  }

  for (const { source, port, holding } of await heldByOthers(sources, unlanded, others)) {
    const { open } = of(source).evidence;
    // A PR that is stacked on our port has that port's commits too.
    const stacked = open.some(
      (own) => own.port.ours && own.port.marks.some(({ sha }) => port.marks.some((mark) => mark.sha === sha)),
    );
    const overruled = required(port.pr).number <= (state.decisions.latest(base, source.keys, "redo")?.after ?? 0);
    if (!stacked && !overruled) open.push({ ...holding, port });
  }
}

/** What the decisions about these sources are kept under. */
export function keysOf(findings: Finding[]): string[] {
  return unique(findings.flatMap(({ source }) => source.keys));
}
