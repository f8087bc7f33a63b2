import { basename } from "node:path";
import { asReleasyError } from "./errors.ts";
import type { Flags, GlobalOptions, Values } from "./flags.ts";
import { listenForInterrupts } from "./interrupt.ts";
import {
  clearProgress,
  configureOutput,
  debug,
  ignoreClosedPipes,
  paint,
  printError,
  printResult,
  warnings,
} from "./output.ts";
import { parseArguments, type Syntax } from "./parse.ts";

/** A command's result: `data` is what `--json` prints, `text` what people read. */
export type Report<Data extends object = object> = { data: Data; text: string; exitCode?: number };

type Action = { run: (options: never) => Promise<Report> };
type Spec<F extends Flags> = { summary: string; flags: F; aliases?: string[] };
type Handler<F extends Flags> = (options: Values<F> & GlobalOptions) => Promise<Report>;

export type Command = Syntax<Action>;

/** Defines a script's command, and runs it if the script was started directly. */
export function command<F extends Flags>(script: ImportMeta, spec: Spec<F>, run: Handler<F>): Command {
  return startIfMain(script, subcommand(spec, run));
}

export function commandGroup(script: ImportMeta, summary: string, commands: Record<string, Command>): Command {
  return startIfMain(script, { summary, commands });
}

export function subcommand<F extends Flags>(spec: Spec<F>, run: Handler<F>): Command {
  return { ...spec, run };
}

function startIfMain(script: ImportMeta, definition: Command): Command {
  const name = basename(script.path, ".ts");
  // Deferred, so that the rest of the script is defined before its command runs.
  if (script.main) queueMicrotask(() => main({ [name]: definition }, [name, ...process.argv.slice(2)]));
  return definition;
}

/** The one place that turns a command's result or failure into text, JSON and an exit code. */
export async function main(commands: Record<string, Command>, args: string[]): Promise<never> {
  const output = { quiet: false, verbose: false, json: args.includes("--json"), color: !args.includes("--no-color") };
  let name: string | undefined;
  let exitCode = 0;
  const printJson = (data: object): void =>
    printResult(JSON.stringify({ ok: exitCode === 0, command: name, ...data, warnings }, null, 2));

  listenForInterrupts();
  ignoreClosedPipes();
  configureOutput(output);
  try {
    const invocation = parseArguments(commands, args);
    if (invocation) {
      name = invocation.name;
      output.json = invocation.options.json;
      configureOutput(invocation.options);
      const report = await invocation.leaf.run(invocation.options as never);
      exitCode = report.exitCode ?? 0;
      if (output.json) printJson(report.data);
      else printResult(report.text);
    }
  } catch (thrown) {
    const { code, message, remedy, exitCode: failure } = asReleasyError(thrown);
    exitCode = failure;
    printError([`${paint.red("error:")} ${message}`, remedy].filter(Boolean).join("\n"));
    if (thrown instanceof Error) debug(thrown.stack ?? "");
    if (output.json) printJson({ error: { code, message, remedy } });
  }
  clearProgress();
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
  process.exit(exitCode);
}
