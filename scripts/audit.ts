#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { flag, origin, workDir } from "../lib/cli/flags.ts";
import type { Rules } from "../lib/cli/rules.ts";
import { audit, isSettled, wantedSinceFork } from "../lib/standalone/audit/audit.ts";
import { auditMarkdown, auditText } from "../lib/standalone/audit/table.ts";
import { openRepository, releaseBranches, requireBranches, targetBranches } from "../lib/standalone/repo/repository.ts";
import { sourceBehind } from "../lib/standalone/wanted/sources.ts";
import { asRequested } from "../lib/standalone/wanted/wanted.ts";
import { fail } from "../lib/system/errors.ts";
import { paragraphs, plural } from "../lib/system/text.ts";
import { parseInstant } from "../lib/system/time.ts";

const flags = {
  branches: flag.arguments("branch", "The branches to look at (default: all that labels name or that were asked for)"),
  pr: flag.text("<pr>", "Where this PR or commit stands on every release branch, labelled or not"),
  since: flag.text("<date>", "Only PRs merged on or after this day, as 2026-01-31"),
  all: flag.toggle("List the PRs that have landed everywhere too"),
  check: flag.toggle("Exit 1 unless all is landed, skipped or withdrawn"),
  markdown: flag.toggle("Print the table in Markdown"),
  origin,
  workDir,
};

const rules: Rules<typeof flags> = [{ flag: "pr", excludes: ["since"] }];

const about = {
  summary: "Show whether labelled PRs have reached their branches",
  details: "It writes nothing.",
  examples: {
    audit: "List what has not landed yet",
    "audit 1.0 --check": "Exit 1 if 1.0 still lacks something, as before a release",
    "audit --pr 12": "Show which branches have PR 12",
  },
  json: "`branches`, `prs`, and with `--markdown` also `markdown`. A PR has `number`, `title`, `url` and `branches`, which gives each branch's `standing`, `pr_url`, `commit` and `tag` (or null), and any `follow_ups`",
};

export default command(import.meta, { ...about, flags, rules }, async (options) => {
  const since = parseInstant(options.since ?? "");
  if (options.since !== undefined && since === undefined)
    fail("usage", `--since: ${options.since} is not a date such as 2026-01-31`);
  const repository = await openRepository({ ...options, dryRun: true }, { tags: true });
  const named = requireBranches(repository, options.branches);

  const unit = options.pr === undefined ? undefined : (await sourceBehind(repository, options.pr)).unit;
  if (unit?.prs[0]?.state === "open") fail("refused", `${unit.prs[0].url} is not merged yet`);
  const usual = unit
    ? releaseBranches(repository).filter((base) => base !== unit.prs[0]?.baseBranch)
    : targetBranches(repository);
  const branches = named.length ? named : usual;
  if (unit && branches.length === 0)
    fail("usage", "no branch is named after a version, or by a label", { remedy: "Name the branches." });

  const wants = unit
    ? branches.map((base) => asRequested(repository, { unit, base, chosen: false }))
    : await wantedSinceFork(repository, branches, since);
  const found = await audit(repository, branches, wants);

  const view = { all: options.all || !!unit, origin: repository.origin };
  const markdown = options.markdown ? auditMarkdown(found, view) : undefined;
  const open = options.check ? found.prs.filter((pr) => !Object.values(pr.branches).every(isSettled)) : [];
  const verdict = open.length > 0 && `${plural(open.length, "PR has", "PRs have")} not arrived everywhere.`;
  return {
    data: { ...found, markdown },
    text: paragraphs(markdown ?? auditText(found, view), verdict),
    exitCode: verdict ? 1 : 0,
  };
});
