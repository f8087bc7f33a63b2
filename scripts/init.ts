#!/usr/bin/env bun
import { existsSync } from "node:fs";
import { join } from "node:path";
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { filesUnder } from "../lib/git/files.ts";
import { SETTINGS_PATHS } from "../lib/project/schema/repo-settings.ts";
import { settingsText, survey, WORKFLOW_PATH, workflowText } from "../lib/standalone/init.ts";
import { newWork } from "../lib/standalone/pass.ts";
import { forecastWanted } from "../lib/standalone/port.ts";
import { reportBranches, resultsOf } from "../lib/standalone/report.ts";
import { openRepository, releaseBranches, withSettings } from "../lib/standalone/repository.ts";
import { fromOurFile } from "../lib/standalone/settings.ts";
import { allWanted } from "../lib/standalone/wanted.ts";
import { fail, required } from "../lib/system/errors.ts";
import { readTextFile, writeAtomically } from "../lib/system/files.ts";
import { warn } from "../lib/system/output.ts";
import { columns, listSome, oneLine, paragraphs } from "../lib/system/text.ts";

const flags = {
  action: flag.text(
    "<owner/repo@ref>",
    "Where the workflow takes the Action from: the repository that holds your copy of RelEasy",
  ),
  origin,
  workDir,
  dryRun,
};

const PLACEHOLDER = "OWNER/releasy@v1";

const summary = "Write .github/releasy.yml and the workflow that ports by label, and show what its first pass would do";

export default command(import.meta, { summary, flags }, async (options) => {
  const { action = PLACEHOLDER } = options;
  if (!/^[\w.-]+\/[\w./-]+@[\w./-]+$/.test(action))
    fail("usage", `--action: ${action} is not of the form owner/repo@ref`);
  const opened = await openRepository({ ...options, dryRun: true });
  const { repo, refs, defaultBranch } = opened;

  const found = await survey(opened);
  const [settings, workflow] = [settingsText(opened, found), workflowText(opened, action)];
  const committed = await filesUnder(repo, required(refs.remote.get(defaultBranch)), [
    ...SETTINGS_PATHS,
    WORKFLOW_PATH,
  ]);
  const existing = (paths: readonly string[]): string | undefined =>
    paths.find((path) => committed.includes(path) || existsSync(join(repo.dir, path)));
  const files = [
    { path: existing(SETTINGS_PATHS) ?? SETTINGS_PATHS[0], exists: !!existing(SETTINGS_PATHS), content: settings },
    { path: WORKFLOW_PATH, exists: !!existing([WORKFLOW_PATH]), content: workflow },
  ];
  for (const { path, exists, content } of files)
    if (!exists && !options.dryRun) writeAtomically(join(repo.dir, path), content);

  // The forecast goes by the settings as they will be once they are committed.
  const { path, exists } = required(files[0]);
  const source = exists
    ? !committed.includes(path) && readTextFile(join(repo.dir, path), "config", 1)
    : ({ text: settings, encoding: "utf-8", bom: false } as const);
  const repository = source ? withSettings(opened, await fromOurFile(path, source)) : opened;
  const wanted = await allWanted(repository, true);
  const passes = await forecastWanted(repository, wanted);
  const units = resultsOf(repository, { ...wanted, passes });

  const labels = repository.labels.flatMap((label) =>
    repository.targetOf(label)?.branch ? { label, branch: repository.targetOf(label)?.branch } : [],
  );
  const unlabelled = releaseBranches(repository).filter((base) => !labels.some(({ branch }) => branch === base));
  const [due, limit] = [newWork(passes).length, repository.settings.max_new];
  for (const { name, path } of found.tools)
    warn(
      `${path} runs ${name}. RelEasy leaves its ports alone, but both may open one at the same time, so turn it off`,
    );
  if (due > limit)
    warn(`${due} ports and conflicts would be new, so the first pass stops until max_new (${limit}) is raised`);
  const text = paragraphs(
    files
      .map(({ path, exists }) =>
        exists ? `${path} exists, and is left as it is.` : `${options.dryRun ? "Would write" : "Wrote"} ${path}.`,
      )
      .join("\n"),
    labels.length > 0 &&
      `These labels name branches:\n${columns(
        labels.map(({ label, branch = "" }) => [oneLine(label), `→ ${branch}`]),
        "  ",
      )}`,
    unlabelled.length > 0 &&
      `No label names ${listSome(unlabelled)} yet.${repository.settings.targets ? "" : ` Create one such as "backport ${unlabelled[0]}".`}`,
    `The first pass would do this:\n${reportBranches({ dry_run: false, units }, [], { brief: true }).text}`,
    files.some(({ exists }) => !exists) &&
      `Next: ${action === PLACEHOLDER && !files[1]?.exists ? "replace OWNER in the workflow, then " : ""}commit the files to ${defaultBranch}.`,
  );
  return { data: { dry_run: options.dryRun, files, labels, other_tools: found.tools, units }, text };
});
