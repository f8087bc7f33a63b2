// Finds each unit's present port: its open PR, else the branch that its next PR will come from.
import { isAncestor } from "../../git/history.ts";
import type { Refs } from "../../git/refs.ts";
import type { Sha } from "../../git/repo.ts";
import { prKey } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { isCached, type PortBranch, portBranchName, portBranchOf, redMarker } from "../../unit/branch.ts";
import { type Saved, savedOf } from "../../unit/saved.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Standings } from "../standing/gather.ts";
import { heldByOurs } from "../standing/holders/holding.ts";
import { type Port, readOpenPorts } from "../standing/holders/ports.ts";
import type { PortPr } from "../standing/holders/pulls.ts";
import { type Holding, NOTHING, type Source } from "../standing/source.ts";
import { type Finding, isPending, type Standing } from "../standing/standing.ts";
import { type BranchNames, freeAfter, nextPortBranch } from "./next-branch.ts";

export type PresentPort = {
  branch: PortBranch;
  /** The unit's open PR, or its branch if that has no PR. Absent if there is neither. */
  port?: Port;
  /** What the port holds of each source that it claims. */
  held: Map<Source, Holding>;
  /** The unit's own PRs, oldest first. */
  pulls: PortPr[];
  /** The first branch name that the unit has not used. */
  next: string;
};

export async function presentPortsOf(standings: Standings, selected: Unit[]): Promise<Map<Unit, PresentPort>> {
  const { workspace, units, sources, ports, findingOf } = standings;
  const { refs, baseTip } = sources.fetched;
  const byUnit = Map.groupBy(ports, (port) => port.unit);
  const names = {
    refs,
    withPr: new Set(ports.flatMap(({ pr, branch }) => (pr?.fromFork ? [] : branch))),
    reserved: new Set(selected.map(({ id }) => portBranchName(workspace, id))),
  };
  const all = new Map(
    units.values().map((unit) => [unit, presentPortOf(standings, unit, byUnit.get(unit.id) ?? [], names)]),
  );

  // The standings know only of PRs, so what a branch without one holds is read here.
  const withoutPr = [...all.values()].flatMap(({ port, held }) => (port && !port.pr ? { port, held } : []));
  await readOpenPorts(
    workspace,
    baseTip,
    withoutPr.map(({ port }) => port),
  );
  const claims = withoutPr.flatMap((one) =>
    one.port.claims.map((source) => ({ ...one, source, has: findingOf(source).standing.has })),
  );
  const holdings = await heldByOurs(sources, claims);
  for (const [index, { held, source }] of claims.entries()) held.set(source, required(holdings[index]));
  for (const [{ id }, { branch }] of all)
    branch.red = await failedBuildOn(workspace, refs, branch, savedOf(workspace.state, id));
  return all;
}

/** `own` are the unit's PRs. */
function presentPortOf(
  { workspace, sources, findingOf }: Standings,
  unit: Unit,
  own: Port[],
  names: BranchNames,
): PresentPort {
  const saved = savedOf(workspace.state, unit.id);
  const first = portBranchName(workspace, unit.id);
  const pulls = own.map(({ pr }) => required(pr));
  const findings = sources.of(unit).map(findingOf);
  const heldBy = (port: Port, source: Source): Holding | undefined =>
    findingOf(source).open.find((one) => one.port === port);
  const open = own.findLast((port) =>
    port.claims.some((source) => heldBy(port, source) && isPending(findingOf(source).standing)),
  );
  const due = isClosed(findings, pulls) ? [] : findings.filter(({ standing }) => isDue(standing));

  const lastName = pulls.at(-1)?.headBranch ?? saved?.record.branch_name ?? first;
  const name = open?.branch ?? (due.length ? nextPortBranch(workspace, unit, findings, pulls, names) : lastName);
  const cached = !saved?.record.branch_name && isCached(names.refs, name);
  const branch = { ...portBranchOf(names, name, open?.pr), cached };
  const used = [...pulls.map(({ headBranch }) => headBranch), ...(names.withPr.has(name) || open ? [name] : [])];
  const present = { branch, pulls, next: freeAfter(first, used, names) };
  if (open)
    return { ...present, port: open, held: new Map(open.claims.map((one) => [one, heldBy(open, one) ?? NOTHING])) };

  const tip = branch.remote ?? branch.local;
  if (!tip || cached || due.length === 0) return { ...present, held: new Map() };
  const madeFor =
    saved?.record.branch_name === name && saved.isUnderWay && !saved.prUrl ? saved.sourceUrls.map(prKey) : [];
  const meant = madeFor.length ? sources.sortOut(madeFor) : { claims: due.map(({ source }) => source), strays: [] };
  return { ...present, port: { branch: name, tip, ours: true, unit: unit.id, marks: [], ...meant }, held: new Map() };
}

/** Whether the source is wanted and no open PR claims it. */
export function isDue(standing: Standing): boolean {
  return standing.kind === "missing" || (standing.kind === "conflict" && !standing.holding);
}

/** Whether someone has closed the unit's own PR. That holds back the sources that it has gained since, too. */
export function isClosed(findings: Finding[], pulls: PortPr[]): boolean {
  return findings.some(({ standing }) => standing.kind === "closed" && standing.pr === pulls.at(-1));
}

/** The commit of the local branch that the agent made and that does not build, unless someone has pushed it. */
async function failedBuildOn(
  { repo }: Workspace,
  refs: Refs,
  { name, local, remote }: PortBranch,
  saved?: Saved,
): Promise<Sha | undefined> {
  const red = local === remote ? undefined : refs.own.get(redMarker(name));
  if (!red || !local || (remote && (await isAncestor(repo, red, remote)))) return undefined;
  // Someone who amends that commit has not had their repair checked either.
  return saved?.buildFailed || (await isAncestor(repo, red, local)) ? red : undefined;
}
