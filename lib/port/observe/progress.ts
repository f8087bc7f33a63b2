// Works out how far a unit is from the standings of its sources. It reads only its arguments and changes nothing.
import { type RepoAddress, sameRepo } from "../../github/address.ts";
import { hasLabel } from "../../github/labels.ts";
import type { Config } from "../../project/schema/config.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { PORT_LABEL, type PortBranch, portBranchName } from "../../unit/branch.ts";
import { isOurTip, sourceUrls } from "../../unit/entry.ts";
import { type FailedPick, sourceKeys } from "../../unit/keys.ts";
import type { UnitEvent } from "../../unit/lifecycle.ts";
import { hasFailedPick, isInBase } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import { type Holding, NOTHING, packed, type Source } from "../standing/source.ts";
import { type Finding, isPending, keysOf, type Standing } from "../standing/standing.ts";
import { type Assessment, assess, type PassFindings, type Sorted, sortSources } from "./assess.ts";
import type { Place } from "./place.ts";
import { type Recalled, recall } from "./recall.ts";
import { settledAs } from "./settled.ts";

export type Progress = {
  unit: Unit;
  /** The session asks for some of its sources, or there is no session. */
  wanted: boolean;
  findings: Finding[];
  branch: PortBranch;
  /** Its own PRs, oldest first, and the first branch name that it has not used. */
  pulls: PortPr[];
  next: string;
  /** What its entry is to become. */
  event: UnitEvent;
  /** Its prerequisites that the base lacks, and the units that it takes something back from. */
  unmet: string[];
  /** The unit as it is picked onto the base, as it is picked onto its branch, and as that branch was made. */
  packed: { fresh: Unit; appended: Unit; claimed: Unit };
  /** The sources that its port holds or is to hold. */
  members: Finding[];
  /** Those of them that it has gained since its branch was made. */
  gained: Finding[];
  /** Its branch claims a change that it does not hold. */
  lacks: boolean;
  /** Why its branch is not what it would be if it were made now. */
  outdated?: string;
  /** It holds what is no longer wanted, which adding to it cannot mend. */
  overfull: boolean;
  /** We wrote every commit of its branch, and may write it anew. */
  rebuildable: boolean;
  /** Its PR was found, and may lack what opening one ends with. */
  adopted: boolean;
  /** Its open PR, which we wrote alone and whose sources are all withdrawn. */
  toClose?: { pr: PortPr; why: string };
};

export type Waits = {
  /** The prerequisites that the base lacks, and the units that `picked` would take something back from. */
  unmetOf: (unit: Unit, picked: Finding[]) => string[];
};

/** All that is worked out about one unit on the way to its `Progress`. */
type Worked = { unit: Unit; place: Place; sorted: Sorted; recalled: Recalled; assessed: Assessment };

export function progressOf(context: PassFindings & Waits, unit: Unit, own: Source[], place: Place): Progress {
  const { workspace } = context;
  const { branch, port, pulls, next } = place;
  const sorted = sortSources(context, unit, own, place);
  const recalled = recall(workspace, unit, sorted, place);
  const assessed = assess(context, unit, sorted, place, recalled.known);
  const worked = { unit, place, sorted, recalled, assessed };
  const { findings, members, due, wanted, surplus } = sorted;
  const { outdated, rebuildable, lacking } = assessed;

  const unmet = context.unmetOf(unit, !port || outdated ? members : unit.ifExists === "append" ? due : []);
  const packed = packings(workspace, worked);
  const toClose = portToClose(workspace, worked);
  const isSettled = !!toClose || (!isGivenUp(sorted) && members.every(({ standing }) => isOpenElsewhere(standing)));
  const unchanged = lastKnown(workspace, worked);
  const isNew = !!branch.pr && workspace.state.get(unit.id)?.rebase_pr_url !== branch.pr.url;
  return {
    ...{ unit, wanted, findings, members, branch, pulls, next, unmet, packed, rebuildable, toClose },
    event:
      unchanged ??
      (isSettled ? settledEvent(workspace, worked, !!toClose) : pendingEvent(context, worked, packed, unmet)),
    gained: due.filter((one) => port || !members.includes(one)),
    lacks: lacking.length > 0,
    outdated: isSettled ? undefined : outdated,
    overfull: surplus.length > 0,
    adopted: isNew && !(isOurTip(recalled.known, branch.remote) && hasLabel(branch.pr?.labels ?? [], PORT_LABEL)),
  };
}

/** A unit that was found in the base stays so while its sources cannot be read, as when a feature's branch is deleted. */
function lastKnown({ state }: Workspace, { unit, place, sorted: { members } }: Worked): UnitEvent | undefined {
  const entry = state.get(unit.id);
  const unread =
    members.length > 0 && members.every(({ source, trial }) => !trial && (!source.pr || source.pr.mergeCommit));
  if (!entry || !isInBase(entry) || !unread || place.port?.pr) return undefined;
  const recorded = new Set(sourceUrls(entry));
  if (members.some(({ source }) => source.pr && !recorded.has(source.pr.url))) return undefined;
  const { status, skip_reason, superseded_by, landed_as } = entry;
  return { kind: "settled", status, keys: { skip_reason, superseded_by, landed_as } };
}

function isOpenElsewhere(standing: Standing): boolean {
  return standing.kind === "open" && !standing.holding.port.ours;
}

/** Its port is under way, and none of what that claims is wanted any more. */
function isGivenUp({ claimed, members }: Sorted): boolean {
  return members.length === 0 && claimed.some(({ standing }) => isPending(standing));
}

/** A PR that someone has reopened after we closed it is theirs to close. */
function portToClose({ state, base, config }: Workspace, { place, sorted, assessed }: Worked): Progress["toClose"] {
  const pr = place.port?.pr;
  if (!pr || !config.push || !assessed.untouched || !isGivenUp(sorted)) return undefined;
  const reopened = state.decisions
    .about(base, keysOf(sorted.claimed))
    .some((one) => one.kind === "closed" && one.pr === pr.number);
  return reopened ? undefined : { pr, why: required(assessed.outdated) };
}

function packings({ origin }: Workspace, { unit, place, sorted, assessed }: Worked): Progress["packed"] {
  const { findings, members, kept } = sorted;
  const pack = (some: Finding[], parts: (finding: Finding) => Holding[]): Unit => {
    const sources = some.map((one): [Source, Holding[]] => [one.source, parts(one)]);
    return withKeys(some.length ? packed(unit, sources) : unit, findings, origin);
  };
  // After a failed pick, the commits that the branch has are told apart when they are checked.
  const onBranch = ({ source }: Finding): Holding => ({
    ...(place.held.get(source) ?? NOTHING),
    ...(assessed.stopped && NOTHING),
  });
  const claimed = members.filter((one) => kept.includes(one));
  return {
    fresh: pack(members, ({ standing }) => [standing.has]),
    appended: pack(members, (one) => [one.standing.has, onBranch(one)]),
    claimed: pack(claimed, () => []),
  };
}

function settledEvent(workspace: Workspace, { unit, place, sorted, recalled }: Worked, closing: boolean): UnitEvent {
  const { state, origin, config } = workspace;
  const { findings, claimed } = sorted;
  const last = findings.map((one) =>
    closing && claimed.includes(one) && isPending(one.standing) ? withdrawn(one) : one,
  );
  const { status, keys } = settledAs(last, state.get(unit.id), place.pulls.at(-1));
  const pull = place.pulls.find(({ url }) => url === keys.rebase_pr_url);
  return {
    kind: "settled",
    status,
    keys: {
      ...(hasKnownSources(unit) && sourceKeys(withKeys(unit, findings, origin))),
      ...recalled.always,
      ...keys,
      ...(status === "merged" && isMergedLabelMoved(config, unit, pull, origin) && { merged_label_applied: true }),
    },
  };
}

function pendingEvent(
  { workspace, selection }: PassFindings,
  worked: Worked,
  { fresh, claimed }: Progress["packed"],
  unmet: string[],
): UnitEvent {
  const { unit, place, sorted, recalled, assessed } = worked;
  const { branch, port } = place;
  const { known, samePort, resolved } = recalled;
  const { untouched, whole, outdated, stopped, lacking } = assessed;

  // Our own commits that hold all they should need no pick, whatever an interrupted command has left behind.
  const finished =
    untouched && whole && !outdated && !known.publishing && !!branch.remote && !branch.red && sorted.due.length === 0;
  const holdsMore = sorted.findings.some(
    (one) => one.standing.kind === "open" && one.standing.holding.port === port && !sorted.claimed.includes(one),
  );
  const staleText = !!port?.pr && ((finished && !!port.pr.stopped) || (untouched && holdsMore));
  // While a pick or a push is unfinished, the entry knows better than the PR what the branch is to hold.
  const describes =
    !sourceUrls(known).length || (!!port?.pr && !known.publishing && !(samePort && hasFailedPick(known)));
  const isNamed = !!port || branch.name !== portBranchName(workspace, unit.id);
  return {
    kind: "pending",
    keys: {
      ...(hasKnownSources(unit) && { ...(describes && sourceKeys(port ? claimed : fresh)), source_keys: fresh.keys }),
      ...recalled.always,
      ...recalled.keys,
      ...(stopped && (finished ? NO_FAILED_PICK : stopped !== known && stopped)),
      ...(staleText && { publishing: { over: branch.remote } }),
      ...(isNamed && { branch_name: branch.name }),
      ...(branch.pr && { rebase_pr_url: branch.pr.url }),
      outdated,
      lacks: branch.pr && lacking.map(({ source }) => source.pr?.url ?? source.name),
    },
    restarts: !samePort,
    resolved,
    // Another machine may have pushed a port that builds.
    red: !!branch.red && !(resolved && !!branch.remote),
    waits: unmet.length > 0 || (selection.others === "unknown" && !!known.blocked_by),
  };
}

/** An entry whose PRs cannot be read keeps what it says of them. */
function hasKnownSources({ prs, feature }: Unit): boolean {
  return prs.length > 0 || !!feature;
}

const NO_FAILED_PICK: FailedPick = {
  conflict_files: undefined,
  failed_step_index: undefined,
  partial_pr_count: undefined,
  failed_commit: undefined,
  stopped_tip: undefined,
};

function withdrawn(finding: Finding): Finding {
  return { ...finding, standing: { kind: "withdrawn", has: finding.standing.has } };
}

/** A packed unit still answers for all of its sources, as when it is skipped. */
export function withKeys(unit: Unit, findings: Finding[], origin: RepoAddress | undefined): Unit {
  const keys = keysOf(findings);
  const told =
    unit.prs.length === findings.length &&
    unit.prs.every((pr, index) => sameRepo(pr, origin) && findings[index]?.source.pr?.url === pr.url);
  return { ...unit, keys: told ? undefined : keys };
}

function isMergedLabelMoved(
  { merged_label: label }: Config,
  { prs }: Unit,
  pull: PortPr | undefined,
  origin: RepoAddress | undefined,
): boolean {
  return (
    !!label &&
    hasLabel(pull?.labels ?? [], label) &&
    !prs.some((pr) => sameRepo(pr, origin) && hasLabel(pr.labels, label))
  );
}
