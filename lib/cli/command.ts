// What a script exports: its flags, and the function that runs it.
import { basename } from "node:path";
import type { Flags, GlobalOptions, Values } from "./flags.ts";
import { mainOfProcess } from "./main.ts";
import type { About } from "./parse.ts";
import { checkFlags, type Rules } from "./rules.ts";

/** A command's result: `data` is what `--json` prints, `text` what people read. */
export type Report<Data extends object = object> = { data: Data; text: string; exitCode?: number };

type Spec<F extends Flags> = About & { flags: F; rules?: Rules<NoInfer<F>> };
type Handler<F extends Flags> = (options: Values<F> & GlobalOptions) => Promise<Report>;

/** It has either flags or subcommands. */
export type Command = About & ({ flags: Flags; run: (options: never) => Promise<Report> } | { commands: Commands });
export type Commands = { [name: string]: Command };

/** Defines a script's command, and runs it if the script was started directly. */
export function command<F extends Flags>(script: ImportMeta, spec: Spec<F>, run: Handler<F>): Command {
  return startIfMain(script, subcommand(spec, run));
}

export function commandGroup(script: ImportMeta, about: About, commands: Record<string, Command>): Command {
  return startIfMain(script, { ...about, commands });
}

export function subcommand<F extends Flags>(spec: Spec<F>, run: Handler<F>): Command {
  const checked: Handler<F> = (options) => {
    checkFlags(spec.flags, spec.rules ?? [], options);
    return run(options);
  };
  return { ...spec, run: checked };
}

function startIfMain(script: ImportMeta, definition: Command): Command {
  const name = basename(script.path, ".ts");
  // In the binary, every script takes itself for the main one.
  const isStarted = script.main && !Bun.isStandaloneExecutable;
  // Deferred, so that the rest of the script is defined before its command runs.
  if (isStarted) queueMicrotask(() => mainOfProcess([name, ...process.argv.slice(2)], { [name]: definition }));
  return definition;
}
