// Puts together what this clone has saved of a port and what the decisions say. It reads only its arguments and changes nothing.
import type { Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { PortBranch } from "../../unit/branch.ts";
import { keptKeys } from "../../unit/decide.ts";
import {
  canFinishPublishing,
  isOurTip,
  KEPT_BY,
  type PortRecord,
  RECORD_KEYS,
  withOnly,
} from "../../unit/port-record.ts";
import { type Saved, savedOf } from "../../unit/saved.ts";
import type { Unit } from "../../unit/unit.ts";
import { tipsOf } from "../standing/holders/records.ts";
import { keysOf } from "../standing/standing.ts";
import type { Members } from "./members.ts";
import type { PresentPort } from "./present-port.ts";

export type KnownPort = {
  record: PortRecord;
  /** What this clone has saved, unless that is about an earlier port of the unit. */
  saved?: Saved;
  /** A decision says that the last reported conflict is over. */
  resolved: boolean;
};

export function knownOfPort(
  workspace: Workspace,
  { id }: Unit,
  { findings, claimed, members }: Members,
  { branch, port, pulls }: PresentPort,
): KnownPort {
  const last = savedOf(workspace.state, id);
  const name = last?.record.branch_name;
  const hasEnded = pulls.some((pull) => pull.url === last?.prUrl && pull !== branch.pr);
  const saved = last?.isUnderWay && (name ?? branch.name) === branch.name && !hasEnded ? last : undefined;
  // A branch outlasts a skip or a closed PR, and its commits are still ours.
  const isSameBranch = name === branch.name && (!!port || members.length === 0);
  const own: PortRecord =
    saved?.record ?? (isSameBranch ? withOnly([...KEPT_BY.tip, "earlier_tips"], last?.record) : {});

  const sources = keysOf(members);
  const decision = workspace.state.decisions.latest(workspace.base, sources, "stuck", "cleared", "redo");
  const stuck = decision?.kind === "stuck" ? decision : undefined;
  const resolved = !!stuck && Object.keys(stuck.keys).length === 0;
  // The conflict of a group does not apply once the group has lost a source.
  const applies = stuck && (resolved || stuck.sources.every((key) => sources.includes(key)));
  const isNewer = applies && !Bun.deepEquals(stuck.keys, keptKeys("stuck", own));
  const pushed = tipsOf(workspace, keysOf([...findings, ...claimed]), branch.name).map(({ keys }) => keys);
  const record = {
    ...withOnly(RECORD_KEYS, own),
    ...newerTip(own, pushed, branch),
    ...(isNewer && withOnly(KEPT_BY.stuck, stuck.keys)),
  };
  return { record, saved, resolved };
}

/** The record of the branch's tip, if another machine has pushed that. `pushed` are the records of all its tips, oldest first. */
function newerTip(own: PortRecord, pushed: PortRecord[], branch: PortBranch): PortRecord {
  const { local, remote } = branch;
  const recordOf = (sha: Sha | undefined): PortRecord | undefined =>
    pushed.findLast(({ branch_tip }) => branch_tip === sha);
  const last = recordOf(remote ?? local) ?? (remote ? pushed.at(-1) : undefined);
  if (!last || last.branch_tip === own.branch_tip) return {};
  const hasUnpushed =
    own.branch_tip && local === own.branch_tip && (!recordOf(local) || canFinishPublishing(own, branch));
  // This clone's unpushed commits come first, unless another machine has replaced the tip that they were built on.
  if (hasUnpushed && (isOurTip(own, remote) || !recordOf(remote))) return {};

  const ofLocal = local && local !== last.branch_tip && (recordOf(local) ?? (isOurTip(own, local) ? own : undefined));
  const earlier_tips = ofLocal && !ofLocal.hand_edited ? [local] : undefined;
  return { ...withOnly(KEPT_BY.tip, last), earlier_tips, publishing: undefined, last_error: undefined };
}
