// Names the branch of a unit's next port.
import type { Refs } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { attemptOf, firstNames, portBranchName } from "../../unit/branch.ts";
import { savedOf } from "../../unit/saved.ts";
import type { Unit } from "../../unit/unit.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import { type Finding, keysOf } from "../standing/standing.ts";

/** `withPr` are the branches that a PR has come from, and `reserved` the first branch of each selected unit. */
export type BranchNames = { refs: Refs; withPr: Set<string>; reserved: Set<string> };

/** A branch is used once: after its PR has ended, or it was merged without one, the next port gets the next number. */
export function nextPortBranch(
  workspace: Workspace,
  { id }: Unit,
  findings: Finding[],
  pulls: PortPr[],
  names: BranchNames,
): string {
  const { state, base } = workspace;
  const { refs, withPr } = names;
  const first = portBranchName(workspace, id);
  const saved = savedOf(state, id)?.record;
  const decisions = state.decisions.about(base, keysOf(findings));
  const redo = decisions.findLast((one) => one.kind === "redo");
  const begun = redo && redo.unit === id && !pulls.some(({ number }) => number > redo.after);
  const mergedWithoutPr = new Set(
    findings.flatMap(({ landings }) => landings.flatMap(({ commit, pr }) => (pr ? [] : commit))),
  );
  // A branch that `resolve` has just made is at the base's tip, which may be such a commit.
  const isMerged = (branch: string): boolean => {
    const tip = refs.remote.get(branch) ?? refs.local.get(branch) ?? "";
    return mergedWithoutPr.has(tip) && !(saved?.branch_name === branch && saved.built_on === tip);
  };
  const isUsed = (branch: string): boolean => withPr.has(branch) || isMerged(branch);
  // A name from another template is kept only for a branch that exists.
  const exists = (branch: string): boolean => refs.remote.has(branch) || refs.local.has(branch);
  const isCurrent = (branch: string): boolean => attemptOf(first, branch) !== undefined || exists(branch);
  if (begun && !isMerged(redo.branch) && isCurrent(redo.branch)) return redo.branch;

  const pushed = decisions.flatMap((one) => (one.kind === "tip" && one.unit === id && one.keys.branch_name) || []);
  const byDefault = firstNames(workspace, id).filter((branch) => branch !== first && refs.remote.has(branch));
  const recorded = [...byDefault, ...pushed, ...(saved?.branch_name ? [saved.branch_name] : [])];
  const used = [first, ...recorded, ...pulls.map(({ headBranch }) => headBranch)].filter(isUsed);
  const attempt = (branch: string): number => Math.max(...[first, ...used].map((name) => attemptOf(name, branch) ?? 0));
  const unused = recorded.filter(
    (branch) => isCurrent(branch) && !isUsed(branch) && used.every((old) => attempt(old) < attempt(branch)),
  );
  return (
    unused.sort((one, other) => attempt(one) - attempt(other)).at(-1) ??
    (used.length ? freeAfter(first, used, names) : first)
  );
}

/** The first of `<first>-1`, `-2`, … that is free here and on origin, and comes after those that are `used`. */
export function freeAfter(first: string, used: string[], { refs, reserved }: BranchNames): string {
  for (let number = Math.max(0, ...used.map((branch) => attemptOf(first, branch) ?? 0)) + 1; ; number++) {
    const branch = `${first}-${number}`;
    if (!refs.local.has(branch) && !refs.remote.has(branch) && !reserved.has(branch)) return branch;
  }
}
