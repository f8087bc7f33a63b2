// Asks git and GitHub where each unit stands.
import { isRemembered } from "../../git/cache.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { allSaved, savedOf } from "../../unit/saved.ts";
import type { Scope, Selection } from "../../unit/selection.ts";
import type { Unit } from "../../unit/unit.ts";
import { type Fetched, fetchForeignPulls, fetchSources, readDecisions } from "../sources/fetch.ts";
import { readStandings } from "../standing/gather.ts";
import { ownersOf } from "../standing/holders/owners.ts";
import { ENDED_PORTS, isWorthReading } from "../standing/holders/ports.ts";
import { withPullsFrom } from "../standing/holders/pulls.ts";
import type { Sources } from "../standing/source.ts";
import { keysOf } from "../standing/standing.ts";
import { decideFromEntries, importFailedBuilds } from "../stored/import.ts";
import { followBaseChange, followTemplateChange, takeOverRenamed } from "../stored/renames.ts";
import { leftoverUnits } from "./leftovers.ts";
import { agreesWithGitHub, branchesToAskFor, listPulls } from "./port-prs.ts";
import { presentPortsOf } from "./present-port.ts";
import { type Progress, progressOf } from "./progress.ts";

/** All that a plan needs to know of the world. */
export type Facts = Fetched & {
  /** By unit id: the selected units in port order, then the rest. */
  progress: Map<string, Progress>;
  /** The units that are not selected, and that have an entry or a port of this project. */
  leftovers: Unit[];
  /** The highest number of a PR into the base. */
  lastPull: number;
  sources: Sources;
  selection: Selection;
};

export async function observe(
  workspace: Workspace,
  selection: Selection,
  { everything = false, tags, missingBaseExitCode, originOnly, ...scope }: Scope = {},
): Promise<Facts> {
  const { state, base, origin, repo } = workspace;
  const wasEmpty = allSaved(state).length === 0;
  await followBaseChange(workspace, missingBaseExitCode);
  const selected = [...selection.all, ...selection.prerequisites];

  // Before the fetch, so that the base we fetch holds every port that we have seen merged.
  let pulls = await listPulls(workspace, selection, everything);
  const found = await leftoverUnits(workspace, selection, ownersOf(workspace, selection.all, pulls), everything);
  const units = [...selected, ...found];
  const heads = pulls.filter(
    (pull) => isWorthReading(pull) && !isRemembered(repo, ENDED_PORTS, pull.mergeCommit?.sha ?? ""),
  );
  const commits = heads.flatMap((pull) => (pull.state === "merged" || pull.fromFork ? pull.headSha : []));
  const earlier =
    scope.earlier && (await agreesWithGitHub(workspace, scope.earlier, pulls)) ? scope.earlier : undefined;
  const fetched = await fetchSources(workspace, units.filter(needsFetching), {
    commits,
    tags,
    missingBaseExitCode,
    earlier,
  });
  if (originOnly) fetched.refs = { ...fetched.refs, local: new Map(), checkedOut: new Set() };
  const unfinished = units.filter((unit) => needsFetching(unit) && !savedOf(state, unit.id)?.isInBase);
  await fetchForeignPulls(
    workspace,
    fetched,
    unfinished.flatMap(({ prs }) => prs),
  );

  await readDecisions(repo, state.decisions, fetched.refs, base);
  decideFromEntries(workspace, fetched, pulls);
  if (origin) pulls = await withPullsFrom(workspace, origin, pulls, branchesToAskFor(workspace, fetched, units));
  await followTemplateChange(workspace, fetched.refs, pulls);
  await importFailedBuilds(workspace, fetched.refs);
  const owners = ownersOf(workspace, selection.all, pulls);
  takeOverRenamed(workspace, owners, selection);

  const wanted = selection.others === "unwanted" ? selection.all : units;
  const standings = await readStandings(workspace, fetched, { units, wanted, pulls, owners });
  const present = await presentPortsOf(standings, selection.all);
  const progress = new Map([...present].map(([unit, port]) => [unit.id, progressOf(standings, unit, port)]));

  const leftovers = found.filter(({ id }) => isThisProjects(workspace, required(progress.get(id)), wasEmpty));
  for (const unit of found) if (!leftovers.includes(unit)) progress.delete(unit.id);
  return {
    ...fetched,
    progress,
    leftovers,
    lastPull: pulls.at(-1)?.number ?? 0,
    sources: standings.sources,
    selection,
  };
}

/** Several projects can port onto one base. With `wasEmpty`, the state file is new, and so cannot tell whose a port is. */
function isThisProjects(
  { state, base, config }: Workspace,
  { unit, wanted, findings }: Progress,
  wasEmpty: boolean,
): boolean {
  if (savedOf(state, unit.id)) return true;
  const tip = state.decisions.latest(base, keysOf(findings), "tip");
  return tip ? tip.project === config.name : wasEmpty || wanted;
}

export function progressFor({ progress }: Facts, id: string): Progress {
  return required(progress.get(id));
}

/** Nobody has approved the code of an open PR that is passed over. */
function needsFetching({ passOver, prs }: Unit): boolean {
  return !passOver || prs.every((pr) => pr.mergeCommit || !pr.fromFork || pr.named);
}
