// Compares what a unit's branch holds with what it should hold now. It reads only its arguments and changes nothing.
import { prKey } from "../../github/address.ts";
import type { UnitState } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { unique } from "../../system/lists.ts";
import { isOurTip } from "../../unit/entry.ts";
import type { FailedPick } from "../../unit/keys.ts";
import type { Selection } from "../../unit/selection.ts";
import { hasFailedPick } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { isWhole } from "../standing/holders/holding.ts";
import type { Port } from "../standing/holders/ports.ts";
import { type Holding, NOTHING, type Source } from "../standing/source.ts";
import { type Finding, isPending } from "../standing/standing.ts";
import { isClosed, isDue, type Place } from "./place.ts";

export type PassFindings = {
  workspace: Workspace;
  selection: Selection;
  findingOf: (source: Source) => Finding;
  /** Whether the session asks for the source, or there is no session. */
  isWanted: (source: Source) => boolean;
  /** Whether a PR of this name is a source of the pass. */
  isKnown: (name: string) => boolean;
};

/** A unit's sources, sorted by what its port is to do with them. */
export type Sorted = {
  /** Its own. */
  findings: Finding[];
  /** Those that its port claims, which may be another unit's by now. */
  claimed: Finding[];
  /** Those of them that the port should go on holding. */
  kept: Finding[];
  /** Its own that no port claims. */
  due: Finding[];
  /** Those that its port holds or is to hold. */
  members: Finding[];
  /** The session asks for some of them. */
  wanted: boolean;
  /** Why the port has something that it should not. */
  surplus: string[];
};

export function sortSources(context: PassFindings, unit: Unit, own: Source[], { port, pulls }: Place): Sorted {
  const { workspace, findingOf, isWanted } = context;
  const findings = own.map(findingOf);
  const claimed = port?.claims.map(findingOf) ?? [];
  const wanted = [...findings, ...claimed].some(({ source }) => isWanted(source));
  const dropped = new Map(claimed.map((one) => [one, reasonToDrop(context, one, wanted)]));
  const kept = claimed.filter((one) => isPending(one.standing) && !dropped.get(one));
  // A unit that the session has dropped keeps its port, and takes on nothing new.
  const isOwn = ({ source }: Finding): boolean => source.unit === unit && (!port || isWanted(source));
  const due = findings.filter((one) => isDue(one.standing) && isOwn(one) && !claimed.includes(one));
  const heldBack = !port && isClosed(findings, pulls);
  const members = [
    ...kept.filter((one) => !findings.includes(one)),
    ...findings.filter((one) => kept.includes(one) || (due.includes(one) && !heldBack)),
  ];
  const surplus = [
    port?.rewritten && `it has commits that were taken off ${workspace.base}`,
    ...dropped.values(),
    ...(wanted && port ? straysOf(context, port) : []).map((name) => `it carries ${name}, which is no longer selected`),
  ].filter((reason) => typeof reason === "string");
  return { findings, claimed, kept, due, members, wanted, surplus };
}

/** Why a port that claims this source should be without it. A port that is not `wanted` at all is left as it is. */
function reasonToDrop({ isWanted }: PassFindings, finding: Finding, wanted: boolean): string | undefined {
  const { source, standing, withdrawn, requested, reverters } = finding;
  const { name } = source;
  if (standing.kind === "landed") return undefined;
  // A revert that is wanted too is ported after the port that is open.
  const followed = standing.kind !== "withdrawn" && reverters.some((other) => other.pr?.mergeCommit && isWanted(other));
  if (withdrawn && !requested && !followed) return withdrawn;
  if (wanted && !isWanted(source)) return `it carries ${name}, which is no longer selected`;
  return isPending(standing) ? undefined : `${name} is ${standing.kind}`;
}

/** The PRs that the port claims, or that its own commits name, and that are no source of this pass. */
function straysOf({ isKnown }: PassFindings, { strays, marks }: Port): string[] {
  const named = marks.flatMap(({ prs }) => prs).filter(({ name }) => !isKnown(name));
  return strays.length ? strays : unique(named.map(({ name, url }) => prKey(url ?? name)));
}

export type Assessment = {
  /** We wrote every commit of the branch. */
  untouched: boolean;
  /** We may write it anew, too. */
  rebuildable: boolean;
  /** Where its picks stopped, by the state or by its PR's banner. */
  stopped?: FailedPick;
  /** The sources that it claims and does not hold as they are now, leaving aside a pick that is known to have failed. */
  lacking: Finding[];
  /** It holds all that it claims. */
  whole: boolean;
  /** Why it is not what it would be if it were made now. */
  outdated?: string;
};

/** `known` is what the state and the decisions say of the branch. */
export function assess(
  { workspace }: PassFindings,
  unit: Unit,
  sorted: Sorted,
  place: Place,
  known: Partial<UnitState>,
): Assessment {
  const { config } = workspace;
  const { branch, port, held } = place;
  const { claimed, kept, wanted, surplus } = sorted;
  const heldOf = ({ source }: Finding): Holding => held.get(source) ?? NOTHING;
  const name = ({ source }: Finding): string => source.name;

  const tips = [branch.remote, branch.local].filter((tip) => tip !== undefined);
  const untouched = tips.length > 0 && !known.hand_edited && tips.every((tip) => isOurTip(known, tip));
  // While our update of the PR is unfinished, its banner is about the commits that it had before.
  const isUpdating = !!known.publishing && !known.publishing.appending && known.branch_tip === branch.remote;
  const stopped = hasFailedPick(known) ? known : isUpdating ? undefined : port?.pr?.stopped;
  const short = kept.filter((one) => !isWhole(one.source, one.standing.has, heldOf(one)));
  const older = short.filter((one) => heldOf(one).olderHead);
  const moved = older.filter((one) => !one.unapproved);
  const incomplete = stopped || branch.red ? [] : short.filter((one) => !older.includes(one));
  // A rebuild would take a head that has no approval along.
  const rebuildable =
    untouched && wanted && !branch.checkedOut && moved.length === older.length && (config.push || !branch.remote);

  // These make a rebuild worth doing, and do no harm where it cannot be done.
  const merged = kept.filter((one) => heldOf(one).beforeMerge && !known.ai_resolved);
  const arrived = stopped ? claimed.filter(({ standing }) => standing.kind === "landed") : [];
  const improvements = [
    ...merged.map((one) => `${name(one)} has been merged`),
    ...arrived.map((one) => `the base has ${name(one)} by now`),
  ];
  const reasons = [
    ...surplus,
    ...moved.map((one) => `${name(one)} has changed since it was picked`),
    ...incomplete.map((one) => `it does not hold all of ${name(one)}`),
    ...(rebuildable && !unit.passOver ? improvements : []),
  ];
  const outdated = reasons.join("; ") || undefined;
  return { untouched, rebuildable, stopped, lacking: [...moved, ...incomplete], whole: short.length === 0, outdated };
}
