#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { lockClone, requireIdleCheckout } from "../lib/checkout/lock.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { subjectOf } from "../lib/git/commits.ts";
import { enterConflict, openConflictOf } from "../lib/port/manual/checkout.ts";
import { reasonNotToFix } from "../lib/port/manual/continue.ts";
import { manualFixOf, pickRemaining } from "../lib/port/manual/fix.ts";
import { observeForUpkeep } from "../lib/port/observe/open-ports.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { picksFor } from "../lib/port/sources/picks.ts";
import { openProject } from "../lib/project/project.ts";
import { fail, required } from "../lib/system/errors.ts";
import { paint } from "../lib/system/output.ts";
import { oneLine, shellWord } from "../lib/system/text.ts";
import { requireEntry } from "../lib/unit/entry.ts";
import { statusName } from "../lib/unit/status.ts";

const flags = { branch: flag.required("<unit>", "The unit's id, branch, source PR or port PR"), workDir, dryRun };

const summary = "Put your checkout in the middle of a unit's conflicted pick or merge";

export default command(import.meta, { summary, flags }, async (options) => {
  using project = await openProject(options, { session: "optional" });
  const { state } = project;
  const { workspace, facts } = await observeForUpkeep(project, true);
  const { id, entry } = requireEntry(state, options.branch);
  const { repo } = workspace;
  using _lock = lockClone(repo);
  await requireIdleCheckout(repo);

  const status = statusName(entry);
  const found = facts.progress.get(id);
  if (!found || (status !== "conflict" && !(status === "needs_review" && found.branch.pr))) {
    fail("refused", `${id} has no conflict to resolve; its status is ${status}`, {
      remedy: "`releasy status` says what moves it on.",
    });
  }
  const objection = reasonNotToFix(workspace, found, true);
  if (objection) fail("refused", `${id}: ${objection.reason}`, { remedy: objection.remedy });

  const unit = found.packed.appended;
  const picks = required((await picksFor(workspace, facts, [unit])).get(unit));
  if (!Array.isArray(picks)) throw picks;
  const fix = manualFixOf(workspace, facts, unit, picks);
  const progress = await pickRemaining(workspace, fix, false);
  const obstacle = openConflictOf(workspace, fix, progress);
  if (obstacle && !options.dryRun) await enterConflict(workspace, progress, obstacle);
  await shareDecisions(project);
  await syncBoard(project);

  const { name: branch, local, remote } = fix.branch;
  const finish =
    local || remote || obstacle
      ? `releasy continue --branch ${shellWord(id)}`
      : `releasy run --only ${shellWord(id)} --retry-failed`;
  const next = obstacle || status === "conflict" ? finish : undefined;
  const operation = obstacle?.operation;
  const data = {
    id,
    branch,
    work_dir: repo.dir,
    dry_run: options.dryRun,
    operation: operation?.kind ?? null,
    conflict_files: obstacle?.files ?? [],
    next,
  };
  if (!obstacle || !operation)
    return { data, text: `${id} has nothing that conflicts now.${next ? ` Next: ${paint.bold(next)}` : ""}` };

  const what =
    operation.kind === "merge"
      ? `merging ${fix.base}`
      : `picking ${operation.commit.slice(0, 12)} (${oneLine(subjectOf(operation))})`;
  const conflicts = [
    `${repo.dir} ${options.dryRun ? "would be" : "is now"} on ${branch}, in the middle of ${what}. In conflict:`,
    ...obstacle.files.map((path) => `  ${paint.red(oneLine(path))}`),
  ];
  const steps = [
    "",
    "Fix these files; you need not commit. `git add` any other file that the fix changes. Then run:",
    `  ${paint.bold(finish)}`,
    `To give up: git ${operation.kind} --abort && git checkout -`,
  ];
  return { data, text: [...conflicts, ...(options.dryRun ? [] : steps)].join("\n") };
});
