// The steps of `run`, for several branches side by side, so that they share one fetch, one batch of picks and one push.

import { whenCalled } from "../../cli/scripts.ts";
import { writeCommits } from "../../git/commits.ts";
import { isLostRace } from "../../git/remote/push.ts";
import { applyPlan } from "../../port/apply/picks.ts";
import { planPorts } from "../../port/apply/plan.ts";
import type { PlanStep } from "../../port/apply/step.ts";
import { explainConflicts } from "../../port/causes/explain.ts";
import { withChecks } from "../../port/checks/checks.ts";
import { resolveConflicts, withStalls } from "../../port/conflicts/resolve.ts";
import { checkFixes } from "../../port/manual/continue.ts";
import type { Facts } from "../../port/observe/observe.ts";
import { observe, progressFor } from "../../port/observe/observe.ts";
import type { Progress } from "../../port/observe/progress.ts";
import { flagOutdatedPorts } from "../../port/publish/pr/outdated.ts";
import { forecast, publish } from "../../port/publish/publish.ts";
import { makeWayForPorts } from "../../port/publish/redo.ts";
import { inPortOrder } from "../../port/select/order.ts";
import type { Selection } from "../../port/select/select.ts";
import { markedConflictCommit } from "../../port/sources/marked-conflict.ts";
import { askAboutMerges } from "../../port/sources/merged.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type ReleasyError, required, rethrowUnless } from "../../system/errors.ts";
import { sideBySide, together } from "../../system/side-by-side.ts";
import { isOurTip } from "../../unit/entry.ts";
import type { Policy } from "../../unit/policy.ts";
import type { UnitResult } from "../../unit/result.ts";
import { inOrder, leftAloneResult } from "../../unit/result.ts";
import { hasFailedPick } from "../../unit/status.ts";
import type { Unit } from "../../unit/unit.ts";
import type { PickedPort, Work } from "../../unit/work.ts";
import { conflictsLast, NO_WORK } from "../../unit/work.ts";
import { newestFirst } from "../repo/labels.ts";
import type { Repository } from "../repo/repository.ts";
import { workspaceFor } from "../repo/repository.ts";
import { follow, followOrFinish, standingRequest } from "../wanted/follow.ts";
import type { Wanted } from "../wanted/wanted.ts";

const addPrerequisites = whenCalled(async () => (await import("../../deps/prerequisites.ts")).addPrerequisites);

/** One branch's part in a pass. `units` are those that the pass acts on, and `failure` is what ended it early. */
export type BranchPass = {
  workspace: Workspace;
  selection: Selection;
  units: Unit[];
  facts?: Facts;
  work: Work;
  results: UnitResult[];
  failure?: ReleasyError;
};

export type Observed = BranchPass & { facts: Facts };

/** With `local`, the clone's own port branches count too, as for a fix by hand. */
export async function observeBranches(
  repository: Repository,
  { wants, narrowed }: Pick<Wanted, "wants" | "narrowed">,
  { local = false } = {},
): Promise<BranchPass[]> {
  const byBase = Map.groupBy(wants, ({ base }) => base);
  const passes = newestFirst(byBase.keys()).map((base): BranchPass => {
    const own = required(byBase.get(base));
    const all = inPortOrder(own.map(({ unit }) => unit));
    const named = new Set(own.flatMap(({ unit, chosen }) => (chosen ? unit : [])));
    const chosen = all.filter((unit) => named.has(unit));
    return unobserved(repository, base, chosen, { all, narrowed });
  });
  const steps = passes.map(
    (pass) => () =>
      orFail(pass, async () => {
        pass.facts = await observe(pass.workspace, pass.selection, { earlier: repository.refs, originOnly: !local });
        if (!narrowed) pass.units = [...pass.units, ...pass.facts.leftovers];
      }),
  );
  // Asked now, this shares a request with the lists of PRs.
  const merges = (): Promise<unknown> =>
    askAboutMerges(
      { ...repository.project, repo: repository.repo },
      wants.flatMap(({ unit }) => unit.prs),
    ).catch((error) => rethrowUnless(error, "github"));
  await sideBySide([...steps, merges], (step) => step());
  return passes;
}

export function unobserved(
  repository: Repository,
  base: string,
  units: Unit[],
  { all = units, narrowed = true } = {},
): BranchPass {
  const selection = { all, chosen: units, narrowed, prerequisites: [], closed: [] };
  return { workspace: workspaceFor(repository, base), selection, units, work: NO_WORK, results: [] };
}

/** Makes each branch's picks and merges in the object store. */
export function pickBranches(repository: Repository, passes: BranchPass[], policy: Policy): Promise<void> {
  return eachBranch(passes, async (pass) => {
    const { workspace, facts, units } = pass;
    const isFixed = (unit: Unit): boolean => !policy.redo && hasFixOnOrigin(workspace, progressFor(facts, unit.id));
    const { fixed = [], rest = [] } = Object.groupBy(units, (unit) => (isFixed(unit) ? "fixed" : "rest"));
    const plan = planPorts(workspace, rest, facts, policy).map((step) => retryingDraft(workspace, facts, step));
    const work = await applyPlan(workspace, facts, plan, policy);
    const asked = (unit: Unit): boolean => !!standingRequest(repository, { unit, base: workspace.base })?.prerequisites;
    if (work.ports.some(({ unit, conflict }) => conflict && asked(unit)))
      await together("prerequisites", () =>
        addPrerequisites(workspace, facts, work, { selected: pass.selection.all, asked }),
      );
    if (!usesAgent(workspace, policy)) await holdConflicts(repository, work.ports);
    const fixes = fixed.length
      ? await checkFixes(
          workspace,
          facts,
          fixed.map(({ id }) => id),
          policy,
          false,
        )
      : NO_WORK;
    pass.work = {
      ports: [...work.ports, ...fixes.ports],
      merges: [...work.merges, ...fixes.merges],
      leftAlone: [...work.leftAlone, ...fixes.leftAlone],
    };
  });
}

function usesAgent({ dryRun }: Workspace, { resolves }: Policy): boolean {
  return resolves && !dryRun;
}

function hasFixOnOrigin({ state }: Workspace, { unit, branch, findings }: Progress): boolean {
  const entry = state.get(unit.id);
  if (entry?.status !== "conflict" || !hasFailedPick(entry) || !branch.remote) return false;
  // A slow pass can report a conflict after `continue` has published its fix.
  return !isOurTip(entry, branch.remote) || findings[0]?.standing.kind === "open";
}

/** A draft that nobody has worked on is picked again, since the base may have gained what it lacked. */
function retryingDraft({ state }: Workspace, facts: Facts, step: PlanStep): PlanStep {
  const { rebuildable, packed, branch } = progressFor(facts, step.unit.id);
  const isDraft = step.action === "merge" && rebuildable && hasFailedPick(state.get(step.unit.id));
  return isDraft ? { unit: packed.fresh, branch, action: "port" } : step;
}

/** A port that conflicts gets no branch, not even for the picks before the conflict, unless the settings ask for a draft. */
async function holdConflicts({ repo, settings }: Repository, ports: PickedPort[]): Promise<void> {
  const { drafts = [], held = [] } = Object.groupBy(
    ports.filter(({ kind, conflict }) => kind === "fresh" && conflict),
    ({ branch }) => (settings.on_conflict === "draft" && !branch.pr ? "drafts" : "held"),
  );
  for (const port of held) port.tip = port.start;
  const commits = drafts.map(({ picks, tip, conflict }) =>
    markedConflictCommit(required(picks[required(conflict).index]), tip, required(conflict)),
  );
  for (const [index, tip] of (await writeCommits(repo, commits)).entries()) required(drafts[index]).tip = tip;
}

/** The ports and conflicts that no earlier pass has told anyone of. */
export function newWork(passes: BranchPass[]): { unit: Unit; base: string }[] {
  return passes.flatMap(({ workspace: { state, base }, work }) =>
    work.ports.flatMap(({ unit, branch, conflict, start, tip }) => {
      const isNew = conflict ? state.get(unit.id)?.status !== "conflict" : tip !== start && !branch.remote;
      return isNew && !branch.pr ? { unit, base } : [];
    }),
  );
}

/** Pushes and opens PRs, or in a dry run says what would come of that. No branch's clean port waits for a conflict. */
export async function publishBranches(repository: Repository, passes: BranchPass[], policy: Policy): Promise<void> {
  const conflicts = new Map<BranchPass, Work>();
  const send = async (pass: Observed, work: Work): Promise<void> => {
    const { workspace, facts } = pass;
    const results = await (workspace.dryRun ? forecast : publish)(workspace, withChecks(workspace, facts, [work]));
    const isOpened = ({ id, pr_url }: UnitResult): boolean =>
      !workspace.dryRun &&
      !!pr_url &&
      work.ports.some(({ unit }) => unit.id === id) &&
      !progressFor(facts, id).pulls.some(({ url }) => url === pr_url);
    pass.results.push(...results.map((result) => (isOpened(result) ? { ...result, opened: true } : result)));
  };

  await eachBranch(passes, async (pass) => {
    const { workspace, facts, work, units } = pass;
    for (const { id } of units)
      if (facts.progress.has(id)) followOrFinish(repository, workspace.base, progressFor(facts, id));
    // A port that starts anew looked finished until now.
    for (const { unit, anew } of work.ports) if (anew) follow(repository, { unit, base: workspace.base });
    if (!workspace.dryRun) await makeWayForPorts(workspace, facts, work, policy);
    const [clean, conflicted] = conflictsLast(work);
    conflicts.set(pass, conflicted);
    await send(pass, clean);
  });
  const sendConflicts = async (pass: Observed): Promise<void> => {
    const { workspace, facts, selection, units } = pass;
    const explain = (): Promise<Work> =>
      explainConflicts(workspace, facts, required(conflicts.get(pass)), selection.all);
    const explained = await together("explain conflicts", explain);
    if (!usesAgent(workspace, policy)) await send(pass, withStalls(workspace, explained));
    else
      for await (const work of resolveConflicts(workspace, [explained], policy)) {
        await holdConflicts(repository, work.ports);
        await send(pass, work);
      }
    const ids = units.map(({ id }) => id);
    pass.results = inOrder(pass.results, ids);
    await flagOutdatedPorts(workspace, facts, ids);
  };
  // The agent has one checkout, so with it the branches take turns.
  for (const some of policy.resolves ? passes.map((pass) => [pass]) : [passes]) await eachBranch(some, sendConflicts);
}

/** Whether another pass has pushed one of these branches first. */
export function lostRace(passes: BranchPass[]): boolean {
  return passes.some(({ results }) =>
    results.some(({ outcome, detail = "" }) => outcome === "failed" && isLostRace(detail)),
  );
}

/** Gives the passes of a second try what the first try has achieved. */
export function keepAchievements(first: BranchPass[], second: BranchPass[]): BranchPass[] {
  for (const pass of second) {
    const earlier = first.find(({ workspace }) => workspace.base === pass.workspace.base)?.results ?? [];
    const done = (id: string): UnitResult | undefined =>
      earlier.find((one) => one.id === id && one.outcome !== "failed");
    pass.results = pass.results.map((result) => (result.outcome === "unchanged" && done(result.id)) || result);
  }
  return second;
}

/** Does a step for each branch that has not failed. */
export async function eachBranch(passes: BranchPass[], step: (pass: Observed) => Promise<void>): Promise<void> {
  await sideBySide(passes.filter(isObserved), (pass) => orFail(pass, () => step(pass)));
}

function isObserved(pass: BranchPass): pass is Observed {
  return !!pass.facts && !pass.failure;
}

async function orFail(pass: BranchPass, step: () => Promise<void>): Promise<void> {
  try {
    await step();
  } catch (error) {
    pass.failure = rethrowUnless(error, "git", "github", "refused", "not_found");
    const { message: reason, remedy } = pass.failure;
    pass.results = pass.units.map(
      (unit) =>
        pass.results.find(({ id, opened }) => id === unit.id && opened) ??
        leftAloneResult(pass.workspace, { id: unit.id, unit, outcome: "failed", reason, remedy }),
    );
  }
}
