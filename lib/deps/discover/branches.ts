// The local port branches that `discover-deps` leaves for `run`.
import { branchClashes, type Refs, readRefs, updateRefs } from "../../git/refs.ts";
import { makePicks } from "../../port/apply/picks.ts";
import { dropPrepared, keepPrepared } from "../../port/apply/prepared.ts";
import type { Fetched } from "../../port/sources/fetch.ts";
import type { Workspace } from "../../project/workspace.ts";
import { isCached, portBranchName, portBranchOf } from "../../unit/branch.ts";
import type { PickedPort } from "../../unit/work.ts";
import type { SearchFinding } from "../search/finding.ts";

/** Each unit picked alone on the base, as `run` would, or as the cache holds it. No branch points at them yet. */
export async function soloPorts(
  workspace: Workspace,
  fetched: Fetched,
  findings: SearchFinding[],
): Promise<PickedPort[]> {
  const { repo } = workspace;
  const start = fetched.baseTip;
  const ports = findings.flatMap(({ change: { unit, picks } }): PickedPort[] => {
    if (!unit) return [];
    const name = portBranchName(workspace, unit.id);
    const branch = { ...portBranchOf(fetched, name), cached: isCached(fetched.refs, name) };
    return [{ unit, branch, kind: "fresh", start, tip: start, picks }];
  });
  await makePicks(repo, fetched.refs, ports);
  return ports;
}

/** Tells of a unit whether its branch is ours to set: not if it is on origin, in the state or someone's work. */
export function cacheableIn(workspace: Workspace, refs: Refs): (id: string) => boolean {
  const { state } = workspace;
  const clashOf = branchClashes(refs);
  return (id) => {
    const branch = portBranchName(workspace, id);
    const free = !refs.local.has(branch) && !refs.remote.has(branch) && !clashOf(branch);
    return !state.get(id)?.branch_name && (free || isCached(refs, branch));
  };
}

/**
 * Leaves a local port branch for each candidate that is whole without a prerequisite, and takes back those of the
 * others that were tried. Gives the cached ids.
 */
export async function cacheBranches(
  workspace: Workspace,
  fetched: Fetched,
  candidates: SearchFinding[],
): Promise<Set<string>> {
  const { repo, state } = workspace;
  // The agent may have worked for hours since the fetch.
  const refs = await readRefs(repo);
  const cacheable = cacheableIn(workspace, refs);
  const ours = candidates.filter(({ change }) => !change.failure && cacheable(change.id));
  const whole = ours.filter(({ verdict }) => verdict === "clean" || verdict === "ai_resolved");
  const wanted = whole.filter(({ change }) => state.get(change.id)?.status !== "skipped");
  const unresolved = wanted.filter(({ resolved }) => !resolved);
  const ports = [
    ...wanted.flatMap(({ resolved }) => resolved ?? []),
    ...(await soloPorts(workspace, { ...fetched, refs }, unresolved)),
  ].filter(({ tip, start }) => tip !== start);
  const ids = new Set(ports.map(({ unit }) => unit.id));
  const stale = ours.filter(({ change }) => !ids.has(change.id));
  await updateRefs(repo, [
    ...(await keepPrepared(repo, refs, ports)),
    ...stale.flatMap(({ change }) => dropPrepared(refs, portBranchName(workspace, change.id))),
  ]);
  return ids;
}
