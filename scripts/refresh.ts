#!/usr/bin/env bun
import { resolveConflicts } from "../lib/agent/resolve.ts";
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { fail } from "../lib/cli/errors.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { checkIdOrPrUrl } from "../lib/port/entry.ts";
import { refreshPorts } from "../lib/port/merge.ts";
import { namedPort, trackedPorts } from "../lib/port/open-ports.ts";
import { forecast, publish, untouchedResult } from "../lib/port/publish.ts";
import { inOrder, reportPass } from "../lib/port/result.ts";
import { labelMergedPorts } from "../lib/port/sweep.ts";
import { openProjectOrStateless, statelessFlags } from "../lib/project/stateless.ts";
import { openWorkspace } from "../lib/project/workspace.ts";

const flags = {
  workDir,
  resolveConflicts: flag.eitherOr(true, "Let the agent resolve conflicts, if ai_resolve.enabled or --stateless is set"),
  mergeTarget: flag.eitherOr(false, "Push a merge of the base even when it does not conflict"),
  only: flag.text("<url-or-id>", "Only the tracked unit with this id, branch, source PR or port PR"),
  pr: flag.text("<url>", "Only this PR of origin, tracked or not"),
  ignoreStalls: flag.toggle("Send conflicts to the agent even though it failed on the same input before"),
  dryRun,
  ...statelessFlags,
};

export default command(import.meta, { summary: "Keep open ports current with their base", flags }, async (options) => {
  if (options.only !== undefined && options.pr !== undefined) fail("usage", "--only and --pr cannot be used together");
  checkIdOrPrUrl("--only", options.only);
  using project = openProjectOrStateless(options, {
    session: "optional",
    section: "ai_resolve",
    promptKey: "merge_prompt_file",
  });

  const ports = options.pr ? await namedPort(project, options.pr) : await trackedPorts(project, options.only);
  const own = ports.open[0]?.pull.baseBranch;
  const base = (options.pr && own) || (project.state.lastRun.base_branch ?? project.base ?? own ?? "");
  const results = ports.untouched.map((untouched) => untouchedResult(project, untouched));
  if (ports.open.length) {
    const workspace = await openWorkspace(project, base);
    const work = await refreshPorts(workspace, ports.open, options.mergeTarget);
    if (options.dryRun) results.push(...forecast(workspace, work));
    else {
      for await (const batch of resolveConflicts(workspace, work, options))
        results.push(...(await publish(workspace, batch)));
    }
  }
  if (!options.dryRun && !options.stateless) {
    await labelMergedPorts(project);
    await syncBoard(project);
  }

  const stuck = results.some(({ outcome }) => outcome === "conflict" || (options.pr && outcome === "passed_over"));
  return reportPass({ base, dry_run: options.dryRun, units: inOrder(results, ports.ids) }, stuck);
});
