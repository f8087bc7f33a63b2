// Says which sources a unit's port is to hold, and which must land first. It reads only its arguments and changes nothing.
import { prKey } from "../../github/address.ts";
import { reachable, unique } from "../../system/lists.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Standings } from "../standing/gather.ts";
import type { Port } from "../standing/holders/ports.ts";
import type { Sources } from "../standing/source.ts";
import { type Finding, isPending } from "../standing/standing.ts";
import { isClosed, isDue, type PresentPort } from "./present-port.ts";

export type Members = {
  /** The sources that the selection gives the unit. */
  findings: Finding[];
  /** The sources that its port claims. The session may have moved one of them to another unit since. */
  claimed: Finding[];
  /** The claimed sources that the port should go on holding. */
  kept: Finding[];
  /** The unit's sources that no port claims. */
  due: Finding[];
  /** The sources that its port holds or is to hold. */
  members: Finding[];
  /** Some source of the unit or of its port is wanted. */
  wanted: boolean;
  /** Why the port has something that it should not, such as "it carries #12, which is no longer selected". */
  surplus: string[];
};

export function membersOf(
  { workspace, sources, findingOf }: Standings,
  unit: Unit,
  { port, pulls }: PresentPort,
): Members {
  const findings = sources.of(unit).map(findingOf);
  const claimed = port?.claims.map(findingOf) ?? [];
  const wanted = [...findings, ...claimed].some((one) => one.wanted);
  const dropped = new Map(claimed.map((one) => [one, reasonToDrop(one, one.reverters.map(findingOf), wanted)]));
  const kept = claimed.filter((one) => isPending(one.standing) && !dropped.get(one));
  // A unit that the session has dropped keeps its port, and takes on nothing new.
  const isOwn = (one: Finding): boolean => one.source.unit === unit && (!port || one.wanted);
  const due = findings.filter((one) => isDue(one.standing) && isOwn(one) && !claimed.includes(one));
  const heldBack = !port && isClosed(findings, pulls);
  const members = [
    ...kept.filter((one) => !findings.includes(one)),
    ...findings.filter((one) => kept.includes(one) || (due.includes(one) && !heldBack)),
  ];
  const surplus = [
    port?.rewritten && `it has commits that were taken off ${workspace.base}`,
    ...dropped.values(),
    ...(wanted && port ? straysOf(sources, port) : []).map((name) => `it carries ${name}, which is no longer selected`),
  ].filter((reason) => typeof reason === "string");
  return { findings, claimed, kept, due, members, wanted, surplus };
}

/** Why a port that claims this source should be without it. A port of which nothing is wanted is left as it is. */
function reasonToDrop(finding: Finding, reverters: Finding[], isPortWanted: boolean): string | undefined {
  const { source, standing, withdrawn, requested } = finding;
  if (standing.kind === "landed") return undefined;
  // #15 reverts #12, and both are wanted. The open port of #12 stays, and #15 is ported after it.
  const isRevertWanted =
    standing.kind !== "withdrawn" && reverters.some((one) => one.source.pr?.mergeCommit && one.wanted);
  if (withdrawn && !requested && !isRevertWanted) return withdrawn;
  if (isPortWanted && !finding.wanted) return `it carries ${source.name}, which is no longer selected`;
  return isPending(standing) ? undefined : `${source.name} is ${standing.kind}`;
}

/** The PRs that the port claims, or that its own commits name, and that are no source of this pass. */
function straysOf(sources: Sources, { strays, marks }: Port): string[] {
  const named = marks.flatMap(({ prs }) => prs).filter(({ name }) => !sources.named(name));
  return strays.length ? strays : unique(named.map(({ name, url }) => prKey(url ?? name)));
}

/** The unit's prerequisites that the base lacks, and the units from which the `picked` sources take lines back. */
export function unmetOf(
  { sources, units, findingOf }: Standings,
  { id, dependsOn }: Unit,
  picked: Finding[],
): string[] {
  const isMet = (other: string): boolean => {
    const unit = units.get(other);
    const kinds = unit ? sources.of(unit).map((source) => findingOf(source).standing.kind) : [];
    return kinds.includes("landed") && kinds.every((kind) => kind === "landed" || kind === "withdrawn");
  };
  const takenFrom = picked
    .flatMap(({ waitsFor }) => waitsFor.map(findingOf))
    .filter((other) => !picked.includes(other))
    .map(({ source, open }) => open.find(({ port }) => port.ours)?.port.unit ?? source.unit.id)
    // If the other unit depends on this one, waiting for it would hold back both for good.
    .filter((other) => !reachable([other], (one) => units.get(one)?.dependsOn ?? []).has(id));
  return unique([...dependsOn.filter((other) => !isMet(other)), ...takenFrom]);
}
