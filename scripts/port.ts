#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { observeTargets, pickPorts } from "../lib/pass/pass.ts";
import { forecastPorts, publishPorts } from "../lib/pass/publish.ts";
import { agentFlags } from "../lib/project/agent-flags.ts";
import {
  reportBranches,
  resultsOf,
  tellSources,
  unreportedConflicts,
  unsavedRequests,
} from "../lib/standalone/pass/report.ts";
import { followPorts, refuseFlood, targetsOf } from "../lib/standalone/pass/targets.ts";
import { openRepository } from "../lib/standalone/repo/repository.ts";
import { askFor } from "../lib/standalone/wanted/ask.ts";
import { allDue } from "../lib/standalone/wanted/wanted.ts";
import { fail } from "../lib/system/errors.ts";
import { isInteractive } from "../lib/system/invocation.ts";

const flags = {
  source: flag.optionalArgument("pr", "12, '#12', owner/repo#12, a URL or a SHA; several as 12,15"),
  branches: flag.arguments("branch", "The branches to port to (default: those that its labels name)"),
  all: flag.toggle("Port all that labels and earlier requests want, and keep open ports current"),
  labels: flag.negated("With --all: take up nothing new for its labels"),
  only: flag.text("<pr>", "With --all: just this source PR, or this port PR"),
  maxNew: flag.integer("<n>", "With --all: the most ports and conflicts that may be new (default: max_new, else 30)"),
  mergeTarget: flag.toggle("Merge the base into open ports even when it does not conflict"),
  withPrerequisites: flag.toggle("If it conflicts, port it in one PR with the earlier PRs that it is proven to need"),
  redo: flag.toggle("Port it again after its port was closed or reverted; an open port is closed first"),
  force: flag.toggle("With --redo: replace a branch that holds someone's work, keeping a backup ref"),
  request: flag.text("<name>", "With --redo: a name for this request, so that repeating it starts nothing anew"),
  resolveConflicts: flag.eitherOr(false, "Let the agent resolve conflicts, in a sandbox"),
  ignoreStalls: flag.toggle("Send conflicts to the agent even though it failed on the same input before"),
  ...agentFlags,
  origin,
  workDir,
  dryRun,
};

const rules: Rules<typeof flags> = [
  { flag: "all", excludes: ["source"], message: "--all takes no PR and no branch" },
  { flag: "labels", needs: ["all"] },
  { flag: "only", needs: ["all"] },
  { flag: "maxNew", needs: ["all"] },
  { flag: "withPrerequisites", excludes: ["all"] },
  { flag: "redo", needs: ["source"], message: "--redo needs a PR" },
  { flag: "force", needs: ["redo"] },
  { flag: "request", needs: ["redo"] },
  ...(["ignoreStalls", ...Object.keys(agentFlags)] as (keyof typeof flags)[]).map((key) => ({
    flag: key,
    needs: ["resolveConflicts" as const],
  })),
];

const about = {
  summary: "Port PRs to release branches, and open a PR for each",
  details:
    "It works on origin's branches, and leaves your checkout alone. Running it again opens nothing twice. Each port is checked: does it make the same changes as its source, does it use a name that the branch lacks, and has a later PR (a follow-up) repaired or reverted the source? On a terminal and without arguments, it lets you choose from recent PRs.",
  examples: {
    "port 12 1.0 2.0": "Port PR 12 to the branches 1.0 and 2.0",
    "port 12": 'Port it to the branches that its labels name, such as "backport 1.0"',
    "port --all --dry-run": "Show what the labels of all recent PRs ask for",
  },
  fails:
    "a port fails, or a PR that you name conflicts. With --all, a conflict counts only if no comment on its PR reports it",
  json: "`dry_run` and `units`, each also with its `base`, and with `opened` if this command opened its PR",
};

export default command(import.meta, { ...about, flags, rules, aliases: ["backport"] }, async (options) => {
  const { source, all, dryRun: dry_run } = options;
  if (source === undefined && !all && !isInteractive())
    fail("usage", "name a PR, as in `releasy port 12 1.0 2.0`, or pass --all");
  const repository = await openRepository(
    { ...options, portsRest: !all },
    { agent: options.resolveConflicts ? "pick" : undefined },
  );
  const wanted = all ? await allDue(repository, options) : await askFor(repository, options);
  const targets = targetsOf(repository, wanted);

  const passes = await observeTargets(targets);
  await pickPorts(passes);
  if (all) refuseFlood(repository, passes, options.maxNew ?? repository.settings.max_new);
  let untold = new Set<string>();
  if (options.dryRun) await forecastPorts(passes);
  else {
    followPorts(repository, passes, wanted.unmerged);
    await publishPorts(passes);
    untold = await tellSources(repository, { ...wanted, passes });
  }

  const units = resultsOf(repository, { ...wanted, passes });
  const problems = all ? unreportedConflicts(units, untold) : unsavedRequests(repository, units);
  return reportBranches({ dry_run, units }, problems, { brief: !wanted.narrowed, named: !all });
});
