#!/usr/bin/env bun
import { command } from "../lib/cli/command.ts";
import { dryRun, origin, workDir } from "../lib/cli/flags.ts";
import { fail } from "../lib/system/errors.ts";
import { warn } from "../lib/system/output/output.ts";
import { skipCherryPick } from "../lib/targets/cherry-pick.ts";
import { locate, unitFlags } from "../lib/targets/locate.ts";
import { findPorts } from "../lib/targets/open.ts";
import { giveUp, onlyBase } from "../lib/targets/ports.ts";
import { resultOf } from "../lib/unit/result.ts";
import { isFinished } from "../lib/unit/status.ts";

const flags = { ...unitFlags, branch: { ...unitFlags.branch, required: true }, origin, workDir, dryRun };

const about = {
  summary: "Give up a port for good; its branch and PR stay",
  examples: {
    "skip 12 1.0": "Record that 1.0 is not to get PR 12",
  },
  fails: "there is no such port, or without a project, if origin refuses the record of the skip",
  json: "As for `continue`",
};

export default command(import.meta, { ...about, flags }, async (given) => {
  const located = await locate(given);
  if (located.kind === "cherry-pick") return skipCherryPick(located);
  using targets = await findPorts({ ...located, decisions: [] }, { session: "unread" }, ({ recall }, named) =>
    recall(named),
  );

  const port = onlyBase(targets.found, (entry) => !isFinished(entry?.status), "skip");
  const { workspace, id } = port;
  const { findings = [], pulls = [] } = port.facts?.progress.get(id) ?? {};
  for (const { source, standing } of findings)
    if (standing.kind === "landed")
      fail("refused", `${workspace.base} has ${source.name} already, so there is nothing to give up`);
  const isNew = giveUp(workspace, id);
  for (const { state, url } of pulls) if (state === "open") warn(`${url} stays open; close it if it is not needed`);

  port.results = [resultOf(id, isNew ? "skipped" : "unchanged", workspace.state.get(id), workspace)];
  await targets.conclude([port], { saves: "the skip" });
  return targets.report([port], false);
});
