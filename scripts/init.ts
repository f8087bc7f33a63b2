#!/usr/bin/env bun
import { join } from "node:path";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { describeInit, initFiles, namingLabels, onceCommitted, PLACEHOLDER } from "../lib/standalone/init/init.ts";
import { survey } from "../lib/standalone/init/other-tools.ts";
import { resultsOf } from "../lib/standalone/pass/report.ts";
import { forecastWanted, newWork } from "../lib/standalone/pass/targets.ts";
import { openRepository } from "../lib/standalone/repo/repository.ts";
import { allDue } from "../lib/standalone/wanted/wanted.ts";
import { fail } from "../lib/system/errors.ts";
import { writeAtomically } from "../lib/system/files.ts";
import { warn } from "../lib/system/output/output.ts";

const flags = {
  action: flag.text(
    "<owner/repo@ref>",
    "Where the workflow takes the Action from: the repository that holds your copy of RelEasy",
  ),
  origin,
  workDir,
  dryRun,
};

const about = {
  summary: "Set up porting by label on GitHub Actions",
  details: "It writes .github/releasy.yml and a workflow, and shows what the first pass would do.",
  examples: {
    "init --action acme/releasy@v1": "Write both files, with the Action from acme/releasy",
  },
  json: "`dry_run`, `files`, `labels`, `other_tools`, and `units` as for `port`",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  const { action = PLACEHOLDER } = options;
  if (!/^[\w.-]+\/[\w./-]+@[\w./-]+$/.test(action))
    fail("usage", `--action: ${action} is not of the form owner/repo@ref`);
  const opened = await openRepository({ ...options, dryRun: true });

  const found = await survey(opened);
  for (const { name, path } of found.tools)
    warn(`${path} runs ${name}. Turn that off, or both may open a port at the same time`);
  const files = await initFiles(opened, found, action);
  for (const { path, exists, content } of files)
    if (!exists && !options.dryRun) writeAtomically(join(opened.repo.dir, path), content);

  const repository = await onceCommitted(opened, files[0]);
  const wanted = await allDue(repository, { labels: true });
  const passes = await forecastWanted(repository, wanted);
  const [due, limit] = [newWork(passes).length, repository.settings.max_new];
  if (due > limit)
    warn(`${due} ports and conflicts would be new, so the first pass stops until max_new (${limit}) is raised`);

  const units = resultsOf(repository, { ...wanted, passes });
  const data = { dry_run: options.dryRun, files, labels: namingLabels(repository), other_tools: found.tools, units };
  return { data, text: describeInit(repository, files, units, options.dryRun) };
});
