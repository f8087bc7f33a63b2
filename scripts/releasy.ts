#!/usr/bin/env bun
import { main } from "../lib/cli/command.ts";
import { commandNameIn } from "../lib/cli/parse.ts";
import { loadCommands } from "../lib/cli/scripts.ts";

const args = process.argv.slice(2);
await main(await loadCommands(commandNameIn(args)), args);
