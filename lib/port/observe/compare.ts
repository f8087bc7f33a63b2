// Compares what a unit's branch holds with what it should hold now. It reads only its arguments and changes nothing.
import type { Workspace } from "../../project/workspace.ts";
import type { FailedPick } from "../../unit/keys.ts";
import { hasFailedPick, isOurTip, type PortRecord } from "../../unit/port-record.ts";
import type { Unit } from "../../unit/unit.ts";
import { isWhole } from "../standing/holders/holding.ts";
import { type Holding, NOTHING } from "../standing/source.ts";
import type { Finding } from "../standing/standing.ts";
import type { Members } from "./members.ts";
import type { PresentPort } from "./present-port.ts";

export type Comparison = {
  /** We wrote every commit of the branch. */
  untouched: boolean;
  /** The branch is untouched, and nothing else stands in the way of writing it anew. */
  rebuildable: boolean;
  /** Where its picks stopped, by the record or by its PR's banner. */
  stopped?: FailedPick;
  /** The sources that it claims and does not hold as they are now, leaving aside a pick that is known to have failed. */
  lacking: Finding[];
  /** It holds all that it claims. */
  whole: boolean;
  /** Why it is not what it would be if it were made now. */
  outdated?: string;
};

export function compare(
  { config }: Workspace,
  unit: Unit,
  { claimed, kept, wanted, surplus }: Members,
  { branch, port, held }: PresentPort,
  record: PortRecord,
): Comparison {
  const heldOf = ({ source }: Finding): Holding => held.get(source) ?? NOTHING;
  const name = ({ source }: Finding): string => source.name;

  const tips = [branch.remote, branch.local].filter((tip) => tip !== undefined);
  const untouched = tips.length > 0 && !record.hand_edited && tips.every((tip) => isOurTip(record, tip));
  // While our update of the PR is unfinished, its banner is about the commits that it had before.
  const isUpdating = !!record.publishing && !record.publishing.appending && record.branch_tip === branch.remote;
  const stopped = hasFailedPick(record) ? record : isUpdating ? undefined : port?.pr?.stopped;
  const short = kept.filter((one) => !isWhole(one.source, one.standing.has, heldOf(one)));
  const older = short.filter((one) => heldOf(one).olderHead);
  const moved = older.filter((one) => !one.unapproved);
  const incomplete = stopped || branch.red ? [] : short.filter((one) => !older.includes(one));
  // A rebuild picks each open source at its present head, and a fork's may have no approval.
  const rebuildable =
    untouched && wanted && !branch.checkedOut && moved.length === older.length && (config.push || !branch.remote);

  // A port that was picked before its source was merged is still right, so it is outdated only if it can be rebuilt.
  const merged = kept.filter((one) => heldOf(one).beforeMerge && !record.ai_resolved);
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
