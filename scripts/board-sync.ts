#!/usr/bin/env bun
import { projectPush } from "../lib/board/push-command.ts";
import { command } from "../lib/cli/command.ts";
import { dryRun } from "../lib/cli/flags.ts";

export default command(import.meta, { summary: "The same as `project push`", flags: { dryRun } }, projectPush);
