import { pickSeries } from "../git/pick.ts";
import { branchClashes, updateRefs } from "../git/refs.ts";
import { intoCache, isCached, outOfCache, takeFromCache } from "../port/cache.ts";
import type { Fetched } from "../port/fetch.ts";
import { placeOf } from "../port/plan.ts";
import { portBranch } from "../port/unit.ts";
import type { Port } from "../port/work.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Finding } from "./finding.ts";

/** Each unit picked alone on the base, as `run` would, or as the cache holds it. No branch points at them yet. */
export async function soloPorts({ repo, base }: Workspace, fetched: Fetched, findings: Finding[]): Promise<Port[]> {
  const start = fetched.baseTip;
  const ports = findings.flatMap(({ change: { unit, picks } }): Port[] => {
    const place = unit && placeOf(fetched, portBranch(base, unit.id));
    return unit && place ? [{ unit, place, kind: "fresh", start, tip: start, picks, record: {} }] : [];
  });
  const cached = new Set(await takeFromCache(repo, fetched.refs, ports));
  const rest = ports.filter((port) => !cached.has(port));
  const picked = await pickSeries(
    repo,
    rest.map(({ picks }) => ({ onto: start, picks })),
  );
  for (const [index, port] of rest.entries()) Object.assign(port, picked[index]);
  return ports;
}

/**
 * Leaves a local port branch for each candidate that is whole without a prerequisite, and takes back those of the
 * others. A branch that is on origin, in the state or someone's work is not ours to set. Gives the cached ids.
 */
export async function cacheBranches(
  workspace: Workspace,
  fetched: Fetched,
  candidates: Finding[],
): Promise<Set<string>> {
  const { repo, base, state } = workspace;
  const { refs } = fetched;
  const clashOf = branchClashes(refs);
  const branchOf = ({ change }: Finding): string => portBranch(base, change.id);
  const ours = candidates.filter((finding) => {
    const branch = branchOf(finding);
    const free = !refs.local.has(branch) && !refs.remote.has(branch) && !clashOf(branch);
    return !state.get(finding.change.id)?.branch_name && (free || isCached(refs, branch));
  });
  const wanted = ours.filter(
    ({ change, verdict }) =>
      (verdict === "clean" || verdict === "ai_resolved") && state.get(change.id)?.status !== "skipped",
  );
  const unresolved = wanted.filter(({ resolved }) => !resolved);
  const ports = [
    ...wanted.flatMap(({ resolved }) => resolved ?? []),
    ...(await soloPorts(workspace, fetched, unresolved)),
  ];
  const stale = ours.filter((finding) => !wanted.includes(finding));
  await updateRefs(repo, [
    ...(await intoCache(repo, refs, ports)),
    ...stale.flatMap((finding) => outOfCache(refs, branchOf(finding))),
  ]);
  return new Set(ports.map(({ unit }) => unit.id));
}
