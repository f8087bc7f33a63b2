#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, flag, origin, workDir } from "../lib/cli/flags.ts";
import { requireAll } from "../lib/pass/pass.ts";
import { progressFor } from "../lib/port/observe/observe.ts";
import { track } from "../lib/port/record/record.ts";
import { fail, required } from "../lib/system/errors.ts";
import { oneLine } from "../lib/system/text.ts";
import { locate, unitFlags } from "../lib/targets/locate.ts";
import { findPorts } from "../lib/targets/open.ts";
import { onlyBase } from "../lib/targets/ports.ts";
import { commandsFor } from "../lib/unit/advice.ts";
import { decide } from "../lib/unit/decide.ts";
import { record } from "../lib/unit/lifecycle.ts";
import { resultOf } from "../lib/unit/result.ts";
import { isInBase } from "../lib/unit/status.ts";

const flags = {
  ...unitFlags,
  branch: { ...unitFlags.branch, required: true },
  reason: flag.text("<text>", "Why it was backed out; `status` shows it"),
  origin,
  workDir,
  dryRun,
};

const about = {
  summary: "Record that a merged port was backed out of the base",
  details:
    "Use it when the commit that took the port out does not say `This reverts commit`. `--redo` then ports it again.",
  examples: {
    "mark-reverted 12 1.0": "Record that 1.0 no longer has PR 12",
  },
  fails: "the base does not have the change",
  json: "As for `continue`",
};

export default command(import.meta, { ...about, flags }, async (given) => {
  const located = await locate(given);
  if (located.kind === "cherry-pick")
    fail("refused", `the cherry-pick of ${located.stopped.url} has not been made yet`);
  using targets = await findPorts(located, { session: "optional" }, ({ observe }, named) => observe(named));

  const port = onlyBase(requireAll(targets.found), isInBase, "markReverted");
  const { workspace, id } = port;
  const { state } = workspace;
  track(workspace, progressFor(port.facts, id));
  const before = required(state.get(id));
  if (before.status !== "reverted" && !isInBase(before))
    fail("refused", `${workspace.base} does not have ${id.replace(/^pr-/, "#")}, so it cannot have been backed out`, {
      remedy: `To give it up, run \`${commandsFor(id, before, workspace).skip}\`.`,
    });
  const after = record(state, id, { kind: "reverted", reason: oneLine(given.reason ?? "") });
  const isNew = !Bun.deepEquals(before, after);
  if (isNew) decide(state, id, { kind: "reverted", reason: after.skip_reason, upto: before.landed_as });
  state.save();

  port.results = [resultOf(id, isNew ? "reverted" : "unchanged", after, workspace)];
  await targets.conclude([port], { saves: "the mark" });
  return targets.report([port], false);
});
