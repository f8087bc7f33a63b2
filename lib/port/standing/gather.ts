// Gathers the evidence on each source from git, GitHub and the decisions, and has it judged.
import { inBaseAmong } from "../../git/ancestry.ts";
import type { Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import type { Unit } from "../../unit/unit.ts";
import { logSince } from "../sources/branch-log.ts";
import type { Fetched } from "../sources/fetch.ts";
import { baseLog } from "./base/base-log.ts";
import { findLandings } from "./base/landings.ts";
import { readBaseReverts, withReverts } from "./base/reverts.ts";
import { decidedOn, lastSeenInBase } from "./decided.ts";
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
import type { Evidence, Finding, MoreEvidence } from "./standing.ts";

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
  const readable = (only?.asks === "landed" ? [] : open).filter(
    ({ pr, ours }) => ours || (config.pr_policy.detect_superseded && isWorthReading(required(pr))),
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
  const landings = await withReverts(sources, reverts, found);

  const claims = Map.groupBy(
    ports.flatMap(({ pr, claims }) => claims.map((source) => ({ source, pr: required(pr) }))),
    ({ source }) => source,
  );
  let evidence: Evidence[] = [];
  for (const source of sources.all) {
    const ownPulls = (claims.get(source) ?? []).map(({ pr }) => pr);
    const decided = await decidedOn(workspace, source, required(landings.get(source)), ownPulls);
    const related = { reverters: reverts.reverters.get(source) ?? [], takesBack: [] };
    evidence.push({ source, wanted: wanted.has(source), open: [], ...decided, ...related });
  }

  // Each reading gets the findings so far, only to save work: a source that has landed needs no trial pick.
  let findings = judge(evidence);
  const add = (more: MoreEvidence): void => {
    if (more.size === 0) return;
    evidence = evidence.map((one) => (more.has(one.source) ? { ...one, ...more.get(one.source) } : one));
    findings = judge(evidence);
  };
  const unlanded = (): Finding[] => findings.filter(({ standing }) => standing.kind !== "landed");

  add(await idleLinesOfLandings(sources, findings));
  add(await heldByOpenPorts(sources, unlanded(), readable));
  add(await idleLinesOfOpenPorts(sources, unlanded()));
  if (only?.asks === "ports") return findings;

  const toTry = unlanded();
  add(await tryPicks(sources, toTry, (own) => withReverts(sources, reverts, new Map([...landings, ...own]), own)));
  if (only) return findings;

  add(lastSeenInBase(workspace, unlanded()));
  add(
    await revertsAtSource(
      sources,
      toTry.map(({ source }) => source),
    ),
  );
  add(await originalsOf(sources, toTry, wanted));
  add(await takenBackWhilePending(sources, findings));
  add(await cancelledOut(sources, findings));
  return findings;
}
