// A unit's port branch: its name, and where it is here and on origin.
import { type Refs, validRefPart } from "../git/refs.ts";
import type { Sha } from "../git/repo.ts";
import type { PullRequest } from "../github/pulls.ts";
import type { State } from "../project/state/state.ts";

/** A port branch as it was when we looked. `pr` is its open PR. */
export type PortBranch = {
  name: string;
  local?: Sha;
  remote?: Sha;
  checkedOut: boolean;
  /** `local` is as discover-deps left it. */
  cached?: boolean;
  /** `local` is known to have nothing that `remote` lacks. */
  behind?: boolean;
  pr?: PullRequest;
};

export function portBranchName(base: string, id: string): string {
  return portBranchPrefix(base) + validRefPart(id);
}

export function portBranchPrefix(base: string): string {
  return `feature/${base}/`;
}

export function portBranchOf({ refs }: { refs: Refs }, name: string, pull?: PullRequest): PortBranch {
  const [local, remote, checkedOut] = [refs.local.get(name), refs.remote.get(name), refs.checkedOut.has(name)];
  return { name, local, remote, checkedOut, pr: pull?.state === "open" ? pull : undefined };
}

/** The branch that the state records for a unit, else its first. */
export function branchNameOf({ state, base }: { state: State; base: string }, id: string): string {
  return state.get(id)?.branch_name ?? portBranchName(base, id);
}

/** Whether the branch is one that discover-deps made, and nobody has moved, pushed or checked out since. */
export function isCached(refs: Refs, branch: string): boolean {
  const tip = refs.local.get(branch);
  const untouched = tip !== undefined && tip === refs.own.get(`cache/${branch}`);
  return untouched && !refs.remote.has(branch) && !refs.checkedOut.has(branch);
}
