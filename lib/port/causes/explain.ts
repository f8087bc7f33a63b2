// Explains the conflicts of a pass, all together, once its clean ports are out.
import { type Commit, readCommits } from "../../git/commits.ts";
import { readRefs } from "../../git/refs.ts";
import type { Sha } from "../../git/repo.ts";
import { parsePrUrl, prKey, type RepoAddress } from "../../github/address.ts";
import { findPulls } from "../../github/pulls/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required, rethrowIfInterrupted } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { progress, warn, warnOnFailure } from "../../system/output/output.ts";
import { plural } from "../../system/text.ts";
import { type Cause, causeLine, causesIn } from "../../unit/causes.ts";
import type { Trace } from "../../unit/keys.ts";
import { isGivenUp } from "../../unit/status.ts";
import { type Unit, unitOf } from "../../unit/unit.ts";
import { hashOfInputs, type PickedPort, type Work } from "../../unit/work.ts";
import { type Fetched, fetchedAt } from "../sources/fetch.ts";
import { landedAmong } from "../standing/arrived.ts";
import { claimedAmong, readClaims } from "../standing/base/claims.ts";
import { commitsBehind } from "./causes.ts";
import { historyOf } from "./history.ts";
import { urlsOf } from "./pulls.ts";
import { type Conflict, Tracer } from "./trace.ts";

type Base = Pick<Fetched, "baseTip">;

/** Gives each conflicted port its causes. The same conflict is traced once, and a failure costs nothing but the causes. */
export async function explainConflicts(workspace: Workspace, base: Base, work: Work, selected: Unit[]): Promise<Work> {
  const { state } = workspace;
  // Causes are sought from the base, also for a port whose picks go onto its branch.
  const subjectOf = (port: PickedPort): string => hashOfInputs({ ...port, start: base.baseTip });
  const untraced = work.ports.filter((port) => {
    const { causes, traced_for } = state.get(port.unit.id) ?? {};
    return port.conflict && !(causes && traced_for === subjectOf(port));
  });
  if (untraced.length) progress(`Tracing ${plural(untraced.length, "conflict")}`);
  const conflicts = untraced.map((port) => traceableOf(workspace, port));
  const traced = await causesOf(workspace, base, conflicts, selected).catch((thrown: unknown) => {
    warn(`the conflicts were not traced to missing PRs: ${rethrowIfInterrupted(thrown).message}`);
    return undefined;
  });

  const holders = new Map(selected.flatMap(({ id, prs }) => prs.map((pr) => [prKey(pr), id] as const)));
  const queued = (prereq_url: string): NonNullable<Trace["queued_prereq_units"]> => {
    const queued_in = holders.get(prKey(prereq_url));
    if (!queued_in) return [];
    // It is selected, so `pr add` would not help, but there may be no port to wait for.
    return [isGivenUp(state.get(queued_in)?.status) ? { prereq_url } : { prereq_url, queued_in }];
  };
  const ports = work.ports.map((port) => {
    const at = untraced.indexOf(port);
    const causes = at < 0 ? causesIn(state.get(port.unit.id)) : traced?.[at];
    if (!port.conflict || !causes) return port;
    const { source = [], base: own = [] } = Object.groupBy(causes, ({ side }) => side);
    const likely_missing_prs = unique(source.flatMap(({ url = "" }) => (parsePrUrl(url) ? url : [])));
    const trace = {
      causes: causes.map(causeLine),
      likely_missing_prs,
      conflicting_base_commits: own.map(({ commit }) => commit),
      queued_prereq_units: likely_missing_prs.flatMap(queued),
      traced_for: subjectOf(port),
    };
    return { ...port, trace };
  });
  return { ...work, ports };
}

/** `own` are the port's sources, and `home` is the repo that the failed one is from. */
export type Traceable = Conflict & { own: Set<Sha>; home: RepoAddress | undefined };

function traceableOf({ origin }: Workspace, { unit, picks, start, conflict }: PickedPort): Traceable {
  const { index, files } = required(conflict);
  const { commit, step } = required(picks[index]);
  return {
    commit,
    onto: start,
    files,
    own: new Set(picks.map(({ source }) => source)),
    home: unit.prs[step] ?? origin,
  };
}

/** `selected` units save asking GitHub which PR brought their commits. */
export async function causesOf(
  workspace: Workspace,
  { baseTip }: Base,
  conflicts: Traceable[],
  selected: Unit[] = [],
): Promise<Cause[][]> {
  if (conflicts.length === 0) return [];
  const { repo, origin } = workspace;
  const history = historyOf(repo, baseTip);
  const [claims] = await Promise.all([
    readClaims(workspace, baseTip),
    history.include(conflicts.map(({ commit }) => commit.sha)),
  ]);
  const context = { tracer: new Tracer(repo, history), history, claims };

  const found = await Promise.all(
    conflicts.map(async (conflict) => {
      const { source, base } = await commitsBehind(context, conflict, conflict.own);
      return [
        ...source.map((sha) => ({ commit: sha, side: "source" as const, home: conflict.home })),
        ...base.map((sha) => ({ commit: sha, side: "base" as const, home: origin })),
      ];
    }),
  );

  const urls = new Map<Sha | undefined, string | undefined>(
    selected.flatMap(({ prs }) => prs.map(({ mergeCommit, url }) => [mergeCommit?.sha, url])),
  );
  const unknown = found.flat().filter(({ commit }) => !urls.has(commit));
  for (const [index, url] of (await urlsOf(workspace, unknown)).entries()) urls.set(unknown[index]?.commit, url);
  const lacked = unique(found.flat().flatMap(({ commit, side }) => (side === "source" ? commit : [])));
  const oldestFirst = lacked.sort((one, other) => history.generation(one) - history.generation(other));
  const landed = await landedPulls(workspace, baseTip, await readCommits(repo, oldestFirst), urls);
  return found.map((own) =>
    own.flatMap(({ commit, side }) => {
      const url = urls.get(commit);
      return side === "source" && url && landed.has(prKey(url)) ? [] : { commit, ...(url && { url }), side };
    }),
  );
}

/** By `prKey`, those of the commits' PRs that have landed by a port whose commits do not name them. */
async function landedPulls(
  workspace: Workspace,
  baseTip: Sha,
  commits: Commit[],
  urls: Map<Sha | undefined, string | undefined>,
): Promise<Set<string>> {
  const merged = commits.flatMap((commit) => {
    const pr = parsePrUrl(urls.get(commit.sha) ?? "");
    return pr ? { pr, commit } : [];
  });
  const ask = async (): Promise<Set<Unit>> => {
    const pulls = await findPulls(workspace.github, await claimedAmong(workspace, baseTip, merged));
    const units = [...pulls.values()].map((pull) => unitOf(pull, workspace.origin));
    return units.length ? landedAmong(workspace, fetchedAt(await readRefs(workspace.repo), baseTip), units) : new Set();
  };
  const landed = await warnOnFailure("tell which causes have landed", ask, "rate_limit", "token");
  return new Set([...(landed ?? [])].flatMap(({ prs }) => prs.map(prKey)));
}
