#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag } from "../lib/cli/flags.ts";
import { prUrl } from "../lib/github/address.ts";
import { withUrls } from "../lib/port/select/names.ts";
import { openProject } from "../lib/project/project.ts";
import { describeChange, SessionEditor } from "../lib/project/session/editor.ts";
import { requirePrUrl, unlist } from "../lib/project/session/prs.ts";
import { sourcesBehind } from "../lib/unit/entry.ts";

const about = {
  summary: "Let a PR that is on hold be ported",
  examples: {
    "unhold 12": "Lift the hold on PR 12",
  },
  json: "`url`, `session`, `changed` and `dry_run`",
};

const flags = { url: flag.argument("url", "A source PR, or the port PR that stands for it"), dryRun };

export default command(import.meta, { ...about, flags }, async (options) => {
  using project = await openProject(options, { session: "required" });
  const given = requirePrUrl((await withUrls(project, options)).url);
  const prs = sourcesBehind(project.state, given);
  const url = prUrl(prs[0]);

  const editor = new SessionEditor(project);
  for (const pr of prs) unlist(editor, pr, ["on_hold"]);
  const change = editor.save();
  return {
    data: { url, ...change },
    text: describeChange(change, `take ${url} off hold`, `Took ${url} off hold`, `${url} is not on hold`),
  };
});
