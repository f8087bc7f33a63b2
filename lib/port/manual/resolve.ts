// `resolve`: puts the user's checkout in the middle of a conflict, and takes it out again.
import { lockClone, requireIdleCheckout } from "../../checkout/lock.ts";
import { endResolving, type Resolving, readResolving, saveResolving } from "../../checkout/resolving.ts";
import type { Report } from "../../cli/command.ts";
import { subjectOf } from "../../git/commits.ts";
import { checkoutAt, openRepo } from "../../git/open.ts";
import { backUp, moveBranch, readRefs, updateRefs } from "../../git/refs.ts";
import { readHead } from "../../git/worktree/worktree.ts";
import { sameRemote } from "../../github/address.ts";
import { gitIn } from "../../project/environment.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fail, required } from "../../system/errors.ts";
import { invocation } from "../../system/invocation.ts";
import { paint } from "../../system/output/output.ts";
import { wrapped } from "../../system/output/wrap.ts";
import { oneLine } from "../../system/text.ts";
import { adviceFor, commandsFor } from "../../unit/advice.ts";
import { statusName } from "../../unit/status.ts";
import type { Facts } from "../observe/observe.ts";
import { track } from "../record/record.ts";
import { picksFor } from "../sources/picks.ts";
import { enterConflict, leaveBranch, openConflictOf } from "./checkout.ts";
import { reasonNotToFix } from "./continue.ts";
import { type FixProgress, type ManualFix, manualFixOf, pickRemaining } from "./fix.ts";

/** How far the unit gets, up to the pick or merge that stops it. */
export async function findConflict(
  workspace: Workspace,
  facts: Facts,
  id: string,
): Promise<{ fix: ManualFix; progress: FixProgress }> {
  const { state } = workspace;
  const found = facts.progress.get(id);
  // No earlier command is needed: a unit that is still to be ported can be tried here.
  if (found) track(workspace, found);
  const entry = required(state.get(id));
  const status = statusName(entry);
  const isDue = status === "branch_created" && !entry.branch_tip;
  if (!found || !(status === "conflict" || isDue || (status === "needs_review" && found.branch.pr))) {
    const { remedy } = adviceFor(id, entry, workspace);
    fail("refused", `${id} has no conflict to resolve; its status is ${status}`, {
      remedy: remedy && `Try \`${remedy}\`.`,
    });
  }
  const objection = reasonNotToFix(facts, found, true);
  if (objection) fail("refused", `${id}: ${objection.reason}`, { remedy: objection.remedy });

  const unit = found.packed.appended;
  const picks = required((await picksFor(workspace, facts, [unit])).get(unit));
  if (!Array.isArray(picks)) throw picks;
  const fix = manualFixOf(workspace, facts, unit, picks);
  return { fix, progress: await pickRemaining(workspace, fix, false) };
}

/** Checks the conflict out, if there is one, and says what to do next. `how` is asked once the conflict is recorded. */
export async function beginResolving(
  workspace: Workspace,
  { fix, progress }: { fix: ManualFix; progress: FixProgress },
  how: () => Pick<Resolving, "project" | "port" | "cherryPick">,
): Promise<Report> {
  const { repo, config, state, dryRun } = workspace;
  const {
    unit: { id },
    base,
  } = fix;
  const { name: branch, local, remote } = fix.branch;
  using _lock = lockClone(repo);
  await requireIdleCheckout(repo);
  const obstacle = openConflictOf(workspace, fix, progress);
  if (obstacle && !dryRun) {
    const earlier = readResolving(repo);
    const before = earlier?.branch === branch && earlier.onto === local ? earlier.before : local;
    const origin = { name: config.origin.remote_name, url: config.origin.remote };
    await enterConflict(workspace, progress, obstacle, () =>
      saveResolving(repo, { id, base: workspace.base, branch, before, onto: obstacle.onto, origin, ...how() }),
    );
  }

  const commands = commandsFor(id, state.get(id), workspace);
  const isInClone = `${invocation().cwd}/`.startsWith(`${repo.dir}/`);
  const resume = obstacle && isInClone ? commands.continueHere : commands.continue;
  const finish = obstacle || local || remote ? resume : commands.retry;
  const next = obstacle || state.get(id)?.status !== "needs_review" ? finish : undefined;
  const operation = obstacle?.operation;
  const data = {
    id,
    base,
    branch,
    work_dir: repo.dir,
    dry_run: dryRun,
    operation: operation?.kind ?? null,
    conflict_files: obstacle?.files ?? [],
    next,
  };
  if (!obstacle || !operation)
    return {
      data,
      text: `${id} has nothing that conflicts on ${base} now.${next ? ` Next: ${paint.bold(next)}` : ""}`,
    };

  const what =
    operation.kind === "merge"
      ? `merging ${base}`
      : `picking ${operation.commit.slice(0, 12)} (${oneLine(subjectOf(operation))})`;
  const conflicts = [
    wrapped(`${repo.dir} ${dryRun ? "would be" : "is now"} on ${branch}, in the middle of ${what}. In conflict:`),
    ...obstacle.files.map((path) => `  ${paint.red(oneLine(path))}`),
  ];
  const steps = [
    "",
    wrapped(
      "Fix these files; you need not commit. For one without markers, decide with `git add` or `git rm`. `git add` any other file that the fix changes. Then run:",
    ),
    `  ${paint.bold(finish)}`,
    "To give up: releasy resolve --abort",
  ];
  return { data, text: [...conflicts, ...(dryRun ? [] : steps)].join("\n") };
}

/** Puts HEAD and the port's local branch back where they were. Whatever was done meanwhile is kept under a backup ref. */
export async function abortResolving(dir: string, dryRun: boolean): Promise<Report> {
  const checkout = await checkoutAt(gitIn(dir));
  const begun = checkout && readResolving(checkout);
  if (!checkout || !begun) fail("refused", `\`releasy resolve\` has begun nothing in ${checkout?.root ?? dir}`);
  const { branch, before, onto, origin } = begun;
  const repo = await openRepo({ ...gitIn(checkout.root), origin, readOnly: dryRun, sameRepo: sameRemote });
  const data = { id: begun.id, branch, work_dir: repo.dir, dry_run: dryRun, backups: [] as string[] };
  if (dryRun) return { data, text: `The work on ${branch} would be given up.` };

  using _lock = lockClone(repo);
  const refs = await readRefs(repo);
  const tip = refs.local.get(branch);
  const isHere = checkout.branch === branch;
  if (!isHere && refs.checkedOut.has(branch))
    fail("checkout", `${branch} is being rebased, or is checked out in another worktree`, {
      remedy: "Finish the rebase, or switch that worktree to another branch.",
    });
  if (tip && isHere) data.backups.push(...(await leaveBranch(repo, refs, { branch, base: begun.base, tip })));
  if (tip && tip !== onto && tip !== before && data.backups.length === 0)
    data.backups.push(await backUp(repo, branch, tip));
  await updateRefs(repo, [moveBranch(branch, tip, before)]);
  endResolving(repo, branch);
  const { branch: home, sha } = await readHead(repo);
  return {
    data,
    text: [
      `${repo.dir} is back on ${home ?? sha?.slice(0, 12)}.`,
      ...data.backups.map((ref) => wrapped(`What you had done is kept at ${ref}.`)),
    ].join("\n"),
  };
}
