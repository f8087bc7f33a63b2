// Gives each whole port its three checks, and keeps those of open ports current.
import { writeThrowaways } from "../../git/commits.ts";
import { commitsAhead, forkPointsOf } from "../../git/history.ts";
import { mergeInto } from "../../git/merge/merge.ts";
import type { Sha } from "../../git/repo.ts";
import type { CheckResults, Checks } from "../../project/schema/checks.ts";
import type { Workspace } from "../../project/workspace.ts";
import { required } from "../../system/errors.ts";
import { warnOnFailure } from "../../system/output/output.ts";
import { listSome, shortHash } from "../../system/text.ts";
import { isAlarming } from "../../unit/checks.ts";
import { hasFailedPick } from "../../unit/port-record.ts";
import type { Unit } from "../../unit/unit.ts";
import type { BaseMerge, PickedPort, UnitPick, Work } from "../../unit/work.ts";
import type { Facts } from "../observe/observe.ts";
import type { Fetched } from "../sources/fetch.ts";
import { picksFor } from "../sources/picks.ts";
import { followUps, readLaterChanges, sourceBranchesOf } from "./follow-ups.ts";
import { missingNames, type Picked } from "./missing-names.ts";
import { compareLines, differenceOf, gapsOfPorts } from "./same-changes.ts";

type Known = Fetched & Partial<Pick<Facts, "progress">>;

/** `before` is what was found for this very tip. With `picks`, they were made on the base's tip in this pass. */
type Subject = { work: PickedPort | BaseMerge; unit: Unit; before?: Checks; picks?: UnitPick[]; sources?: UnitPick[] };

/** Sets the `checks` of each whole port, and of each open one that has had them. A failure leaves them out, and says so. */
export async function checkWork(workspace: Workspace, known: Known, work: Work): Promise<void> {
  if (workspace.config.port_prs.checks === "off") return;
  const subjects = subjectsIn(workspace, known, work);
  const due = subjects.filter(({ work, unit, before }) => {
    work.checks = before;
    return !before || before.checked_for !== fingerprintOf(workspace, known, unit, before);
  });
  const what = `check ${listSome(due.map(({ unit }) => unit.id))}`;
  if (due.length) await warnOnFailure(what, () => check(workspace, known, due), "git", "rate_limit", "refused");
}

/** Asks GitHub what the checks of new clean ports will need, for a caller that has git to wait for meanwhile. */
export async function readAhead(workspace: Workspace, fetched: Fetched, ports: PickedPort[]): Promise<void> {
  const clean = ports.filter(({ kind, conflict, start, tip }) => kind === "fresh" && !conflict && tip !== start);
  // The checks meet any failure again, and report it.
  if (workspace.config.port_prs.checks !== "off")
    await Promise.allSettled([readLaterChanges(workspace, fetched, clean)]);
}

function subjectsIn({ state, base }: Workspace, { progress }: Known, { ports, merges }: Work): Subject[] {
  const earlier = (id: string, tip: Sha): Checks | undefined => {
    const { checks } = state.get(id) ?? {};
    return checks?.tip === tip ? checks : undefined;
  };
  /** A unit that is appended to lacks the parts that its branch has. */
  const whole = (unit: Unit): Unit => ({ ...unit, has: progress?.get(unit.id)?.packed.fresh.has });
  const made = ports.flatMap((port): Subject | [] => {
    const { unit, kind, start, tip, conflict, buildFailed, byHand, picks, sourcePicks: sources } = port;
    const isStuck = conflict || buildFailed || (kind === "existing" && hasFailedPick(state.get(unit.id)));
    if (isStuck || (kind === "fresh" && tip === start)) return [];
    if (kind === "fresh" && !byHand) return { work: port, unit, picks, sources };
    return { work: port, unit: whole(unit), before: earlier(unit.id, tip), sources };
  });
  const open = merges.flatMap((merge): Subject | [] => {
    const [entry, unit] = [state.get(merge.id), progress?.get(merge.id)?.packed.claimed];
    if (!entry?.checks || !unit || merge.base !== base || merge.conflicts.length || hasFailedPick(entry)) return [];
    return { work: merge, unit: whole(unit), before: earlier(merge.id, merge.tip) };
  });
  return [...made, ...open];
}

/** Equal for as long as the checks of a tip hold. What the base gains can only end an alarm. */
function fingerprintOf(workspace: Workspace, fetched: Fetched, unit: Unit, found: CheckResults): string {
  return shortHash(`${sourceBranchesOf(workspace, fetched, unit)} ${isAlarming(found) && fetched.baseTip}`);
}

async function check(workspace: Workspace, fetched: Fetched, subjects: Subject[]): Promise<void> {
  const toCompare = subjects.filter(({ before }) => !before || before.missing_names?.length || before.gaps?.length);
  const picked = await asPicked(workspace, fetched, toCompare);
  const spans = picked.map(({ from, tip, sources }) => ({ from, to: tip, picks: sources }));
  const held = subjects.map(({ unit, work, picks }) => ({
    unit,
    tip: work.tip,
    carried: picks?.map(({ source }) => source),
  }));
  const compared = await compareLines(workspace.repo, spans);
  const differing = picked.filter((_, at) => differenceOf(required(compared[at])));
  const lacked = await gapsOfPorts(
    workspace.repo,
    differing.map(({ from, tip, sources }) => ({ from, to: tip, picks: sources })),
  );
  const names = await missingNames(workspace, fetched.baseTip, picked);
  const later = await followUps(workspace, fetched, held);

  for (const [index, subject] of subjects.entries()) {
    const { work, unit, before } = subject;
    const at = picked.findIndex((one) => one.subject === subject);
    if (at < 0 && !before) continue;
    const difference = before ? before.difference : differenceOf(required(compared[at]));
    const [missing_names, follow_ups] = [names[at] ?? before?.missing_names, later[index]];
    const gaps = at < 0 ? before?.gaps : lacked[differing.indexOf(required(picked[at]))];
    work.checks = {
      same_changes: !difference,
      ...(gaps?.length && { gaps }),
      ...(difference && { difference }),
      ...(missing_names?.length && { missing_names }),
      ...(follow_ups?.length && { follow_ups }),
      tip: work.tip,
      checked_for: fingerprintOf(workspace, fetched, unit, { gaps, missing_names, follow_ups }),
    };
  }
}

/** Each port as one change, with the picks that it stands for. One whose sources cannot be told is left out. */
async function asPicked(
  workspace: Workspace,
  fetched: Fetched,
  subjects: Subject[],
): Promise<(Picked & { subject: Subject; sources: UnitPick[] })[]> {
  const older = subjects.filter(({ picks }) => !picks);
  const units = older.flatMap(({ unit, sources }) => (sources ? [] : unit));
  const allPicks = units.length ? await picksFor(workspace, fetched, units) : undefined;
  const spans = await spansOf(
    workspace,
    fetched.baseTip,
    older.map(({ work }) => work.tip),
  );
  return subjects.flatMap((subject) => {
    const { work, unit } = subject;
    const picks = subject.picks ?? subject.sources ?? allPicks?.get(unit);
    const span = subject.picks ? { from: work.start, tip: work.tip } : spans[older.indexOf(subject)];
    if (!span || !Array.isArray(picks) || picks.length === 0) return [];
    return { subject, unit, ...span, picks, sources: subject.sources ?? picks };
  });
}

/** What merging each branch would do to the base, or where that conflicts, what the branch has done since it left. */
async function spansOf(
  { repo }: Workspace,
  baseTip: Sha,
  tips: Sha[],
): Promise<({ from: Sha; tip: Sha } | undefined)[]> {
  if (tips.length === 0) return [];
  const ahead = await commitsAhead(repo, baseTip, tips);
  const forks = new Map(tips.map((tip) => [tip, forkPointsOf(ahead.get(tip) ?? [])]));
  const behind = tips.filter((tip) => forks.get(tip)?.length && !forks.get(tip)?.includes(baseTip));
  const merged = await mergeInto(repo, baseTip, behind);
  const commits = await writeThrowaways(
    repo,
    merged.map(({ tree }) => ({ tree, parents: [baseTip], message: "" })),
  );
  return tips.map((tip) => {
    const [at, [fork] = []] = [behind.indexOf(tip), forks.get(tip)];
    if (at < 0) return fork ? { from: baseTip, tip } : undefined;
    return merged[at]?.conflicts.length ? { from: required(fork), tip } : { from: baseTip, tip: required(commits[at]) };
  });
}
