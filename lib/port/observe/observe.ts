// Asks git and GitHub where each unit stands, and brings the state up to date with the answer.

import { isRemembered } from "../../git/cache.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { portBranchName } from "../../unit/branch.ts";
import type { Scope, Selection } from "../../unit/selection.ts";
import { isInBase } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import { readDecisions } from "../sources/decisions.ts";
import { type Fetched, fetchForeignPulls, fetchSources } from "../sources/fetch.ts";
import { readStandings } from "../standing/gather.ts";
import { ownersOf, portsOf } from "../standing/holders/owners.ts";
import { ENDED_PORTS, isWorthReading } from "../standing/holders/ports.ts";
import { withPullsFrom } from "../standing/holders/pulls.ts";
import { type Source, Sources } from "../standing/source.ts";
import type { Finding } from "../standing/standing.ts";
import { decideFromEntries } from "../stored/import.ts";
import { followBaseChange } from "./base-change.ts";
import { leftoverUnits } from "./leftovers.ts";
import { placesOf } from "./place.ts";
import { agreesWithGitHub, branchesToAskFor, listPulls } from "./port-prs.ts";
import { type Progress, progressOf } from "./progress.ts";
import { isThisProjects, recheckUnselected, recordProgress, takeOverRenamed } from "./record.ts";
import { followTemplateChange } from "./template-change.ts";
import { waits } from "./waits.ts";

/** All that a plan needs to know of the world. */
export type Facts = Fetched & {
  /** By unit id: the selected units in port order, then the rest. */
  progress: Map<string, Progress>;
  /** The units that the session no longer has, whose open PRs still hold wanted sources or are to be closed. */
  leftovers: Unit[];
  /** The units that this pass has found in the base, or withdrawn. */
  news: Set<string>;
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
  const wasEmpty = state.entries.size === 0;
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
  const unfinished = units.filter((unit) => needsFetching(unit) && !isInBase(state.get(unit.id)));
  await fetchForeignPulls(
    workspace,
    fetched,
    unfinished.flatMap(({ prs }) => prs),
  );

  await readDecisions(repo, state.decisions, fetched.refs, base);
  decideFromEntries(workspace, fetched, pulls);
  if (origin) pulls = await withPullsFrom(workspace, origin, pulls, branchesToAskFor(workspace, fetched, units));
  await followTemplateChange(workspace, fetched.refs, pulls);
  const owners = ownersOf(workspace, selection.all, pulls);
  const sources = await Sources.read(workspace, fetched, units);
  const ports = portsOf(sources, units, pulls, owners);

  const wanted = new Set((selection.others === "unwanted" ? selection.all : units).flatMap((unit) => sources.of(unit)));
  const isWanted = (source: Source): boolean => wanted.has(source);
  const findings = new Map((await readStandings(sources, { ports, isWanted })).map((one) => [one.source, one]));
  const reserved = new Set(selection.all.map(({ id }) => portBranchName(workspace, id)));
  const places = await placesOf(units, { sources, findings, ports, reserved });

  const findingOf = (source: Source): Finding => required(findings.get(source));
  const context = {
    workspace,
    findingOf,
    selection,
    isWanted,
    isKnown: (name: string) => !!sources.named(name),
    ...waits(workspace, sources, findingOf, units),
  };
  const progressFor = (unit: Unit): Progress => progressOf(context, unit, sources.of(unit), required(places.get(unit)));
  takeOverRenamed(workspace, owners, selection);
  const progress = new Map(units.map((unit) => [unit.id, progressFor(unit)]));

  const ours = found.filter((unit) => isThisProjects(workspace, required(progress.get(unit.id)), wasEmpty));
  for (const unit of found) if (!ours.includes(unit)) progress.delete(unit.id);
  const news = recordProgress(workspace, selection, progress, ours);
  await recheckUnselected(workspace, fetched.baseTip, progress);
  if (state.entries.size && !state.lastRun.base_branch) state.updateLastRun({ base_branch: base });

  const leftovers = ours.filter(({ id }) => {
    const one = progress.get(id);
    return one && (one.toClose || (one.wanted && one.branch.pr));
  });
  return { ...fetched, progress, leftovers, news, lastPull: pulls.at(-1)?.number ?? 0, sources, selection };
}

export function progressFor({ progress }: Facts, id: string): Progress {
  return required(progress.get(id));
}

/** Nobody has approved the code of an open PR that is passed over. */
function needsFetching({ passOver, prs }: Unit): boolean {
  return !passOver || prs.every((pr) => pr.mergeCommit || !pr.fromFork || pr.named);
}
