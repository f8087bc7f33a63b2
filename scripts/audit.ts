#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { newestFirst } from "../lib/standalone/repo/labels.ts";
import {
  contestedBranches,
  openRepository,
  releaseBranches,
  requireBranches,
  targetBranches,
} from "../lib/standalone/repo/repository.ts";
import { sourceBehind } from "../lib/standalone/wanted/sources.ts";
import { fail } from "../lib/system/errors.ts";
import { paragraphs, plural } from "../lib/system/text.ts";
import { audit } from "../lib/targets/audit/audit.ts";
import { auditMarkdown, auditText } from "../lib/targets/audit/table.ts";
import { projectBeside } from "../lib/targets/open.ts";

const flags = {
  branches: flag.arguments(
    "branch",
    "The branches to look at (default: all that labels name or that were asked for, and a project's base)",
  ),
  pr: flag.text("<pr>", "Where this PR or commit stands on every release branch, labelled or not"),
  since: flag.instant("<date>", "Only PRs merged on or after this day, as 2026-01-31"),
  all: flag.toggle("List the PRs that have landed everywhere too"),
  check: flag.toggle("Exit 1 unless all that is wanted could be looked at, and is settled"),
  markdown: flag.toggle("Print the table in Markdown"),
  origin,
  workDir,
};

const rules: Rules<typeof flags> = [{ flag: "pr", excludes: ["since"] }];

const about = {
  summary: "Show whether the wanted PRs have reached their branches",
  details:
    "It goes by labels, requests and open ports, and in a project by the session file too. It compares each port with its source, and writes nothing.",
  examples: {
    audit: "List what has not landed yet",
    "audit 1.0 --check": "Exit 1 if 1.0 still lacks something, as before a release",
    "audit --pr 12": "Show which branches have PR 12",
  },
  json: "`branches`, `prs`, `doubts`, and with `--markdown` also `markdown`. A PR has `number`, `title`, `url` and `branches`, which gives each branch's `standing`, `settled`, `pr_url`, `commit` and `tag` (or null), and any `gaps`, `undone_by`, `accepted`, `follow_ups` and `on_hold`",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  using project = await projectBeside(options);
  const repository = await openRepository({ ...options, dryRun: true }, { tags: true });
  const named = requireBranches(repository, options.branches);

  const unit = options.pr === undefined ? undefined : (await sourceBehind(repository, options.pr)).unit;
  if (unit?.prs[0]?.state === "open") fail("refused", `${unit.prs[0].url} is not merged yet`);
  const usual = unit ? releaseBranches(repository) : [...targetBranches(repository), ...contestedBranches(repository)];
  const all = newestFirst([...usual, ...(project?.base ? [project.base] : [])]);
  const branches = named.length ? named : all.filter((base) => base !== unit?.prs[0]?.baseBranch);
  if (unit && branches.length === 0)
    fail("usage", "no branch is named after a version, or by a label", { remedy: "Name the branches." });
  const found = await audit(repository, project, {
    branches,
    since: options.since,
    units: unit && [unit],
    isWhole: named.length === 0,
    needsWants: options.check && !unit,
  });

  const view = { all: options.all || !!unit, origin: repository.origin };
  const markdown = options.markdown ? auditMarkdown(found, view) : undefined;
  const open = options.check
    ? found.prs.filter((pr) => !Object.values(pr.branches).every(({ settled }) => settled))
    : [];
  const verdict =
    (open.length > 0 && `${plural(open.length, "PR has", "PRs have")} not arrived everywhere.`) ||
    (options.check && found.doubts.length > 0 && "It is not known whether all has arrived.");
  return {
    data: { ...found, markdown },
    text: paragraphs(markdown ?? auditText(found, view), verdict),
    exitCode: verdict ? 1 : 0,
  };
});
