#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { requireAll } from "../lib/pass/pass.ts";
import { abortResolving, beginResolving, findConflict } from "../lib/port/manual/resolve.ts";
import { fail } from "../lib/system/errors.ts";
import { resolveCherryPick } from "../lib/targets/cherry-pick.ts";
import { cloneInUse, locate, unitFlags } from "../lib/targets/locate.ts";
import { findPorts } from "../lib/targets/open.ts";
import { onlyBase } from "../lib/targets/ports.ts";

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
  if (located.kind === "cherry-pick") return resolveCherryPick(located);
  using targets = await findPorts(located, { session: "optional" }, ({ observe }, named) => observe(named));

  const pass = onlyBase(requireAll(targets.found), (entry) => entry?.status === "conflict", "resolve");
  const conflict = await findConflict(pass.workspace, pass.facts, pass.id);
  const report = await beginResolving(pass.workspace, conflict, () => targets.remember(pass, pass.id));
  // Without a state file the decisions wait for `continue`, so that giving up leaves no trace on origin.
  if (targets.project) await targets.conclude([]);
  return report;
});
