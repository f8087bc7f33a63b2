// Finds each unit's present port: its open PR, else the branch that its next PR will come from.

import { ancestorsAmong } from "../../git/history.ts";
import { OWN_REFS, type Refs, type RefUpdate, updateRefs } from "../../git/refs.ts";
import { prKey } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import {
  attemptOf,
  firstNames,
  isCached,
  type PortBranch,
  portBranchName,
  portBranchOf,
  redMarker,
} from "../../unit/branch.ts";
import { isOurTip, sourceUrls } from "../../unit/entry.ts";
import { isInactive } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { heldByOurs } from "../standing/holders/holding.ts";
import { type Port, readOpenPorts } from "../standing/holders/ports.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import { type Holding, NOTHING, type Source, type Sources } from "../standing/source.ts";
import { type Finding, isPending, keysOf, type OpenHolding, type Standing } from "../standing/standing.ts";

export type Place = {
  branch: PortBranch;
  /** Its open PR, or what its branch holds. Absent if there is neither. */
  port?: Port;
  /** What that holds of each source that it claims. */
  held: Map<Source, Holding>;
  /** Its own PRs, oldest first. */
  pulls: PortPr[];
  /** The first branch name that it has not used. */
  next: string;
};

type Known = { sources: Sources; findings: Map<Source, Finding>; ports: Port[]; reserved: Set<string> };

export async function placesOf(
  units: Unit[],
  { sources, findings, ports, reserved }: Known,
): Promise<Map<Unit, Place>> {
  const { workspace, fetched } = sources;
  const { state } = workspace;
  const of = (source: Source): Finding => required(findings.get(source));
  const byUnit = Map.groupBy(ports, (port) => port.unit);
  const withPr = new Set(ports.flatMap(({ pr, branch }) => (pr?.fromFork ? [] : branch)));

  const places = new Map<Unit, Place>();
  for (const unit of units) {
    const own = byUnit.get(unit.id) ?? [];
    const pulls = own.map(({ pr }) => required(pr));
    const members = sources.of(unit).map(of);
    const holds =
      (port: Port) =>
      (source: Source): OpenHolding | undefined =>
        of(source).open.find((one) => one.port === port);
    const port = own.findLast((one) =>
      one.claims.some((source) => holds(one)(source) && isPending(of(source).standing)),
    );
    const name = port?.branch ?? nextPortBranch(workspace, unit, members, pulls, withPr, fetched.refs, reserved);
    const branch = portBranchOf(fetched, name, port?.pr);
    const held = new Map(port?.claims.map((source) => [source, holds(port)(source) ?? NOTHING]));
    const isPlanned = members.some(({ standing }) => standing.kind !== "landed" || standing.landing?.by !== "us");
    const next = isPlanned
      ? freeAfter(
          portBranchName(workspace, unit.id),
          [...pulls.map(({ headBranch }) => headBranch), ...(withPr.has(name) || port ? [name] : [])],
          fetched.refs,
          reserved,
        )
      : name;
    const place: Place = { branch, port, held, pulls, next };
    places.set(unit, place);

    const entry = state.get(unit.id);
    branch.cached = !entry?.branch_name && isCached(fetched.refs, name);
    const due = members.filter(({ standing }) => isDue(standing)).map(({ source }) => source);
    const tip = branch.remote ?? branch.local;
    if (port || !tip || branch.cached || due.length === 0 || isClosed(members, pulls)) continue;
    const recorded =
      entry?.branch_name === name && !isInactive(entry.status) && !entry.rebase_pr_url
        ? sourceUrls(entry).map(prKey)
        : [];
    const claims = recorded.length ? recorded.flatMap((key) => sources.named(key) ?? []) : due;
    place.port = {
      branch: name,
      tip,
      ours: true,
      unit: unit.id,
      claims,
      strays: recorded.filter((key) => !sources.named(key)),
      marks: [],
    };
  }

  const branches = [...places.values()].filter(({ port }) => port && !port.pr);
  await readOpenPorts(
    workspace,
    fetched.baseTip,
    branches.map(({ port }) => required(port)),
  );
  const claims = branches.flatMap((place) => {
    const port = required(place.port);
    return port.claims.map((source) => ({
      place,
      source,
      port,
      has: of(source).standing.has,
    }));
  });
  for (const [index, holding] of (await heldByOurs(sources, claims)).entries()) {
    const { place, source } = required(claims[index]);
    place.held.set(source, holding);
  }
  await findRedCommits(workspace, fetched.refs, places);
  return places;
}

/** Whether the source is wanted and no open PR claims it. */
export function isDue(standing: Standing): boolean {
  return standing.kind === "missing" || (standing.kind === "conflict" && !standing.holding);
}

/** Whether someone has closed the unit's own PR. That holds back the sources that it has gained since, too. */
export function isClosed(findings: Finding[], pulls: PortPr[]): boolean {
  return findings.some(({ standing }) => standing.kind === "closed" && standing.pr === pulls.at(-1));
}

/** A branch is used once: after its PR has ended, or it was merged without one, the next port gets the next number. */
function nextPortBranch(
  workspace: Workspace,
  { id }: Unit,
  members: Finding[],
  pulls: PortPr[],
  withPr: Set<string>,
  refs: Refs,
  reserved: Set<string>,
): string {
  const { state, base } = workspace;
  const first = portBranchName(workspace, id);
  const entry = state.get(id);
  if (isClosed(members, pulls) || !members.some(({ standing }) => isDue(standing)))
    return pulls.at(-1)?.headBranch ?? entry?.branch_name ?? first;

  const decisions = state.decisions.about(base, keysOf(members));
  const redo = decisions.findLast((one) => one.kind === "redo");
  const begun = redo && redo.unit === id && !pulls.some(({ number }) => number > redo.after);
  const picks = new Set(members.flatMap(({ landings }) => landings.flatMap(({ commit, pr }) => (pr ? [] : commit))));
  // A branch that `resolve` has just made is at the base's tip, which may be one of those.
  const isMerged = (branch: string): boolean => {
    const tip = refs.remote.get(branch) ?? refs.local.get(branch) ?? "";
    return picks.has(tip) && !(entry?.branch_name === branch && entry.built_on === tip);
  };
  const isUsed = (branch: string): boolean => withPr.has(branch) || isMerged(branch);
  // A name from another template is kept only for a branch that exists.
  const exists = (branch: string): boolean => refs.remote.has(branch) || refs.local.has(branch);
  const isCurrent = (branch: string): boolean => attemptOf(first, branch) !== undefined || exists(branch);
  if (begun && !isMerged(redo.branch) && isCurrent(redo.branch)) return redo.branch;

  const pushed = decisions.flatMap((one) => (one.kind === "tip" && one.unit === id && one.keys.branch_name) || []);
  const byDefault = firstNames(workspace, id).filter((branch) => branch !== first && refs.remote.has(branch));
  const recorded = [...byDefault, ...pushed, ...(entry?.branch_name ? [entry.branch_name] : [])];
  const used = [first, ...recorded, ...pulls.map(({ headBranch }) => headBranch)].filter(isUsed);
  const attempt = (branch: string): number => Math.max(...[first, ...used].map((name) => attemptOf(name, branch) ?? 0));
  const unused = recorded.filter(
    (branch) => isCurrent(branch) && !isUsed(branch) && used.every((old) => attempt(old) < attempt(branch)),
  );
  return (
    unused.sort((one, other) => attempt(one) - attempt(other)).at(-1) ??
    (used.length ? freeAfter(first, used, refs, reserved) : first)
  );
}

/** The first of `<first>-1`, `-2`, … that is free here and on origin, and comes after those that are `used`. */
function freeAfter(first: string, used: string[], refs: Refs, reserved: Set<string>): string {
  for (let number = Math.max(0, ...used.map((branch) => attemptOf(first, branch) ?? 0)) + 1; ; number++) {
    const branch = `${first}-${number}`;
    if (!refs.local.has(branch) && !refs.remote.has(branch) && !reserved.has(branch)) return branch;
  }
}

/** Sets `red` on each branch whose marked commit is here and not on origin. An earlier release had only the entry say so. */
async function findRedCommits({ repo, state }: Workspace, refs: Refs, places: Map<Unit, Place>): Promise<void> {
  const markers: RefUpdate[] = [];
  for (const [{ id }, { branch }] of places) {
    const { name, local, remote } = branch;
    if (!local || local === remote) continue;
    const entry = state.get(id);
    const failed = entry?.branch_name === name && (entry.status === "build_failed" || entry.ai_build === "failed");
    const marked = refs.own.get(redMarker(name));
    const red = marked ?? (failed ? (isOurTip(entry, local) ? local : (entry.branch_tip ?? local)) : undefined);
    if (!red || (remote && (await ancestorsAmong(repo, [red], remote)).size)) continue;
    // Someone who amends the red commit has not had their repair checked either.
    if (entry?.status !== "build_failed" && !(await ancestorsAmong(repo, [red], local)).size) continue;
    branch.red = red;
    if (!marked) markers.push({ ref: OWN_REFS + redMarker(name), from: undefined, to: red });
  }
  if (!repo.readOnly) await updateRefs(repo, markers);
}
