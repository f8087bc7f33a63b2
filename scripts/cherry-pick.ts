#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { isValidBranchName, validRefPart } from "../lib/git/refs.ts";
import { sameRepo } from "../lib/github/address.ts";
import {
  ending,
  finishOneOff,
  type OneOffResult,
  oneOffWorkspace,
  orFailure,
  pickOneOff,
  resolveOneOff,
  stableSuffix,
  targetTip,
} from "../lib/port/one-off/port.ts";
import { ciOptionsOf, fetchSource, parseSource } from "../lib/port/one-off/source.ts";
import { agentFlags } from "../lib/project/agent-flags.ts";
import { requireOrigin } from "../lib/project/connection.ts";
import { openProject } from "../lib/project/project.ts";
import { openWorkspace } from "../lib/project/workspace.ts";
import { fail, required } from "../lib/system/errors.ts";
import { unique } from "../lib/system/lists.ts";
import { paragraphs } from "../lib/system/text.ts";
import { policyFrom } from "../lib/unit/policy.ts";
import { reportPass } from "../lib/unit/result.ts";
import { isStuck } from "../lib/unit/status.ts";

const flags = {
  origin: flag.text("<url>", "The repository to write to (default: the config's, else the clone's origin)"),
  target: flag.repeatable("<branch>", "A branch of origin to pick onto; repeat it for more", true),
  commit: flag.required("<url>", "The PR, commit or tag to pick, in any repo"),
  branchName: flag.text("<branch>", "The branch to make; with several targets, -<target> is added"),
  push: flag.eitherOr(true, "Push each branch"),
  withPr: flag.toggle("Open a PR for each target"),
  formattingExample: flag.text("<url>", "Add this PR's CI/CD Options section to each new PR"),
  resolveConflicts: flag.eitherOr(false, "Let the agent resolve conflicts; needs a build command"),
  mode: flag.choice(["backport", "forward_port"], "Which way the change goes, for the agent (default: backport)"),
  ...agentFlags,
  workDir,
  dryRun,
};

const rules: Rules<typeof flags> = [
  { flag: "withPr", excludes: ["push"], message: "--with-pr cannot be used with --no-push" },
  { flag: "formattingExample", needs: ["withPr"] },
];

const summary = "Pick one PR, commit or tag onto one or more branches; needs no config";

export default command(import.meta, { summary, flags, rules }, async (options) => {
  const { branchName, withPr, push, mode = "backport" } = options;
  const targets = unique(options.target);
  const address = parseSource(options.commit);
  if (branchName !== undefined && (!isValidBranchName(branchName) || targets.includes(branchName)))
    fail("usage", `--branch-name: ${branchName} is a target, or no name that git allows`);

  using project = await openProject(options, { session: "none", agentFlags: "pick" });
  const policy = policyFrom(project.config, options);
  if (options.resolveConflicts && project.config.ai_resolve.build_command === undefined)
    fail("usage", "--resolve-conflicts needs --build-command, which checks the agent's work");
  if (withPr) requireOrigin(project);
  const ciOptions = options.formattingExample && (await ciOptionsOf(project, options.formattingExample));

  const workspace = await openWorkspace(project, required(targets[0]));
  const { url, label, unit, picks, whole, text, refs } = await fetchSource(workspace, address);
  // A misspelt target stops the command before it has done part of its work.
  for (const target of targets) targetTip(workspace, refs, target);
  const pull = withPr ? { title: text.title, body: paragraphs(text.body, ciOptions), draft: false } : undefined;

  const pickOnto = async (base: string): Promise<OneOffResult> => {
    if (unit.prs.some((pr) => sameRepo(pr, project.origin) && pr.baseBranch === base))
      return ending("passed_over", { detail: `${base} is the PR's own base` });
    const named = branchName && (targets.length > 1 ? `${branchName}-${base}` : branchName);
    if (named && targets.includes(named)) fail("refused", `${named} is a target, which is never pushed to`);
    const branch = named ?? `releasy/port/${validRefPart(label)}-${stableSuffix(url, base)}`;
    const onTarget = oneOffWorkspace(workspace, base);
    const picked = await pickOneOff(onTarget, refs, { unit: { ...unit, mode }, branch, picks, whole });
    const port = await resolveOneOff(onTarget, picked, policy);
    return finishOneOff(onTarget, port, { push, pull });
  };
  const units = [];
  for (const target of targets) units.push({ id: target, sources: [url], ...(await orFailure(pickOnto(target))) });

  const stuck = units.some(({ outcome }) => isStuck(outcome));
  const report = reportPass({ base: "", dry_run: options.dryRun, units }, stuck);
  return { ...report, data: { source: url, dry_run: options.dryRun, units } };
});
