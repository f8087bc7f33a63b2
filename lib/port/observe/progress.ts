// Works out where one unit stands, from its sources' standings and its port. It reads only its arguments and changes nothing.
import { type RepoAddress, sameRepo } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { PORT_LABEL, type PortBranch } from "../../unit/branch.ts";
import { FAILED_PICK_KEYS } from "../../unit/keys.ts";
import { hasFailedPick, isOurTip, type PortRecord, withOnly } from "../../unit/port-record.ts";
import { savedOf } from "../../unit/saved.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Standings } from "../standing/gather.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import { type Holding, NOTHING, packed, type Source } from "../standing/source.ts";
import { type Finding, isPending, keysOf, type Standing } from "../standing/standing.ts";
import { type Comparison, compare } from "./compare.ts";
import { type KnownPort, knownOfPort } from "./known.ts";
import { type Members, membersOf, unmetOf } from "./members.ts";
import type { PresentPort } from "./present-port.ts";

/** All that a plan, a report or an entry needs to know of a unit. */
export type Progress = Pick<PresentPort, "branch" | "port" | "pulls" | "next"> &
  Pick<Members, "findings" | "members" | "wanted"> &
  Pick<Comparison, "outdated" | "lacking" | "rebuildable"> & {
    unit: Unit;
    /** If no port of ours is under way or due: the least advanced source, whose standing says why. */
    ended?: Finding;
    record: PortRecord;
    /** The state file's entry is about this port, and not about an earlier one. */
    isSaved: boolean;
    /** What needs a person: a failed pick, a merge of the base that conflicts, a source that the PR lacks, or a red build. */
    stuck?: "pick" | "merge" | "lacks" | "build";
    /** The URLs of the sources that the branch was made for, where a saved entry knows them better than a PR does. */
    madeFor?: string[];
    /** The prerequisites that the base lacks, and the units whose lines this one takes back. */
    unmet: string[];
    /** The unit as it is picked onto the base, as it is picked onto its branch, and as that branch was made. */
    packed: { fresh: Unit; appended: Unit; claimed: Unit };
    /** The members that the unit has gained since its branch was made. */
    gained: Finding[];
    /** Its port holds what is no longer wanted, which adding to it cannot mend. */
    overfull: boolean;
    /** Its PR is new to this clone, and may lack labels or assignees. */
    adopted: boolean;
    /** Its open PR, which we wrote alone and whose sources are all withdrawn. */
    toClose?: { pr: PortPr; why: string };
  };

export function progressOf(standings: Standings, unit: Unit, present: PresentPort): Progress {
  const { workspace } = standings;
  const { branch, port, pulls, next } = present;
  const sources = membersOf(standings, unit, present);
  const { findings, members, claimed, due, wanted, surplus } = sources;
  const known = knownOfPort(workspace, unit, sources, present);
  const compared = compare(workspace, unit, sources, present, known.record);
  const { outdated, rebuildable, lacking } = compared;

  const isGivenUp = members.length === 0 && claimed.some(({ standing }) => isPending(standing));
  const toClose =
    isGivenUp && compared.untouched ? portToClose(workspace, port?.pr, claimed, required(outdated)) : undefined;
  const isOver = isGivenUp ? !!toClose : members.every(({ standing }) => isOpenElsewhere(standing));
  const ended = isOver ? leastAdvanced(findings, toClose ? claimed : []) : undefined;
  const record = ended ? known.record : recordNow(known.record, sources, present, compared);
  const isNewPr = !!branch.pr && savedOf(workspace.state, unit.id)?.prUrl !== branch.pr.url;
  return {
    ...{ unit, wanted, findings, members, branch, port, pulls, next, lacking, rebuildable, toClose, ended, record },
    isSaved: !!known.saved,
    stuck: ended ? undefined : stuckOn({ ...known, record }, branch, lacking),
    madeFor: port?.pr && !known.record.publishing && !hasFailedPick(known.record) ? undefined : known.saved?.sourceUrls,
    unmet: unmetOf(standings, unit, !port || outdated ? members : unit.ifExists === "append" ? due : []),
    packed: packings(workspace, unit, sources, compared.stopped ? new Map() : present.held),
    gained: due.filter((one) => port || !members.includes(one)),
    outdated: ended ? undefined : outdated,
    overfull: surplus.length > 0,
    adopted: isNewPr && !(isOurTip(record, branch.remote) && hasLabel(branch.pr?.labels ?? [], PORT_LABEL)),
  };
}

function isOpenElsewhere(standing: Standing): boolean {
  return standing.kind === "open" && !standing.holding.port.ours;
}

/** A PR that someone has reopened after we closed it is theirs to close. */
function portToClose(
  { state, base, config }: Workspace,
  pr: PortPr | undefined,
  claimed: Finding[],
  why: string,
): Progress["toClose"] {
  const wasClosed = state.decisions
    .about(base, keysOf(claimed))
    .some((one) => one.kind === "closed" && one.pr === pr?.number);
  return pr && config.push && !wasClosed ? { pr, why } : undefined;
}

const LEAST_ADVANCED_FIRST: Standing["kind"][] = [
  "partial",
  "closed",
  "withdrawn",
  "reverted",
  "open",
  "skipped",
  "landed",
  "conflict",
  "missing",
];

/** `closing` are the sources whose open PR this pass closes. */
function leastAdvanced(findings: Finding[], closing: Finding[]): Finding {
  const standingOf = (finding: Finding): Standing => {
    const { standing } = finding;
    if (closing.includes(finding) && isPending(standing)) return { kind: "withdrawn", has: standing.has };
    // What another unit's PR lacks of a source is for that unit to report.
    const holding = standing.kind === "conflict" && standing.holding;
    return holding ? { kind: "open", has: standing.has, holding } : standing;
  };
  const rank = ({ standing }: Finding): number => LEAST_ADVANCED_FIRST.indexOf(standing.kind);
  const all = findings.map((one) => ({ ...one, standing: standingOf(one) }));
  return required(all.sort((one, other) => rank(one) - rank(other))[0]);
}

/** The record, corrected by what the branch and its PR show. */
function recordNow(
  record: PortRecord,
  { findings, claimed, due }: Members,
  { branch, port }: PresentPort,
  { untouched, whole, outdated, stopped }: Comparison,
): PortRecord {
  // Our own commits that hold all they should need no pick, whatever an interrupted command has left behind.
  const isComplete =
    untouched && whole && !outdated && !record.publishing && !!branch.remote && !branch.red && due.length === 0;
  const holdsUnclaimed = findings.some(
    (one) => one.standing.kind === "open" && one.standing.holding.port === port && !claimed.includes(one),
  );
  const hasStaleText = !!port?.pr && ((isComplete && !!port.pr.stopped) || (untouched && holdsUnclaimed));
  return {
    ...record,
    ...(stopped && (isComplete ? withOnly(FAILED_PICK_KEYS, {} as PortRecord) : stopped)),
    ...(hasStaleText && { publishing: { over: branch.remote } }),
  };
}

function stuckOn({ record, saved, resolved }: KnownPort, branch: PortBranch, lacking: Finding[]): Progress["stuck"] {
  // Another machine may have pushed a port that builds.
  if (branch.red && !(resolved && branch.remote)) return "build";
  if (hasFailedPick(record)) return "pick";
  if (branch.pr && lacking.length) return "lacks";
  return record.conflict_files || (saved?.hadConflict && !resolved) ? "merge" : undefined;
}

/** `held` is what need not be picked again onto the branch. After a failed pick that is found when the fix is checked. */
function packings(
  { origin }: Workspace,
  unit: Unit,
  { findings, members, kept }: Members,
  held: Map<Source, Holding>,
): Progress["packed"] {
  const pack = (some: Finding[], parts: (finding: Finding) => Holding[]): Unit => {
    const sources = some.map((one): [Source, Holding[]] => [one.source, parts(one)]);
    return withKeys(some.length ? packed(unit, sources) : unit, findings, origin);
  };
  return {
    fresh: pack(members, ({ standing }) => [standing.has]),
    appended: pack(members, ({ source, standing }) => [standing.has, held.get(source) ?? NOTHING]),
    claimed: pack(
      members.filter((one) => kept.includes(one)),
      () => [],
    ),
  };
}

/** A packed unit may lack some of its sources, and a decision about it, such as a skip, is still about all of them. */
export function withKeys(unit: Unit, findings: Finding[], origin: RepoAddress | undefined): Unit {
  const urlsTellAll =
    unit.prs.length === findings.length &&
    unit.prs.every((pr, index) => sameRepo(pr, origin) && findings[index]?.source.pr?.url === pr.url);
  return { ...unit, keys: urlsTellAll ? undefined : keysOf(findings) };
}
