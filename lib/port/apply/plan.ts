import { branchClashes } from "../../git/refs.ts";
import type { Sha } from "../../git/repo.ts";
import type { Entry } from "../../project/schema/state.ts";
import type { Workspace } from "../../project/workspace.ts";
import { shellWord } from "../../system/text.ts";
import { isCached, type Place, placeOf, portBranch } from "../../unit/branch.ts";
import { canFinishPublishing, hasFailedPick, isAbandoned, isOurTip, isStuck } from "../../unit/entry.ts";
import type { Unit } from "../../unit/unit.ts";
import type { View } from "../observe/observe.ts";

export type Step = { unit: Unit; place: Place } & (
  | { action: "nothing" | "refuse"; reason?: string; remedy?: string }
  | { action: "block"; unmet: string[] }
  /** Pick the unit onto the base, or pick what the branch lacks onto its tip. */
  | { action: "port" | "append" }
  /** Push the branch as it is and see that it has a PR; with `merge`, keep that PR current too. */
  | { action: "publish"; tip: Sha; merge?: boolean }
  | { action: "merge" }
);

/** `retryBuilds` is on when there is an agent to try a `build_failed` unit again. With `redo`, units start over. */
export type Policy = { retryFailed: boolean; retryBuilds: boolean; redo?: { force: boolean } };

/** Decides what `run` does with each unit. It reads only its arguments and changes nothing. */
export function planPorts(workspace: Workspace, units: Unit[], view: View, policy: Policy): Step[] {
  const clashOf = branchClashes(view.refs);
  return units.map((unit) => {
    const step = decide(workspace, unit, view, policy);
    const clash = step.action === "port" && clashOf(step.place.branch);
    if (!clash) return step;
    const reason = `git cannot have the branch ${step.place.branch} beside ${clash}`;
    return { ...step, action: "refuse", reason, remedy: `Rename or delete ${clash}.` };
  });
}

/** The first of `<branch>-1`, `-2`, … that is free here and on origin, and comes after the one in use. */
function nextBranch({ refs, reserved }: Pick<View, "refs" | "reserved">, first: string, current = first): string {
  const used = current.startsWith(`${first}-`) ? Number(current.slice(first.length + 1)) || 0 : 0;
  for (let number = used + 1; ; number++) {
    const branch = `${first}-${number}`;
    if (!refs.local.has(branch) && !refs.remote.has(branch) && !reserved.has(branch)) return branch;
  }
}

/** The table in docs/concepts.md, row by row. */
function decide({ state, base, config }: Workspace, unit: Unit, view: View, policy: Policy): Step {
  const entry = state.get(unit.id);
  const status = entry?.status;
  const place = placeOf(view, entry?.branch_name ?? portBranch(base, unit.id), view.portPrs.get(unit.id));
  place.cached = !entry?.branch_name && isCached(view.refs, place.branch);
  const here = { unit, place };
  const nothing: Step = { ...here, action: "nothing", reason: unit.passOver };
  const renumbered = (): Step => ({
    unit,
    place: placeOf(view, nextBranch(view, portBranch(base, unit.id), place.branch)),
    action: "port",
  });
  const appends = unit.ifExists === "append" && unit.kind !== "pr";
  // A cached branch may be out of date, so it counts as none; `takeFromCache` reuses its commits if it is not.
  const tip = place.cached ? undefined : (place.remote ?? place.local);
  const unmet = unit.dependsOn.filter((id) => !view.met.has(id));

  if (policy.redo && !unit.passOver) {
    if (status === "merged") {
      const remedy = `If it was backed out, run \`releasy mark-reverted --branch ${shellWord(unit.id)}\` first.`;
      return { ...here, action: "refuse", reason: "its port is merged, so it cannot be redone", remedy };
    }
    if (unmet.length) return { ...here, action: "refuse", reason: `it waits for ${unmet.join(", ")} to be merged` };
    if (place.pr && !config.push)
      return { ...here, action: "refuse", reason: "its PR cannot be closed with push: false" };
    return entry?.rebase_pr_url || status === "reverted" ? renumbered() : rebuild(here, entry, policy.redo.force);
  }
  if (unit.passOver || status === "merged" || status === "skipped" || status === "superseded") return nothing;
  if (status === "reverted" && !config.pr_policy.recreate_reverted_prs) return nothing;
  if (unmet.length) return status === "reverted" ? nothing : { ...here, action: "block", unmet };
  if (status === "reverted") return renumbered();
  if (config.push && entry?.branch_tip && canFinishPublishing(entry, place)) {
    return { ...here, action: "publish", tip: entry.branch_tip };
  }
  if (isStuck(entry) && !policy.retryFailed) return nothing;
  if (status === "closed") {
    if (config.pr_policy.recreate_closed_prs) return renumbered();
    return unit.ifExists === "recreate" ? rebuild(here, entry) : nothing;
  }
  if (!tip) return { ...here, action: "port" };
  if (status === "build_failed") return policy.retryBuilds ? rebuild(here, entry) : nothing;
  if (appends) {
    return place.remote || !place.checkedOut ? { ...here, action: "append" } : refuseCheckedOut(here);
  }
  if (place.remote && place.pr) {
    // Someone may have pushed on top of a port whose PR was still to be brought up to date.
    const unfinished = view.adopted.has(unit.id) || (entry?.publishing && !isStuck(entry));
    return unfinished ? { ...here, action: "publish", tip, merge: true } : { ...here, action: "merge" };
  }
  if (unit.ifExists === "recreate") return rebuild(here, entry);
  if (isAbandoned(entry, place)) return { ...here, action: "port" };
  // What someone has made of a conflict is for `continue` to check.
  const unchecked = (isStuck(entry) || hasFailedPick(entry)) && !(place.remote && isOurTip(entry, place.remote));
  return unchecked ? nothing : { ...here, action: "publish", tip };
}

function rebuild(here: { unit: Unit; place: Place }, entry: Entry | undefined, force = false): Step {
  const { branch, local, remote, checkedOut } = here.place;
  const tips = (here.place.cached ? [] : [local, remote]).filter((tip) => tip !== undefined);
  if (!force && tips.length && (entry?.hand_edited || tips.some((tip) => !isOurTip(entry, tip)))) {
    // The Python tool records no tips.
    const whose = entry?.branch_name && !entry.branch_tip ? "has no record of writing" : "did not write";
    const reason = `${branch} has commits that RelEasy ${whose}, so it is not rebuilt`;
    const remedy = `Keep them with if_exists: skip, or start over with \`releasy run --only ${shellWord(here.unit.id)} --redo --force\`.`;
    return { ...here, action: "refuse", reason, remedy };
  }
  return checkedOut ? refuseCheckedOut(here) : { ...here, action: "port" };
}

function refuseCheckedOut(here: { unit: Unit; place: Place }): Step {
  const reason = `${here.place.branch} is checked out, so it cannot be moved`;
  return { ...here, action: "refuse", reason, remedy: "Switch that checkout to another branch." };
}
