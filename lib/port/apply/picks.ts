// Carries out a plan in the object store. Nothing that a user can see changes.
import { type Commit, readCommits } from "../../git/commits.ts";
import { commitsAhead } from "../../git/history.ts";
import { filesWithMarkers } from "../../git/merge/markers.ts";
import { mergeInto } from "../../git/merge/merge.ts";
import { pickSeries } from "../../git/merge/pick.ts";
import type { Refs } from "../../git/refs.ts";
import type { Repo, Sha } from "../../git/repo.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { progress, warn } from "../../system/output/output.ts";
import { plural } from "../../system/text.ts";
import type { Advice } from "../../unit/advice.ts";
import { hasFailedPick, isOurTip, type PortRecord } from "../../unit/port-record.ts";
import type { Unit } from "../../unit/unit.ts";
import type { LeftAlone, PickedPort, UnitPick, Work } from "../../unit/work.ts";
import { readAhead } from "../checks/checks.ts";
import type { Facts } from "../observe/observe.ts";
import { missingPicks } from "../sources/already-picked.ts";
import { picksFor } from "../sources/picks.ts";
import { mergeBases } from "./merges.ts";
import { compareWithSources } from "./notes.ts";
import { takePrepared } from "./prepared.ts";
import { reuseNewerPorts } from "./reuse.ts";
import type { PlanStep } from "./step.ts";

export async function applyPlan(workspace: Workspace, facts: Facts, given: PlanStep[]): Promise<Work> {
  const plan = await followNewerPorts(workspace, facts, given);
  const { ports, refused } = await preparePorts(workspace, facts, plan);
  await makePicks(workspace.repo, facts.refs, ports, (count) => progress(`Picking ${plural(count, "unit")}`));
  await Promise.all([readAhead(workspace, facts, ports), completePorts(workspace, facts, ports)]);

  // A port that adds no commit to its open PR has the base merged in like any other.
  const asItIs = ports.filter(({ branch, tip, kind }) => branch.pr && tip === branch.remote && kind !== "fresh");
  const open = [...plan.filter(({ action }) => action === "merge"), ...asItIs.filter(({ conflict }) => !conflict)];
  const targets = open.map(({ unit, branch }) => ({ id: unit.id, branch }));
  const { merges, leftAlone } = await mergeBases(workspace, facts, targets);
  await findBaseConflicts(
    workspace,
    facts,
    ports.filter((port) => !asItIs.includes(port)),
  );
  return { ports, merges, leftAlone: [...plan.flatMap(asLeftAlone), ...refused, ...leftAlone] };
}

async function completePorts(workspace: Workspace, facts: Facts, ports: PickedPort[]): Promise<void> {
  await reuseNewerPorts(workspace, facts, ports);
  await keepEqualCommits(workspace.repo, facts, ports);
  await compareWithSources(workspace.repo, ports);
}

/** An open port that was picked from a newer branch's is rebuilt once that has changed, as after a review there. */
async function followNewerPorts(workspace: Workspace, facts: Facts, plan: PlanStep[]): Promise<PlanStep[]> {
  const { repo } = workspace;
  const again = plan.flatMap((step): PlanStep[] =>
    step.action === "merge" && step.reused ? [{ unit: step.reused, branch: step.branch, action: "port" }] : [],
  );
  if (again.length === 0) return plan;
  const { ports } = await preparePorts(workspace, facts, again);
  await makePicks(repo, facts.refs, ports);
  await reuseNewerPorts(workspace, facts, ports);
  const remoteTips = ports.map(({ branch }) => required(branch.remote));
  const asTheyAre = await mergeInto(repo, facts.baseTip, remoteTips);
  const asTheyWouldBe = await readCommits(
    repo,
    ports.map(({ tip }) => tip),
  );
  return plan.map((step) => {
    const index = ports.findIndex(({ unit }) => unit.id === step.unit.id);
    const [port, from] = [ports[index], recordOf(facts, step.unit).picked_from];
    if (!port || asTheyAre[index]?.tree === asTheyWouldBe[index]?.tree) return step;
    if (port.pickedFrom)
      return { unit: port.unit, branch: port.branch, action: "port", because: `${from} has changed` };
    warn(
      `${port.unit.id} was picked from ${from}, which was closed or reverted, or no longer applies; review it on its own`,
    );
    return step;
  });
}

function asLeftAlone(step: PlanStep): LeftAlone[] {
  const named = { id: step.unit.id, unit: step.unit };
  if (step.action === "block")
    return [{ ...named, outcome: "blocked", unmet: step.unmet, reason: step.reason, remedy: step.remedy }];
  if (step.action !== "nothing" && step.action !== "refuse") return [];
  return [
    { ...named, reason: step.reason, remedy: step.remedy, outcome: step.action === "refuse" ? "failed" : step.outcome },
  ];
}

/** A branch that was not made on the base's present tip may conflict with it. */
async function findBaseConflicts({ repo, config }: Workspace, { baseTip }: Facts, ports: PickedPort[]): Promise<void> {
  const older = ports.filter(({ kind, conflict, branch }) => config.push && branch.pr && kind !== "fresh" && !conflict);
  const tips = older.map(({ tip }) => tip);
  const merged = await mergeInto(repo, baseTip, tips);
  for (const [index, port] of older.entries()) port.baseConflicts = merged[index]?.conflicts;
}

/** A step with the commit that it starts from. With `check`, that is someone else's, and about to get a PR that is ready. */
type Start = { step: PlanStep; start: Sha; check: boolean };

/** Gives each step that makes a port its starting commit and its picks. */
async function preparePorts(
  workspace: Workspace,
  facts: Facts,
  plan: PlanStep[],
): Promise<{ ports: PickedPort[]; refused: LeftAlone[] }> {
  const { baseTip } = facts;
  const starts = plan.flatMap((step) => startOf(facts, step) ?? []);
  const needPicks = starts.filter(({ step, check }) => step.action !== "publish" || check);
  const units = needPicks.map(({ step }) => step.unit);
  const tips = needPicks.filter(({ step }) => step.action !== "port").map(({ start }) => start);
  const allPicks = await picksFor(workspace, facts, units);
  const ahead = await commitsAhead(workspace.repo, baseTip, tips);

  const ports: PickedPort[] = [];
  const refused: LeftAlone[] = [];
  for (const one of starts) {
    const { unit } = one.step;
    const picks = allPicks.get(unit) ?? [];
    const made = Array.isArray(picks)
      ? await preparePort(workspace, facts, one, picks, ahead.get(one.start) ?? [])
      : { reason: picks.message, remedy: picks.remedy };
    if (!("kind" in made)) refused.push({ id: unit.id, unit, ...made, outcome: "failed" });
    else ports.push(made);
  }
  return { ports, refused };
}

function startOf(facts: Facts, step: PlanStep): Start | undefined {
  if (step.action === "port") return { step, start: facts.baseTip, check: false };
  if (step.action !== "append" && step.action !== "publish") return undefined;
  const { unit, branch } = step;
  const record = recordOf(facts, unit);
  const start = step.action === "publish" ? step.tip : required(branch.remote ?? branch.local);
  return { step, start, check: !isOurTip(record, start) && (!branch.pr || hasFailedPick(record)) };
}

/** `commits` are those that `start` has and the base has not. */
async function preparePort(
  workspace: Workspace,
  facts: Facts,
  { step, start, check }: Start,
  picks: UnitPick[],
  commits: Commit[],
): Promise<PickedPort | Advice> {
  const { unit, branch, action } = step;
  const port = { unit, branch, start, tip: start };
  if (step.action === "port") {
    const anew = step.anew?.map(({ source, standing }) => ({
      keys: source.keys,
      landed: !standing.has.lacking && (standing.kind === "landed" || standing.kind === "reverted"),
      lacking: standing.has.lacking,
    }));
    return { ...port, kind: "fresh", picks, because: step.because, anew };
  }

  const sources = picks.map(({ commit }) => commit.sha);
  const marked = check ? await filesWithMarkers(workspace.repo, facts.baseTip, start, sources) : [];
  const reason = `${branch.name} has conflict markers in ${marked.join(", ")}`;
  if (marked.length) return { reason, remedy: "Remove them and commit." };
  if (check && commits.length === 0 && unit.ifExists !== "append") {
    return { reason: `${branch.name} has no commit of its own`, remedy: "Delete that branch." };
  }
  if (action !== "append") return { ...port, kind: "existing", picks: [] };
  const missing = missingPicks(workspace, unit, picks, { tip: start, commits }, recordOf(facts, unit).hand_picks);
  return { ...port, kind: "append", picks: missing };
}

/** Moves each port's `tip` along its picks in one batch, or to the commits that the cache holds for it. */
export async function makePicks(
  repo: Repo,
  refs: Refs,
  ports: PickedPort[],
  onStart?: (count: number) => void,
): Promise<void> {
  const taken = new Set(await takePrepared(repo, refs, ports));
  const toPick = ports.filter((port) => port.picks.length > 0 && !taken.has(port));
  if (toPick.length) onStart?.(toPick.length);
  const series = toPick.map(({ start, picks }) => ({ onto: start, picks }));
  const picked = await pickSeries(repo, series);
  for (const [index, port] of toPick.entries()) Object.assign(port, picked[index]);
}

/** A rebuild that comes out as the branch already is keeps the old commits, so that a rerun pushes nothing. */
async function keepEqualCommits(repo: Repo, facts: Facts, ports: PickedPort[]): Promise<void> {
  const rebuilt = ports.flatMap((port) => {
    const { built_on, branch_tip } = recordOf(facts, port.unit);
    const old = port.branch.local ?? port.branch.remote;
    const comparable = port.kind === "fresh" && built_on === port.start && !port.branch.red;
    return comparable && old && old === branch_tip ? [{ port, old }] : [];
  });
  const pairs = rebuilt.flatMap(({ port, old }) => [port.tip, old]);
  const commits = await readCommits(repo, pairs);
  for (const [index, { port, old }] of rebuilt.entries()) {
    const [now, before] = [commits[2 * index], commits[2 * index + 1]];
    // An outdated port may have the right tree under the wrong names.
    if (now?.tree === before?.tree && !port.because) port.tip = old;
  }
}

/** A PR that is no port of ours has no progress, and no record. */
function recordOf({ progress }: Facts, { id }: Unit): PortRecord {
  return progress.get(id)?.record ?? {};
}
