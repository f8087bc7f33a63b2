// Gathers the evidence on each source from git, GitHub and the decisions, and has it judged.
import { inBaseAmong } from "../../git/ancestry.ts";
import type { Sha } from "../../git/repo.ts";
import { prKey } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import type { Unit } from "../../unit/unit.ts";
import { logSince } from "../sources/branch-log.ts";
import type { Fetched } from "../sources/fetch.ts";
import { contentOf } from "./arrival.ts";
import { baseLog } from "./base/base-log.ts";
import { findLandings } from "./base/landings.ts";
import { readBaseReverts, withReverts } from "./base/reverts.ts";
import { landingsByWords } from "./base/worded.ts";
import { contentOfLandings } from "./content/read.ts";
import { decidedOn, lastSeenInBase, undoersSinceAcceptance } from "./decided.ts";
import { heldByOpenPorts } from "./holders/open.ts";
import { type Owners, portsOf } from "./holders/owners.ts";
import { isWorthReading, type Port, readOpenPorts } from "./holders/ports.ts";
import type { PortPr } from "./holders/pulls.ts";
import { judge } from "./judge.ts";
import { originalsOf } from "./order/copies.ts";
import { idleLinesOfLandings, idleLinesOfOpenPorts } from "./order/idle-lines.ts";
import { cancelledOut, takenBackWhilePending } from "./order/taken-back.ts";
import { tryPicks } from "./order/trials.ts";
import { type Source, Sources } from "./source.ts";
import { revertsAtSource } from "./source-reverts.ts";
import type { Evidence, Finding, Landing, MoreEvidence } from "./standing.ts";

export type Question = {
  units: Unit[];
  /** The units that a label, a request or the session asks for. */
  wanted: Unit[];
  /** Every PR that may be a port, oldest first, and which of them are ours. */
  pulls: PortPr[];
  owners: Owners;
  /**
   * Less than everything is read for two questions. `landed` asks only whether the base has each source. `ports` asks
   * only which commits and PRs hold it, and reads the base's log back to where it meets the commit `since`.
   */
  only?: { asks: "landed" } | { asks: "ports"; since: Sha };
};

/** Where the sources of some units stand on one base. `units` are by id. */
export type Standings = {
  workspace: Workspace;
  units: Map<string, Unit>;
  sources: Sources;
  ports: Port[];
  findingOf: (source: Source) => Finding;
};

export async function readStandings(workspace: Workspace, fetched: Fetched, question: Question): Promise<Standings> {
  const { units, pulls, owners } = question;
  const sources = await Sources.read(workspace, fetched, units);
  const byId = new Map(units.map((unit) => [unit.id, unit]));
  const ports = portsOf(sources, byId, pulls, owners);
  const findings = new Map((await gather(sources, ports, question)).map((one) => [one.source, one]));
  const findingOf = (source: Source): Finding => required(findings.get(source));
  return { workspace, units: byId, sources, ports, findingOf };
}

async function gather(sources: Sources, ports: Port[], { only, ...question }: Question): Promise<Finding[]> {
  const wanted = new Set(question.wanted.flatMap((unit) => sources.of(unit)));
  const { workspace, fetched } = sources;
  const { repo, base, config } = workspace;
  const { merged = [], open = [] } = Object.groupBy(ports, ({ pr }) => required(pr).state);
  const readable = (only?.asks === "landed" ? [] : open).filter(({ pr, ours }) =>
    ours ? pr?.baseBranch === base : config.pr_policy.detect_superseded && isWorthReading(required(pr)),
  );
  const [log] = await Promise.all([
    only?.asks === "ports" ? logSince(repo, base, fetched.baseTip, only.since) : baseLog(repo, base, fetched.baseTip),
    readOpenPorts(workspace, fetched.baseTip, readable),
  ]);
  const mergeOf = ({ pr }: Port): Sha => pr?.mergeCommit?.sha ?? "";
  const inBase = await inBaseAmong(workspace, fetched.baseTip, merged.map(mergeOf).filter(Boolean));
  const landedPorts = merged.filter((port) => inBase.has(mergeOf(port)));
  const found = await findLandings(sources, log, landedPorts);
  const reverts = await readBaseReverts(sources, log, landedPorts);
  let landings = await withReverts(sources, reverts, found);

  const claims = Map.groupBy(
    ports.flatMap(({ pr, claims }) => claims.map((source) => ({ source, pr: required(pr) }))),
    ({ source }) => source,
  );
  const mergedPulls = new Map(landedPorts.map((port) => [port.pr?.number, mergeOf(port)]));
  const decided = (source: Source): ReturnType<typeof decidedOn> => {
    const ownPulls = (claims.get(source) ?? []).map(({ pr }) => pr);
    return decidedOn(workspace, source, required(landings.get(source)), ownPulls, mergedPulls);
  };
  let evidence: Evidence[] = [];
  for (const source of sources.all) {
    const carrier = source.pr?.carrier && sources.named(prKey(source.pr.carrier));
    const related = {
      reverters: reverts.reverters.get(source) ?? [],
      takesBack: [],
      carrier: carrier && wanted.has(carrier) ? carrier : undefined,
    };
    evidence.push({ source, wanted: wanted.has(source), open: [], ...(await decided(source)), ...related });
  }

  // Each reading gets the findings so far, only to save work: a source that has landed needs no trial pick.
  let findings = judge(evidence);
  const add = (more: MoreEvidence): void => {
    if (more.size === 0) return;
    evidence = evidence.map((one) => (more.has(one.source) ? { ...one, ...more.get(one.source) } : one));
    findings = judge(evidence);
  };
  const addContent = async (some?: Map<Source, unknown>): Promise<void> => {
    add(await contentOfLandings(sources, evidence, some));
    add(await undoersSinceAcceptance(workspace, evidence));
  };
  const addLandings = async (more: Map<Source, Landing[]>): Promise<void> => {
    const all = new Map([...more].map(([source, own]) => [source, [...required(landings.get(source)), ...own]]));
    landings = await withReverts(sources, reverts, new Map([...landings, ...all]), all);
    const now: MoreEvidence = new Map();
    for (const source of more.keys()) now.set(source, await decided(source));
    add(now);
    await addContent(more);
  };
  const unlanded = (): Finding[] => findings.filter(({ standing }) => standing.kind !== "landed" || standing.accepted);

  add(await idleLinesOfLandings(sources, findings));
  await addContent();
  if (only?.asks !== "ports") await addLandings(await landingsByWords(sources, unlanded()));
  add(await heldByOpenPorts(sources, unlanded(), readable));
  add(await idleLinesOfOpenPorts(sources, unlanded()));
  if (only?.asks === "ports") return findings;

  const toTry = unlanded();
  const { trials, twins } = await tryPicks(sources, toTry);
  add(trials);
  await addLandings(twins);
  if (only) return findings;

  add(lastSeenInBase(workspace, unlanded()));
  const undone = findings.filter((one) => one.standing.kind === "landed" && contentOf(one)?.undoneBy);
  const asked = new Set([...toTry, ...undone].map(({ source }) => source));
  add(
    await revertsAtSource(
      sources,
      findings.flatMap(({ source }) => (asked.has(source) ? source : [])),
      wanted,
    ),
  );
  add(await originalsOf(sources, toTry, wanted));
  add(await takenBackWhilePending(sources, findings));
  add(await cancelledOut(sources, findings));
  return findings;
}
