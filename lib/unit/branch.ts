// A unit's port branch: its name, and where it is here and on origin.
import { type Refs, validRefPart } from "../git/refs.ts";
import type { Sha } from "../git/repo.ts";
import type { PullRequest } from "../github/pulls.ts";
import type { State } from "../project/state/state.ts";
import { shortHash } from "../system/text.ts";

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
  /** The agent's commit on `local` that does not build. While it is there, `local` is not pushed. */
  red?: Sha;
  pr?: PullRequest;
};

/** The base, and whether its ports are made without a project. */
export type Destination = { base: string; standalone?: boolean };

export function portBranchName(to: Destination, id: string): string {
  return portBranchPrefix(to) + validRefPart(id);
}

export function portBranchPrefix({ base, standalone }: Destination): string {
  return standalone ? `backport/${base}/` : `feature/${base}/`;
}

/** Whether the name is that of a port branch for any base. */
export function looksLikePortBranch(name: string, standalone?: boolean): boolean {
  return name.startsWith(portBranchPrefix({ base: "", standalone }).slice(0, -1));
}

/** What the name of a branch that `releasy port` makes says of it. */
export function parseStandaloneBranch(name: string): { base: string; id: string } | undefined {
  const [, base, id] = /^backport\/(.+)\/(pr-\d+|commit-[0-9a-f]+)(?:-\d+)?$/.exec(name) ?? [];
  return base && id ? { base, id } : undefined;
}

/** 0 for the branch `first`, n for `<first>-n`, and undefined for any other. */
export function attemptOf(first: string, branch: string): number | undefined {
  if (branch === first) return 0;
  const suffix = branch.startsWith(`${first}-`) ? branch.slice(first.length + 1) : "";
  return /^[1-9]\d*$/.test(suffix) ? Number(suffix) : undefined;
}

/** The name, under refs/releasy/, of the ref that marks a commit of the branch as red. */
export function redMarker(branch: string): string {
  return `red/${shortHash(branch)}`;
}

export function portBranchOf({ refs }: { refs: Refs }, name: string, pull?: PullRequest): PortBranch {
  const [local, remote, checkedOut] = [refs.local.get(name), refs.remote.get(name), refs.checkedOut.has(name)];
  return { name, local, remote, checkedOut, pr: pull?.state === "open" ? pull : undefined };
}

/** The branch that the state records for a unit, else its first. */
export function branchNameOf({ state, base }: { state: State; base: string }, id: string): string {
  return state.get(id)?.branch_name ?? portBranchName({ base }, id);
}

/** Whether the branch is one that discover-deps made, and nobody has moved, pushed or checked out since. */
export function isCached(refs: Refs, branch: string): boolean {
  const tip = refs.local.get(branch);
  const untouched = tip !== undefined && tip === refs.own.get(`cache/${branch}`);
  return untouched && !refs.remote.has(branch) && !refs.checkedOut.has(branch);
}
