// Finds the units that someone else has ported.
import { commitsBetween, type PickedCommit, picksSince } from "../../git/history.ts";
import type { Sha } from "../../git/repo.ts";
import { landedCommits } from "../../github/landed.ts";
import type { OpenHead } from "../../github/pull-lists.ts";
import { openHeadsInto } from "../../github/pull-lists.ts";
import type { PullRequest } from "../../github/pulls.ts";
import { findPullsByKey } from "../../github/pulls.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { portBranchName } from "../../unit/branch.ts";
import { isOurTip } from "../../unit/entry.ts";
import { record } from "../../unit/lifecycle.ts";
import type { Unit } from "../../unit/unit.ts";
import type { Fetched } from "../sources/fetch.ts";

/** How long before its source was merged a pick is still looked for. It keeps the walk short in an old repo. */
const LOOK_BACK_MS = 30 * 24 * 3600 * 1000;

/** The units that someone else's port could stand in for. */
export function maybeSuperseded({ config, state }: Workspace, units: Unit[]): Set<Unit> {
  const exempt = ({ id }: Unit): boolean => state.get(id)?.status === "reverted" || !!state.get(id)?.never_superseded;
  const merged = ({ prs }: Unit): boolean => prs.length > 0 && prs.every((pr) => pr.mergeCommit);
  return new Set(config.pr_policy.detect_superseded ? units.filter((unit) => merged(unit) && !exempt(unit)) : []);
}

/** Open PRs into the base. Those from forks do not count: anyone could open one to keep a fix off the branch. */
export async function readOtherOpenPrs({ github, origin, base }: Workspace, units: Set<Unit>): Promise<OpenHead[]> {
  return origin && units.size ? openHeadsInto(github, origin, base) : [];
}

/** By unit id, the base's commit or the URL of the open PR that has a pick of each of the unit's sources. */
export async function findOtherPorts(
  workspace: Workspace,
  { refs, baseTip }: Fetched,
  suspects: Set<Unit>,
  heads: OpenHead[],
): Promise<Map<string, string>> {
  const { repo, state, base, github } = workspace;
  const units = [...suspects];
  const found = new Map<string, string>();
  if (units.length === 0) return found;
  const firstNames = new Set(units.map(({ id }) => portBranchName(base, id)));
  const tracked = new Set([...state.entries.values()].flatMap(({ branch_name }) => branch_name ?? []));
  const isOurs = (branch: string): boolean =>
    tracked.has(branch) || firstNames.has(branch) || firstNames.has(branch.replace(/-\d+$/, ""));
  const tipOf = ({ branch }: OpenHead): Sha | [] => refs.remote.get(branch) ?? [];
  const otherPrs = heads.filter(({ branch }) => !isOurs(branch));
  // A PR that is stacked on an open port has that port's commits too.
  const openPorts = heads.filter(({ branch }) => isOurs(branch)).flatMap(tipOf);

  const mergeTimes = units.flatMap(({ prs }) => prs.map(({ mergedAt }) => Date.parse(required(mergedAt))));
  const since = new Date(Math.min(...mergeTimes) - LOOK_BACK_MS);
  const [inBase, inOtherPrs] = await Promise.all([
    picksSince(repo, since, [baseTip]),
    picksSince(repo, since, otherPrs.flatMap(tipOf), [baseTip, ...openPorts]),
  ]);
  const byTip = Map.groupBy(inOtherPrs, ({ tip }) => tip);
  const places = [
    { url: undefined, picks: bySource(inBase) },
    ...otherPrs.map(({ url, branch }) => ({ url, picks: bySource(byTip.get(refs.remote.get(branch) ?? "") ?? []) })),
  ].filter(({ picks }) => picks.size > 0);
  for (const unit of units) {
    for (const { url, picks } of places) {
      const last = await lastPickOf(workspace, unit, picks);
      if (!last) continue;
      found.set(unit.id, url ?? last);
      break;
    }
  }
  // A squash can drop the lines that showed a PR to be a port, so its being merged has to be asked for.
  const waiting = units.flatMap(({ id }): [string, string?][] =>
    found.has(id) ? [] : [[id, state.get(id)?.superseded_by]],
  );
  for (const [id, { mergeCommit }] of await findPullsByKey(github, waiting))
    if (mergeCommit) found.set(id, mergeCommit.sha);
  return found;
}

/** Marks the unit superseded, or brings it back if what superseded it is gone. `pull` is its own PR. */
export function recordOtherPort({ state }: Workspace, unit: Unit, by: string | undefined, pull?: PullRequest): void {
  const entry = state.get(unit.id);
  if (entry?.status === "merged") return;
  if (by && isOurTip(entry, by)) {
    // The unit's own branch, merged without its PR. If it has an open one, GitHub is about to say so.
    if (pull?.state !== "open") record(state, unit.id, { kind: "PR seen", state: "merged" });
  } else if (by) record(state, unit.id, { kind: "superseded", unit, by });
  else if (entry?.status === "superseded" && entry.superseded_by) {
    record(state, unit.id, { kind: "wanted again", pr: pull?.state });
  }
}

function bySource(picks: PickedCommit[]): Map<Sha, Sha> {
  return new Map(picks.map(({ source, commit }) => [source, commit]));
}

/** If `picks` hold all of the unit, the commit that ports the last of it. */
async function lastPickOf(workspace: Workspace, { prs }: Unit, picks: Map<Sha, Sha>): Promise<Sha | undefined> {
  const ends = prs.map((pr) => [required(pr.mergeCommit).sha, pr.headSha].find((sha) => picks.has(sha)));
  if (ends.includes(undefined)) return undefined;
  for (const [index, pr] of prs.entries()) {
    const whole = await commitsEndingIn(workspace, pr, required(ends[index]));
    if (whole.length === 0 || !whole.every((sha) => picks.has(sha))) return undefined;
  }
  return picks.get(required(ends.at(-1)));
}

/** A PR is ported from what it landed or from its own commits. Either way, the last commit alone may not be all of it. */
async function commitsEndingIn({ repo, github }: Workspace, pr: PullRequest, end: Sha): Promise<Sha[]> {
  const { sha, parentCount } = required(pr.mergeCommit);
  if (pr.commitCount === 1) return [end];
  if (end === sha) return (await landedCommits(github, [pr])).get(pr) ?? [];
  const own = parentCount > 1 ? await commitsBetween(repo, [`${sha}^`], [end], { merges: false }) : [];
  return own.map((commit) => commit.sha);
}
