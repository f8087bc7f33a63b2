#!/usr/bin/env bun
import { forgetCherryPicks } from "../lib/checkout/resolving.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { whenCalled } from "../lib/cli/scripts.ts";
import { agentFlags } from "../lib/project/agent-flags.ts";
import { portWanted } from "../lib/standalone/pass/port.ts";
import {
  reportBranches,
  resultsOf,
  tellSources,
  unreportedConflicts,
  unsavedRequests,
} from "../lib/standalone/pass/report.ts";
import { openRepository, requireBranches } from "../lib/standalone/repo/repository.ts";
import { request } from "../lib/standalone/wanted/follow.ts";
import { namedUnits, sourceBehind, sourceUrl } from "../lib/standalone/wanted/sources.ts";
import { allWanted, narrowedTo, pairsOf, wantedByName } from "../lib/standalone/wanted/wanted.ts";
import { fail } from "../lib/system/errors.ts";
import { isInteractive } from "../lib/system/invocation.ts";
import { policyFrom } from "../lib/unit/policy.ts";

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

const choosePorts = whenCalled(async () => (await import("../lib/standalone/wanted/picker.ts")).choosePorts);

export default command(import.meta, { ...about, flags, rules, aliases: ["backport"] }, async (options) => {
  const { source, all } = options;
  if (source === undefined && !all && !isInteractive()) {
    fail("usage", "name a PR, as in `releasy port 12 1.0 2.0`, or pass --all");
  }
  const repository = await openRepository(options, { agent: options.resolveConflicts });
  const policy = policyFrom(repository.project.config, options);

  const branches = requireBranches(repository, options.branches);
  const units = source === undefined ? undefined : await namedUnits(repository, source);
  const named = all ? [] : units ? pairsOf(repository, units, branches) : await choosePorts(repository);
  // A port that only a label asks for ends when the label is taken off. One that has to wait for a merge needs a record.
  const prerequisites = options.withPrerequisites || undefined;
  for (const want of named)
    if (branches.length || !units || prerequisites || want.unit.prs[0]?.state === "open")
      request(repository, want, { prerequisites });
  const due = all ? await allWanted(repository, options.labels) : await wantedByName(repository, named);
  const wanted = options.only === undefined ? due : narrowedTo(due, await sourceBehind(repository, options.only));

  const maxNew = all ? (options.maxNew ?? repository.settings.max_new) : undefined;
  const passes = await portWanted(repository, wanted, policy, maxNew);
  const untold = await tellSources(repository, { ...wanted, passes });
  const stopped = named.map(({ unit, base }) => ({ url: sourceUrl(unit, repository.origin), target: base }));
  if (!options.dryRun) forgetCherryPicks(repository.repo, stopped);

  const results = resultsOf(repository, { ...wanted, passes });
  const problems = all ? unreportedConflicts(results, untold) : unsavedRequests(repository, results);
  return reportBranches({ dry_run: options.dryRun, units: results }, problems, {
    brief: !wanted.narrowed,
    named: !all,
  });
});
