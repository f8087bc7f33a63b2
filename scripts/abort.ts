#!/usr/bin/env bun
import { syncBoard } from "../lib/board/sync.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun } from "../lib/cli/flags.ts";
import { abortResolving } from "../lib/port/manual/resolve.ts";
import { loadConfigIfAny } from "../lib/project/config.ts";
import { openProject } from "../lib/project/project.ts";
import { fail } from "../lib/system/errors.ts";
import { plural } from "../lib/system/text.ts";
import { cloneInUse } from "../lib/targets/locate.ts";

const about = {
  summary: "Give up the conflict that `resolve` has checked out",
  details:
    "What you had done is kept in a backup ref. In a project it also saves the state. No port, branch or PR is undone.",
  examples: {
    abort: "Go back to the branch that you were on",
  },
  json: "In a project, `dry_run`, `state_file` and `tracked`. If a conflict was checked out, the keys of `resolve --abort`",
};

export default command(import.meta, { ...about, flags: { dryRun } }, async (options) => {
  const { dir, isBegun } = await cloneInUse(options);
  const givenUp = isBegun ? await abortResolving(dir, options.dryRun) : undefined;
  if (!loadConfigIfAny(options.config))
    return (
      givenUp ??
      fail("config", "there is nothing to abort: no conflict is checked out here", {
        remedy: "",
      })
    );

  using project = await openProject(options, { session: "unread" });
  const { state } = project;
  state.save({ force: true });
  await syncBoard(project);
  const tracked = state.entries.size;
  const saved = `The state ${options.dryRun ? "would be" : "is"} saved, with ${plural(tracked, "unit")}.`;
  return {
    data: { ...givenUp?.data, dry_run: options.dryRun, state_file: state.path, tracked },
    text: givenUp?.text ?? `No conflict is checked out. ${saved} Nothing is undone: \`releasy clear\` drops a unit.`,
  };
});
