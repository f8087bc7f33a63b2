#!/usr/bin/env bun
// Starts the bot, as `releasy bot` does.
import { asReleasyError } from "../lib/system/errors.ts";
import { exitWhenWritten, ignoreClosedPipes, printError, printResult } from "../lib/system/output/output.ts";
import { serve } from "./serve.ts";

const USAGE =
  "Usage: bun bot/main.ts\n\nStarts the RelEasy GitHub App. Its settings are variables; see docs/deployment.md.";
ignoreClosedPipes();
const [argument] = process.argv.slice(2);
try {
  if (argument === undefined) await serve();
  else printResult(USAGE);
  await exitWhenWritten(argument === undefined || ["--help", "-h"].includes(argument) ? 0 : 2);
} catch (error) {
  const { message, remedy } = asReleasyError(error);
  printError(`error: ${message}\n${remedy}`);
  await exitWhenWritten(1);
}
