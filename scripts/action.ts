#!/usr/bin/env bun
import { runActionJob } from "../action/job.ts";
import { annotate, annotateResult, stopWorkflowCommands, writeOutputs, writeSummary } from "../action/output.ts";
import { readActionSettings } from "../action/settings.ts";
import { describeResult } from "../bot/slash/wording.ts";
import { command } from "../lib/cli/command.ts";
import { code } from "../lib/github/markdown.ts";
import { isQuiet } from "../lib/standalone/pass/report.ts";
import { invocation, runWithin } from "../lib/system/invocation.ts";
import { warnings } from "../lib/system/output/output.ts";

const summary = "Do the GitHub Action's work; only its runner calls this";

const CANNOT_WRITE =
  "This run's token cannot write, so nothing was ported. A run for a fork's PR never can, and the next other run does its work. Any other run needs `permissions: { contents: write, pull-requests: write }`.";

export default command(import.meta, { summary, flags: {} }, async () => {
  const settings = readActionSettings();
  const { result, answers, exitCode, cautions } = await runWithin(
    { ...invocation(), env: settings.env, stderr: invocation().stdout },
    async () => {
      using _stopped = stopWorkflowCommands();
      return { ...(await runActionJob(settings)), cautions: warnings() };
    },
  );

  writeOutputs(settings, [...answers, ...(result ? [result] : [])]);
  annotate("warning", result ? cautions : [CANNOT_WRITE]);
  if (result) annotateResult(result);
  const units = result?.units?.filter((unit) => !isQuiet(unit));
  writeSummary(
    settings,
    `**RelEasy** ${code(settings.args.join(" "))}: ${result ? describeResult({ ...result, units }) : CANNOT_WRITE}`,
  );
  return { data: { result }, text: "", exitCode };
});
