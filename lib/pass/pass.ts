// The steps of a pass. Each takes all targets side by side, so that they share one fetch, one batch of picks and one push.
import { whenCalled } from "../cli/scripts.ts";
import { applyPlan } from "../port/apply/picks.ts";
import { planPorts, planRefresh } from "../port/apply/plan.ts";
import { planNextInSequence } from "../port/apply/sequence.ts";
import { checkFixes } from "../port/manual/continue.ts";
import type { Facts } from "../port/observe/observe.ts";
import { observeAndRecord, type Recorded } from "../port/record/record.ts";
import { askAboutMerges } from "../port/sources/merged.ts";
import type { Context } from "../project/workspace.ts";
import { type ReleasyError, required, rethrowUnless } from "../system/errors.ts";
import { sideBySide, together } from "../system/side-by-side.ts";
import { leftAloneResult, type UnitResult } from "../unit/result.ts";
import type { Target } from "../unit/selection.ts";
import type { Unit } from "../unit/unit.ts";
import { joinWork, NO_WORK, type OpenPort, type Work } from "../unit/work.ts";

const addPrerequisites = whenCalled(async () => (await import("../deps/prerequisites.ts")).addPrerequisites);

/** The units of one base that a command is about, and what came of them. Without `facts`, only the state was read. */
export type Ports = { workspace: Context & { base: string }; ids: string[]; results: UnitResult[]; facts?: Recorded };

/** One target's way through the steps. `failure` is what ended it early. With `open`, it only keeps those PRs current. */
export type Pass = Ports & Target & { work: Work; open?: OpenPort[]; failure?: ReleasyError };

export type Observed = Pass & { facts: Recorded };

export function passOf(target: Target): Pass {
  return { ...target, ids: target.selection.chosen.map(({ id }) => id), work: NO_WORK, results: [] };
}

/** Asks git and GitHub where each unit stands. */
export async function observeTargets(targets: Target[]): Promise<Pass[]> {
  const passes = targets.map(passOf);
  const steps = passes.map(
    (pass) => () =>
      orFail(pass, async () => {
        pass.facts = await observeAndRecord(pass);
        if (!pass.selection.narrowed) pass.ids.push(...leftoversToKeep(pass.facts));
      }),
  );
  // Asked now, this shares a request with the lists of PRs.
  const merges = targets.slice(0, 1).map(({ workspace }) => async () => {
    const prs = targets.flatMap(({ selection }) => selection.all.flatMap((unit) => unit.prs));
    await askAboutMerges(workspace, prs).catch((error) => rethrowUnless(error, "github"));
  });
  await sideBySide([...steps, ...merges], (step) => step());
  return passes;
}

/** The units that are no longer selected, whose open PRs still hold wanted sources or are to be closed. */
function leftoversToKeep({ leftovers, progress }: Facts): string[] {
  return leftovers.flatMap(({ id }) => {
    const { toClose, wanted, branch } = progress.get(id) ?? {};
    return toClose || (wanted && branch?.pr) ? id : [];
  });
}

/** Plans what to do with each unit, and makes the picks and merges in git's object store. */
export function pickPorts(passes: Pass[]): Promise<void> {
  return eachPass(passes, async (pass) => {
    const { workspace, facts, selection, ids, open } = pass;
    const { sequential } = workspace.policy;
    const plan = open
      ? planRefresh(open, facts)
      : sequential
        ? planNextInSequence(workspace, facts, selection)
        : planPorts(workspace, ids, facts);
    const work = await applyPlan(workspace, facts, plan);

    const asked = ({ id }: Unit): boolean => !!selection.withPrerequisites?.has(id);
    if (
      selection.narrowed
        ? selection.chosen.some(asked)
        : work.ports.some(({ unit, conflict }) => conflict && asked(unit))
    )
      await together("prerequisites", () =>
        addPrerequisites(workspace, facts, work, { selected: selection.all, asked }),
      );

    const fixed = plan.flatMap(({ action, unit }) => (action === "take fix" ? unit.id : []));
    const fixes = fixed.length ? await checkFixes(workspace, facts, fixed, false) : NO_WORK;
    const unreadable = selection.narrowed || open ? [] : (selection.unreadable ?? []);
    pass.work = joinWork(work, fixes, { leftAlone: unreadable.map((one) => ({ ...one, outcome: "failed" })) });
  });
}

/** Does a step for each pass that has not failed. */
export async function eachPass(passes: Pass[], step: (pass: Observed) => Promise<void>): Promise<void> {
  await sideBySide(passes.filter(isObserved), (pass) => orFail(pass, () => step(pass)));
}

/** For a command that cannot do without any of its targets. */
export function requireAll(passes: Pass[]): Observed[] {
  for (const { failure } of passes) if (failure) throw failure;
  return passes.filter(isObserved);
}

/** A project has one target, whose failure is the command's. */
export function onlyPass(passes: Pass[]): Observed {
  return required(requireAll(passes)[0]);
}

function isObserved(pass: Pass): pass is Observed {
  return !!pass.facts && !pass.failure;
}

/** A failure on one base fails that base's units, and the other bases go on. */
async function orFail(pass: Pass, step: () => Promise<void>): Promise<void> {
  try {
    await step();
  } catch (error) {
    pass.failure = rethrowUnless(error, "git", "github", "refused", "not_found");
    const { message: reason, remedy } = pass.failure;
    pass.results = pass.ids.map(
      (id) =>
        pass.results.find((result) => result.id === id && result.opened) ??
        leftAloneResult(pass.workspace, { id, unit: unitIn(pass, id), outcome: "failed", reason, remedy }),
    );
  }
}

export function unitIn({ facts, selection }: Ports & Partial<Pick<Target, "selection">>, id: string): Unit | undefined {
  return facts?.progress.get(id)?.unit ?? selection?.all.find((unit) => unit.id === id);
}
