// What a plan can say of one unit, and when a branch may be rebuilt.
import type { Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { commandsForUnit } from "../../unit/advice.ts";
import type { PortBranch } from "../../unit/branch.ts";
import { isOurTip, type PortRecord } from "../../unit/port-record.ts";
import type { Outcome } from "../../unit/result.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Progress } from "../observe/progress.ts";
import type { Finding } from "../standing/standing.ts";

/** `unit` has just the sources that the step is about. With `anew`, earlier ports of them no longer count. */
export type PlanStep = { unit: Unit; branch: PortBranch; anew?: Finding[] } & (
  | { action: "nothing" | "refuse"; reason?: string; remedy?: string; outcome?: Outcome }
  | { action: "block"; unmet: string[]; reason?: string; remedy?: string }
  /** Pick the unit onto the base, or pick what the branch lacks onto its tip. */
  | { action: "port" | "append"; because?: string }
  /** Push the branch as it is and see that it has a PR. */
  | { action: "publish"; tip: Sha }
  /** Check the fix that someone has pushed, as `continue` does. */
  | { action: "take fix" }
  /** With `reused`, the port was picked from a newer branch's and may be written anew, as that unit. */
  | { action: "merge"; reused?: Unit }
);

export type Here = Pick<PlanStep, "unit" | "branch" | "anew">;

export function rebuildIfOutdated({ outdated, rebuildable, members, packed, branch }: Progress): PlanStep | undefined {
  return outdated && rebuildable && members.length
    ? { unit: packed.fresh, branch, action: "port", because: outdated }
    : undefined;
}

export function rebuild(workspace: Workspace, record: PortRecord, here: Here, force = false): PlanStep {
  const { name: branch, local, remote, checkedOut } = here.branch;
  const tips = (here.branch.cached ? [] : [local, remote]).filter((tip) => tip !== undefined);
  if (
    !force &&
    tips.length &&
    (record.hand_edited || tips.some((tip) => !isOurTip(record, tip) && tip !== here.branch.red))
  ) {
    // The Python tool records no tips.
    const whose =
      (record.branch_name || here.branch.pr) && !record.branch_tip ? "has no record of writing" : "did not write";
    const reason = `${branch} has commits that RelEasy ${whose}, so it is not rebuilt`;
    const start = here.unit.ifExists === "recreate" ? "Keep them with if_exists: skip, or start" : "Start";
    const remedy = `${start} over with \`${commandsForUnit(here.unit, workspace).redo} --force\`.`;
    return { ...here, anew: undefined, action: "refuse", reason, remedy };
  }
  return checkedOut ? refuseCheckedOut(here) : { ...here, action: "port" };
}

export function refuseCheckedOut(here: Here): PlanStep {
  const reason = `${here.branch.name} is checked out, so it cannot be moved`;
  return { ...here, anew: undefined, action: "refuse", reason, remedy: "Switch that checkout to another branch." };
}
