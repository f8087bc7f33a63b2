// The last steps of a pass: each port is checked, each conflict traced or given to the agent, and all is published.
import { writeCommits } from "../git/commits.ts";
import { isLostRace } from "../git/remote/push.ts";
import { explainConflicts } from "../port/causes/explain.ts";
import { checkWork } from "../port/checks/checks.ts";
import { resolveConflicts, withStalls } from "../port/conflicts/resolve.ts";
import { progressFor } from "../port/observe/observe.ts";
import { gitCommandsFor } from "../port/publish/git-commands.ts";
import { flagOutdatedPorts } from "../port/publish/pr/outdated.ts";
import { forecast, publish } from "../port/publish/publish.ts";
import { makeWayForPorts } from "../port/publish/redo.ts";
import { markedConflictCommit } from "../port/sources/marked-conflict.ts";
import { State } from "../project/state/state.ts";
import type { Workspace } from "../project/workspace.ts";
import { required } from "../system/errors.ts";
import { note } from "../system/output/output.ts";
import { together } from "../system/side-by-side.ts";
import { inOrder, type UnitResult } from "../unit/result.ts";
import type { Target } from "../unit/selection.ts";
import { conflictsLast, type Work } from "../unit/work.ts";
import { eachPass, type Observed, observeTargets, type Pass, pickPorts } from "./pass.ts";

/** What `publishPorts` would report. It writes nothing and starts no agent. */
export function forecastPorts(passes: Pass[]): Promise<void> {
  return cleanFirst(passes, async (pass, work) => {
    const { workspace, facts } = pass;
    const held = await holdConflicts(workspace, withStalls(workspace, work));
    await checkWork(workspace, facts, held);
    pass.results.push(...forecast(workspace, held));
  });
}

/** Pushes the ports, and opens or updates their PRs. */
export async function publishPorts(passes: Pass[]): Promise<void> {
  await publishOnce(passes);
  const beaten = passes.filter(
    ({ workspace, results }) =>
      workspace.policy.retriesLostPush &&
      results.some(({ outcome, detail = "" }) => outcome === "failed" && isLostRace(detail)),
  );
  if (beaten.length === 0) return;

  note("Another pass has pushed some of these ports meanwhile; looking again.");
  const again = await observeTargets(beaten.map(afresh));
  await pickPorts(again);
  await publishOnce(again);
  for (const [index, first] of beaten.entries()) {
    const second = required(again[index]);
    const achieved = (id: string): UnitResult | undefined =>
      first.results.find((one) => one.id === id && one.outcome !== "failed");
    const results = second.results.map((result) => (result.outcome === "unchanged" && achieved(result.id)) || result);
    Object.assign(first, second, { results });
  }
}

async function publishOnce(passes: Pass[]): Promise<void> {
  await eachPass(passes, ({ workspace, facts, work }) => makeWayForPorts(workspace, facts, work));
  await cleanFirst(passes, async (pass, work) => {
    const { workspace, facts, selection } = pass;
    for await (const resolved of resolveConflicts(workspace, work, selection.all)) {
      const held = await holdConflicts(workspace, resolved);
      await checkWork(workspace, facts, held);
      const results = await publish(workspace, held);
      const isOpened = ({ id, pr_url }: UnitResult): boolean =>
        !!pr_url &&
        held.ports.some(({ unit }) => unit.id === id) &&
        !progressFor(facts, id).pulls.some(({ url }) => url === pr_url);
      for (const result of results) {
        const isFixable = workspace.config.push && result.status === "conflict";
        const git_commands = isFixable ? await gitCommandsFor(facts, result.id) : undefined;
        pass.results.push({ ...result, git_commands, opened: isOpened(result) || undefined });
      }
    }
  });
}

/** Sends the clean work of all passes, and only then traces their conflicts, so that no clean port waits for one. */
async function cleanFirst(passes: Pass[], send: (pass: Observed, work: Work) => Promise<void>): Promise<void> {
  await eachPass(passes, (pass) => send(pass, conflictsLast(pass.work)[0]));
  const sendConflicts = async (pass: Observed): Promise<void> => {
    const { workspace, facts, selection, ids } = pass;
    const [, work] = conflictsLast(pass.work);
    if (work.ports.length + work.merges.length)
      await send(
        pass,
        await together("explain conflicts", () => explainConflicts(workspace, facts, work, selection.all)),
      );
    pass.results = inOrder(pass.results, ids);
    await flagOutdatedPorts(workspace, facts, ids);
  };
  // The agent has one checkout, so with it the bases take turns.
  const takeTurns = passes.some(({ workspace }) => workspace.policy.resolves);
  for (const some of takeTurns ? passes.map((pass) => [pass]) : [passes]) await eachPass(some, sendConflicts);
}

/** Gives each new port that conflicts the tip that `onConflict` asks for. */
async function holdConflicts({ repo, policy }: Workspace, work: Work): Promise<Work> {
  if (policy.onConflict === "earlier picks") return work;
  const { drafts = [], held = [] } = Object.groupBy(
    work.ports.filter(({ kind, conflict }) => kind === "fresh" && conflict),
    ({ branch }) => (policy.onConflict === "draft" && !branch.pr ? "drafts" : "held"),
  );
  for (const port of held) port.tip = port.start;
  const commits = drafts.map(({ picks, tip, conflict }) =>
    markedConflictCommit(required(picks[required(conflict).index]), tip, required(conflict)),
  );
  for (const [index, tip] of (await writeCommits(repo, commits)).entries()) required(drafts[index]).tip = tip;
  return work;
}

/** The target as a new command would find it: its entries are worked out anew, after another fetch. */
function afresh({ workspace, selection, scope }: Pass): Target {
  const state = Object.assign(new State(undefined, false, workspace.state.decisions), { home: workspace.state.home });
  const policy = { ...workspace.policy, redo: undefined, portsRest: false };
  return { workspace: { ...workspace, state, policy }, selection, scope: { ...scope, earlier: undefined } };
}
