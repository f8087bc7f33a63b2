// Carries out a plan in the object store. Nothing that a user can see changes.

import { type Commit, readCommits } from "../../git/commits.ts";
import { commitsAhead } from "../../git/history.ts";
import { filesWithMarkers } from "../../git/markers.ts";
import { pickSeries } from "../../git/pick.ts";
import type { Refs } from "../../git/refs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import { prKey } from "../../github/address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { progress, warn } from "../../system/output.ts";
import { plural } from "../../system/text.ts";
import type { Advice } from "../../unit/advice.ts";
import { isOurTip, sourceUrls } from "../../unit/entry.ts";
import type { Policy } from "../../unit/policy.ts";
import { hasFailedPick } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { LeftAlone, PickedPort, UnitPick, Work } from "../../unit/work.ts";
import { missingPicks, trailedPrs } from "../sources/already-picked.ts";
import type { Fetched } from "../sources/fetch.ts";
import { picksFor } from "../sources/picks.ts";
import { takeFromCache } from "./cache.ts";
import { mergeBases } from "./merges.ts";
import type { PlanStep } from "./plan.ts";

export async function applyPlan(
  workspace: Workspace,
  fetched: Fetched,
  plan: PlanStep[],
  policy: Policy,
): Promise<Work> {
  const { ports, refused } = await preparePorts(workspace, fetched, plan);
  await makePicks(workspace.repo, fetched.refs, ports, (count) => progress(`Picking ${plural(count, "unit")}`));
  await keepEqualCommits(workspace, ports);

  const open = plan.filter((step) => step.action === "merge" || (step.action === "publish" && step.merge));
  // Only for its warning.
  for (const { unit } of open) asRecorded(workspace, unit);
  const targets = open.map(({ unit, branch }) => ({ id: unit.id, branch }));
  const { merges, leftAlone } = await mergeBases(workspace, fetched.refs, targets, policy);
  return { ports, merges, leftAlone: [...plan.flatMap(asLeftAlone), ...refused, ...leftAlone] };
}

function asLeftAlone(step: PlanStep): LeftAlone[] {
  const named = { id: step.unit.id, unit: step.unit };
  if (step.action === "block") return [{ ...named, outcome: "blocked", unmet: step.unmet }];
  if (step.action !== "nothing" && step.action !== "refuse") return [];
  return [
    { ...named, reason: step.reason, remedy: step.remedy, outcome: step.action === "refuse" ? "failed" : undefined },
  ];
}

/** A step with the commit that it starts from. With `check`, that is someone else's, and about to get a PR that is ready. */
type Start = { step: PlanStep; start: Sha; check: boolean };

/** Gives each step that makes a port its starting commit and its picks. */
async function preparePorts(
  workspace: Workspace,
  fetched: Fetched,
  plan: PlanStep[],
): Promise<{ ports: PickedPort[]; refused: LeftAlone[] }> {
  const { baseTip } = fetched;
  const starts = plan.flatMap((step) => startOf(workspace, baseTip, step) ?? []);
  const needPicks = starts.filter(({ step, check }) => step.action !== "publish" || check);
  const units = needPicks.map(({ step }) => step.unit);
  const tips = needPicks.filter(({ step }) => step.action !== "port").map(({ start }) => start);
  const allPicks = await picksFor(workspace, fetched, units);
  const ahead = await commitsAhead(workspace.repo, baseTip, tips);

  const ports: PickedPort[] = [];
  const refused: LeftAlone[] = [];
  for (const one of starts) {
    const { unit } = one.step;
    const picks = allPicks.get(unit) ?? [];
    const made = Array.isArray(picks)
      ? await preparePort(workspace, baseTip, one, picks, ahead.get(one.start) ?? [])
      : { reason: picks.message, remedy: picks.remedy };
    if (!("kind" in made)) refused.push({ id: unit.id, unit, ...made, outcome: "failed" });
    else ports.push(made);
  }
  return { ports, refused };
}

function startOf({ state }: Workspace, baseTip: Sha, step: PlanStep): Start | undefined {
  if (step.action === "port") return { step, start: baseTip, check: false };
  if (step.action !== "append" && step.action !== "publish") return undefined;
  const { unit, branch } = step;
  const entry = state.get(unit.id);
  const start = step.action === "publish" ? step.tip : required(branch.remote ?? branch.local);
  return { step, start, check: !isOurTip(entry, start) && (!branch.pr || hasFailedPick(entry)) };
}

/** `commits` are those that `start` has and the base has not. */
async function preparePort(
  workspace: Workspace,
  baseTip: Sha,
  { step: { unit, branch, action }, start, check }: Start,
  picks: UnitPick[],
  commits: Commit[],
): Promise<PickedPort | Advice> {
  const port = { unit, branch, start, tip: start };
  if (action === "port") return { ...port, kind: "fresh", picks };

  const sources = picks.map(({ commit }) => commit.sha);
  const marked = check ? await filesWithMarkers(workspace.repo, baseTip, start, sources) : [];
  const reason = `${branch.name} has conflict markers in ${marked.join(", ")}`;
  if (marked.length) return { reason, remedy: "Remove them and commit." };
  if (action === "append") {
    const listed = new Set(unit.prs.map(prKey));
    const stranger = trailedPrs(commits).find((key) => !listed.has(key));
    if (!stranger) return { ...port, kind: "append", picks: missingPicks(workspace, unit, picks, start, commits) };
    warn(`${unit.id}: ${branch.name} carries ${stranger}, which the group does not list, so nothing is appended`);
  }
  if (check && commits.length === 0) {
    return { reason: `${branch.name} has no commit of its own`, remedy: "Delete that branch." };
  }
  return { ...port, unit: asRecorded(workspace, unit), kind: "existing", picks: [] };
}

/** Moves each port's `tip` along its picks in one batch, or to the commits that the cache holds for it. */
export async function makePicks(
  repo: Repo,
  refs: Refs,
  ports: PickedPort[],
  onStart?: (count: number) => void,
): Promise<void> {
  const taken = new Set(await takeFromCache(repo, refs, ports));
  const toPick = ports.filter((port) => port.picks.length > 0 && !taken.has(port));
  if (toPick.length) onStart?.(toPick.length);
  const series = toPick.map(({ start, picks }) => ({ onto: start, picks }));
  const picked = await pickSeries(repo, series);
  for (const [index, port] of toPick.entries()) Object.assign(port, picked[index]);
}

/** A rebuild that comes out as the branch already is keeps the old commits, so that a rerun pushes nothing. */
async function keepEqualCommits({ repo, state }: Workspace, ports: PickedPort[]): Promise<void> {
  const rebuilt = ports.flatMap((port) => {
    const entry = state.get(port.unit.id);
    const old = port.branch.local ?? port.branch.remote;
    const comparable = port.kind === "fresh" && entry?.built_on === port.start && entry.status !== "build_failed";
    return comparable && old && old === entry.branch_tip ? [{ port, old }] : [];
  });
  const pairs = rebuilt.flatMap(({ port, old }) => [port.tip, old]);
  const commits = await readCommits(repo, pairs);
  for (const [index, { port, old }] of rebuilt.entries()) {
    if (commits[2 * index]?.tree === commits[2 * index + 1]?.tree) port.tip = old;
  }
}

/** The unit without the PRs that it gained after its branch was built, which get a warning. */
export function asRecorded({ state }: Workspace, unit: Unit): Unit {
  const recorded = new Set(sourceUrls(state.get(unit.id)).map(prKey));
  const prs = unit.prs.filter((pr) => recorded.has(prKey(pr)));
  const added = unit.prs.filter((pr) => !prs.includes(pr)).map(({ url }) => url);
  if (recorded.size && added.length) {
    warn(`${unit.id}: its branch lacks ${added.join(", ")}; set if_exists: append on the group to add to it`);
  }
  return prs.length ? { ...unit, prs } : unit;
}
