#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, orPlain, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { isValidBranchName, validRefPart } from "../lib/git/refs.ts";
import { isShortName, sameRepo } from "../lib/github/address.ts";
import { ending, type OneOffResult, orFailure, stableSuffix, targetTip } from "../lib/port/one-off/port.ts";
import { ciOptionsOf, fetchSource, parseSource } from "../lib/port/one-off/source.ts";
import { agentFlags } from "../lib/project/agent-flags.ts";
import { requireOrigin } from "../lib/project/connection.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { withUrls } from "../lib/session/names.ts";
import { fail, required } from "../lib/system/errors.ts";
import { unique } from "../lib/system/lists.ts";
import { note } from "../lib/system/output/output.ts";
import { cherryPickOnto, reportCherryPick } from "../lib/targets/cherry-pick.ts";

const flags = {
  origin,
  target: flag.repeatable("<branch>", "A branch of origin to pick onto; repeat it for more", true),
  commit: orPlain("source", {
    ...flag.required("<source>", "The PR, commit or tag to pick: a number, a SHA, or a URL in any repo"),
    alias: "pr",
  }),
  branchName: flag.text("<branch>", "The branch to make; with several targets, -<target> is added"),
  push: flag.eitherOr(true, "Push each branch"),
  withPr: flag.toggle("Open a PR for each target"),
  formattingExample: flag.text("<url>", "Add this PR's CI/CD Options section to each new PR"),
  resolveConflicts: flag.eitherOr(false, "Let the agent resolve conflicts; needs a build command"),
  mode: flag.choice(
    ["backport", "forward_port"],
    "Which way the change goes, for the agent; by default it is a backport",
  ),
  ...agentFlags,
  workDir,
  dryRun,
};

const rules: Rules<typeof flags> = [
  { flag: "withPr", excludes: ["push"], message: "--with-pr cannot be used with --no-push" },
  { flag: "formattingExample", needs: ["withPr"] },
];

const about = {
  summary: "Pick one PR, commit or tag from any repo onto branches",
  details: "It needs no config, and keeps no record of the ports. For a PR of your own repo, `releasy port` does more.",
  examples: {
    "cherry-pick 12 --target 1.0 --with-pr": "Pick PR 12 onto 1.0, and open a PR",
  },
  fails: "a target conflicts or is missing, the build is red, or a push or PR fails",
  json: "`source`, `dry_run` and `units`, whose `id` is the target",
};

export default command(import.meta, { ...about, flags, rules }, async (given) => {
  const { branchName, withPr, push, mode = "backport" } = given;
  if (!isShortName(given.commit)) parseSource(given.commit);
  if (branchName !== undefined && (!isValidBranchName(branchName) || given.target.includes(branchName)))
    fail("usage", `--branch-name: ${branchName} is a target, or no name that git allows`);

  using project = await openProject(given, { session: "none", agentFlags: "pick" });
  const options = await withUrls(project, given);
  const { formattingExample } = options;
  if (options.resolveConflicts && project.config.ai_resolve.build_command === undefined)
    fail("usage", "--resolve-conflicts needs --build-command, which checks the agent's work");
  if (withPr) requireOrigin(project);
  const ciOptions = formattingExample && (await ciOptionsOf(project, formattingExample));

  const workspace = await openWorkspace(project, required(options.target[0]?.split(",")[0]));
  const fetched = await fetchSource(workspace, parseSource(options.commit));
  const source = { ...fetched, unit: { ...fetched.unit, mode, isModeGiven: true } };
  const { url, label, unit, refs } = source;
  const targets = unique(options.target.flatMap((word) => (refs.remote.has(word) ? word : word.split(","))));
  // A misspelt target stops the command before it has done part of its work.
  for (const target of targets) targetTip(workspace, refs, target);

  const pickOnto = async (target: string): Promise<OneOffResult> => {
    if (unit.prs.some((pr) => sameRepo(pr, project.origin) && pr.baseBranch === target))
      return ending("passed_over", { detail: `${target} is the PR's own base` });
    const named = branchName && (targets.length > 1 ? `${branchName}-${target}` : branchName);
    if (named && targets.includes(named)) fail("refused", `${named} is a target, which is never pushed to`);
    const branch = named ?? `releasy/port/${validRefPart(label)}-${stableSuffix(url, target)}`;
    const wanted = { url, target, branch, push, withPr, formattingExample };
    return cherryPickOnto({ workspace, source, wanted, ciOptions });
  };
  const results = new Map<string, OneOffResult>();
  for (const target of targets) results.set(target, await orFailure(pickOnto(target)));
  if (!withPr && results.values().some(({ outcome }) => outcome === "ported"))
    note("No PR was opened. --with-pr opens them, and so does `releasy port`.");
  return reportCherryPick(url, results, options.dryRun);
});
