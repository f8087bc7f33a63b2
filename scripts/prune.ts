#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { confirm } from "../lib/cli/confirm.ts";
import { dryRun, flag, workDir } from "../lib/cli/flags.ts";
import { listBackups } from "../lib/git/backups.ts";
import { updateRefs } from "../lib/git/refs.ts";
import { openProject } from "../lib/project/project.ts";
import { openClone } from "../lib/project/workspace.ts";
import { fail } from "../lib/system/errors.ts";
import { table } from "../lib/system/output/table.ts";
import { plural } from "../lib/system/text.ts";
import { DAY_MS } from "../lib/system/time.ts";

const flags = {
  olderThan: flag.integer("<days>", "Only those that are at least this old (default: 90)"),
  yes: flag.toggle("Do not ask before deleting them", { short: "y" }),
  workDir,
  dryRun,
};

const about = {
  summary: "Delete the clone's old backup refs",
  details: "They keep work that was rolled back or replaced.",
  json: "`dry_run`, `pruned` and the number `kept`",
};

export default command(import.meta, { ...about, flags }, async (options) => {
  const { olderThan: days = 90, yes } = options;
  using project = await openProject(options, { session: "none" });
  const repo = await openClone(project);
  const all = await listBackups(repo);
  const old = all.filter(({ at }) => at <= Date.now() - days * DAY_MS);
  const pruned = old.map(({ at, ...backup }) => ({ ...backup, made_at: new Date(at).toISOString() }));
  const listed = table(pruned.map(({ made_at, ref, subject }) => [made_at.slice(0, 10), ref, { title: subject }]));
  const count = plural(old.length, "backup");

  if (old.length && !options.dryRun) {
    if (!yes && !(await confirm(`${listed}\nDelete ${count}?`)))
      fail("refused", "nothing was deleted", { remedy: "Answer y, or pass --yes." });
    await updateRefs(
      repo,
      old.map(({ ref, sha }) => ({ ref, from: sha, to: undefined })),
    );
  }
  const kept = all.length - old.length;
  const done = `${options.dryRun ? "Would delete" : "Deleted"} ${count}, keeping ${kept} younger than ${plural(days, "day")}.`;
  return { data: { dry_run: options.dryRun, pruned, kept }, text: [listed, done].filter(Boolean).join("\n") };
});
