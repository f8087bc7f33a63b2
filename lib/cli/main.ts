// The one place that turns a command's result or failure into text, JSON and an exit code.
import { asReleasyError } from "../system/errors.ts";
import {
  catchSignals,
  type Invocation,
  invocation,
  runWithin,
  stopCatchingSignals,
  thisProcess,
} from "../system/invocation.ts";
import { withLinks } from "../system/output/links.ts";
import {
  clearProgress,
  configureOutput,
  debug,
  exitWhenWritten,
  ignoreClosedPipes,
  paint,
  printError,
  printResult,
  warnings,
} from "../system/output/output.ts";
import { describeTallies } from "../system/output/tally.ts";
import { wrapped } from "../system/output/wrap.ts";
import type { Commands } from "./command.ts";
import { commandNameIn, parseArguments } from "./parse.ts";
import { loadCommands } from "./scripts.ts";

/** Runs the command that `args` name and gives its exit code. Without `commands`, its script is loaded. */
export function main(given: Invocation, args: string[], commands?: Commands): Promise<number> {
  return runWithin(given, async () => report(commands ?? (await loadCommands(commandNameIn(args))), args));
}

export async function mainOfProcess(args: string[], commands?: Commands): Promise<never> {
  ignoreClosedPipes();
  catchSignals();
  const exitCode = await main(thisProcess, args, commands);
  // Ctrl-C must end the wait for a reader that never comes.
  stopCatchingSignals();
  return exitWhenWritten(exitCode);
}

async function report(commands: Commands, args: string[]): Promise<number> {
  let json = args.includes("--json");
  let name: string | undefined;
  let exitCode = 0;
  const deliver = (data: object, text: string): void => {
    const document = { ok: exitCode === 0, command: name, ...data, warnings: warnings() };
    invocation().onResult?.(document);
    printResult(json ? JSON.stringify(document, null, 2) : text);
  };

  configureOutput({ quiet: false, verbose: false, color: !args.includes("--no-color") });
  try {
    const parsed = parseArguments(commands, args);
    if (!parsed) return 0;
    name = parsed.name;
    json = parsed.options.json;
    configureOutput(parsed.options);
    const result = await parsed.run();
    exitCode = result.exitCode ?? 0;
    deliver(result.data, result.text);
  } catch (thrown) {
    const { code, message, remedy, exitCode: failure } = asReleasyError(thrown);
    exitCode = failure;
    const said = [`${paint.red("error:")} ${message}`, ...describeTallies().map((line) => `  ${withLinks(line)}`)];
    printError([wrapped(said.join("\n"), "stderr"), remedy].filter(Boolean).join("\n"));
    if (thrown instanceof Error) debug(thrown.stack ?? "");
    deliver({ error: { code, message, remedy } }, "");
  }
  clearProgress();
  return exitCode;
}
