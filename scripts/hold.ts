#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { prUrl } from "../lib/github/address.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { openProject } from "../lib/project/project.ts";
import { describeChange, SessionEditor } from "../lib/project/session/editor.ts";
import { enlist, HELD, listingsOf, requirePrUrl } from "../lib/project/session/prs.ts";
import { fail } from "../lib/system/errors.ts";
import { sourcesBehind } from "../lib/unit/entry.ts";

const about = {
  summary: "Keep a PR from being ported for now",
  examples: {
    "hold 12 --reason 'needs a fix'": "Have `run` pass over PR 12 and its group",
  },
  fails: "the PR is excluded",
  json: "`url`, `reason`, `session`, `changed` and `dry_run`",
};

const flags = {
  url: flag.argument("url", "A source PR, or the port PR that stands for it"),
  reason: flag.text("<text>", "Why; `run` and `pr list` show it"),
  dryRun,
};

export default command(import.meta, { ...about, flags }, async (options) => {
  using project = await openProject(options, { session: "required" });
  const given = requirePrUrl((await withUrls(project, options)).url);
  const [pr] = sourcesBehind(project.state, given);
  const url = prUrl(pr);
  if (listingsOf(project.session, pr).some(({ list }) => list === "exclude_prs")) {
    fail("refused", `${url} is in exclude_prs, so there is nothing to hold`, {
      remedy: `\`releasy pr add ${url}\` lifts the exclusion.`,
    });
  }

  const editor = new SessionEditor(project);
  enlist(editor, pr, HELD, { reason: options.reason?.trim() });
  const change = editor.save();
  return {
    data: { url, reason: listingsOf(editor.session, pr).find(({ list }) => list === "on_hold")?.reason, ...change },
    text: describeChange(change, `put ${url} on hold`, `Put ${url} on hold`, `${url} is on hold already`),
  };
});
