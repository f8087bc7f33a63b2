import { type Refs, validRefPart } from "../git/refs.ts";
import type { Sha } from "../git/repo.ts";
import type { PullRequest } from "../github/pulls.ts";

/** A port branch as it was when we looked. `pr` is its open PR. `cached` means that `local` is as discover-deps left it. */
export type PortBranch = {
  name: string;
  local?: Sha;
  remote?: Sha;
  checkedOut: boolean;
  cached?: boolean;
  pr?: PullRequest;
};

export function portBranchName(base: string, id: string): string {
  return `feature/${base}/${validRefPart(id)}`;
}

export function portBranchOf({ refs }: { refs: Refs }, branch: string, pr?: PullRequest): PortBranch {
  const open = pr?.state === "open" ? pr : undefined;
  return {
    name: branch,
    local: refs.local.get(branch),
    remote: refs.remote.get(branch),
    checkedOut: refs.checkedOut.has(branch),
    pr: open,
  };
}

/** Whether the branch is one that discover-deps made, and nobody has moved, pushed or checked out since. */
export function isCached(refs: Refs, branch: string): boolean {
  const tip = refs.local.get(branch);
  const untouched = tip !== undefined && tip === refs.own.get(`cache/${branch}`);
  return untouched && !refs.remote.has(branch) && !refs.checkedOut.has(branch);
}
