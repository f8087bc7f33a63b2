#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { prKey } from "../lib/github/address.ts";
import { abortResolving, beginResolving, findConflict } from "../lib/port/manual/resolve.ts";
import { observeForUpkeep } from "../lib/port/observe/open-ports.ts";
import type { Progress } from "../lib/port/observe/progress.ts";
import { shareDecisions } from "../lib/port/publish/decisions.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { openProject } from "../lib/project/project.ts";
import { resolvePort } from "../lib/standalone/manual/by-hand.ts";
import { resolveCherryPick } from "../lib/standalone/manual/cherry-pick.ts";
import { cloneInUse, locate, projectRecord, unitFlags } from "../lib/standalone/manual/locate.ts";
import { fail, required } from "../lib/system/errors.ts";
import { findEntry, requireEntry } from "../lib/unit/entry.ts";

const flags = {
  ...unitFlags,
  abort: flag.toggle("Give up the conflict that is checked out, and go back to where you were; a backup is kept"),
  origin,
  workDir,
  dryRun,
};

const rules: Rules<typeof flags> = [{ flag: "abort", excludes: ["branch"], message: "--abort takes no unit" }];

const about = {
  summary: "Check out a port's conflict, so that you can fix it",
  details: "Edit the files, and then run `releasy continue`.",
  examples: {
    "resolve 12 1.0": "Start on the conflict of PR 12 on 1.0",
    "resolve --abort": "Give it up, and go back to your branch",
  },
  fails: "tracked files have uncommitted changes, a git operation is in progress, or the port is finished",
  json: "`id`, `base`, `branch`, `work_dir`, `dry_run`, `operation` (`cherry-pick`, `merge` or null), `conflict_files` and `next`. With `--abort`: `id`, `branch`, `work_dir`, `dry_run` and `backups`",
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  if (given.abort) return abortResolving((await cloneInUse(given)).dir, given.dryRun);
  if (given.branch === undefined)
    fail("usage", "name the PR and the branch, as in `releasy resolve 12 1.0`, or pass --branch");

  const located = await locate(given);
  if (located.kind === "port") return resolvePort(located);
  if (located.kind === "cherry-pick") return resolveCherryPick(located);

  using project = await openProject(located.options, { session: "optional" });
  const name = required((await withUrls(project, located.options)).branch);
  const { workspace, facts } = await observeForUpkeep(project, true);
  const isNamed = ({ unit }: Progress): boolean => unit.id === name || unit.prs.some((pr) => prKey(pr) === prKey(name));
  const id =
    findEntry(project.state, name) ??
    facts.progress.values().find(isNamed)?.unit.id ??
    requireEntry(project.state, name).id;

  const conflict = await findConflict(workspace, facts, id);
  const how = { project: projectRecord(workspace, located.options) };
  const report = await beginResolving(workspace, conflict, () => how);
  await shareDecisions(project);
  await syncBoard(project);
  return report;
});
