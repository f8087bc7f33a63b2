// Parses the command line with commander.
import { CommanderError, Option, Command as Parser } from "commander";
import { version } from "../../package.json";
import { fail } from "../system/errors.ts";
import { printError, printResult } from "../system/output/output.ts";
import type { Commands, Report } from "./command.ts";
import { type Flag, type Flags, flagName, type GlobalOptions, globalFlags } from "./flags.ts";
import { helpFor } from "./help.ts";

/** What a command says of itself. */
export type About = {
  /** One line that fits beside the command's name in 80 columns. */
  summary: string;
  /** Further sentences, for its own help. */
  details?: string;
  /** When it exits 1, beside the failures that any command can meet. */
  fails?: string;
  /** The keys of its JSON, for the reference. */
  json?: string;
  /** What follows `releasy`, with what that does. */
  examples?: Record<string, string>;
  aliases?: string[];
  /** It runs when its group is named without a subcommand. */
  isDefault?: boolean;
};

type ParsedCommand = { name: string; options: GlobalOptions; run: () => Promise<Report> };

export const RELEASY: About = {
  summary: "RelEasy ports GitHub PRs to release branches and forks, and keeps the ports current",
  examples: {
    "port 12 1.0 2.0": "Port PR 12 to the branches 1.0 and 2.0, and open a PR for each",
    init: "Set up porting by label on GitHub Actions",
    doctor: "Check your token and the repo's rules",
  },
};

/** Returns nothing if the arguments only asked for help or the version. */
export function parseArguments(commands: Commands, args: string[]): ParsedCommand | undefined {
  let parsed: ParsedCommand | undefined;
  const program = new Parser("releasy")
    .version(`releasy, version ${version}`, "--version")
    .helpCommand(true)
    .configureHelp({ formatHelp: () => helpFor([], { ...RELEASY, commands }) })
    .configureOutput({
      writeOut: (text) => printResult(text.trimEnd()),
      writeErr: (text) => printError(text.trimEnd()),
      outputError: () => {},
    })
    .exitOverride();
  addFlags(program, globalFlags);

  const addCommands = (parent: Parser, children: Commands, path: string[]): void => {
    for (const [name, command] of Object.entries(children)) {
      const parser = parent.command(name, { isDefault: command.isDefault });
      parser.configureHelp({ formatHelp: () => helpFor([...path, name], command) });
      parser.aliases(command.aliases ?? []);
      if ("commands" in command) {
        addCommands(parser, command.commands, [...path, name]);
        continue;
      }
      addFlags(parser, command.flags);
      parser.action(() => {
        const options = { ...valuesOf(program, globalFlags), ...valuesOf(parser, command.flags) } as GlobalOptions;
        parsed = { name: [...path, name].join(" "), options, run: () => command.run(options as never) };
      });
    }
  };
  addCommands(program, commands, []);

  try {
    program.parse(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.code === "commander.help" && error.exitCode) fail("usage", "name a command", { remedy: "" });
    if (error.exitCode) fail("usage", error.message.replace(/^error: /, ""));
  }
  return parsed;
}

/** The first word that is neither a global flag nor the value of one. */
export function commandNameIn(args: string[]): string | undefined {
  const takesValue = Object.entries(globalFlags)
    .filter(([, flag]) => flag.value)
    .flatMap(([key, flag]) => [`--${flagName(key)}`, `--${flag.alias}`]);
  return args.find((word, index) => !word.startsWith("-") && !takesValue.includes(args[index - 1] ?? ""));
}

function addFlags(parser: Parser, flags: Flags): void {
  for (const [key, flag] of Object.entries(flags)) {
    if (flag.plain) parser.argument(`[${flag.plain}]`);
    if (flag.kind === "argument") parser.argument(flag.value ?? key);
    else for (const option of optionsFor(flagName(key), flag)) parser.addOption(option);
  }
}

function optionsFor(name: string, flag: Flag<unknown>): Option[] {
  if (flag.kind === "negated") return [new Option(`--no-${name}`)];
  if (flag.kind === "either") return [new Option(`--${name}`), new Option(`--no-${name}`)];
  const other = flag.short ? `-${flag.short}, ` : flag.alias ? `--${flag.alias}, ` : "";
  const option = new Option(`${other}--${name} ${flag.value ?? ""}`.trim());
  if (flag.choices) option.choices(flag.choices);
  if (flag.repeatable) option.argParser((value, earlier: string[] | undefined) => [...(earlier ?? []), value]);
  // A wrapper may pass a global flag and its caller pass it again. Any other second value would be dropped unseen.
  else if (flag.value && !Object.values<Flag<unknown>>(globalFlags).includes(flag)) takeOneValue(option, flag);
  return [option.makeOptionMandatory(!!flag.required && !flag.plain)];
}

function takeOneValue(option: Option, { parser }: Flag<unknown>): void {
  const parse = option.parseArg ?? parser?.parse ?? String;
  option.argParser((text, earlier: unknown) => {
    const value = parse(text, earlier);
    if (value === undefined) fail("usage", `${option.long} must be ${parser?.expects}, and was given "${text}"`);
    if (earlier !== undefined && earlier !== value)
      fail("usage", `${option.long} takes one value, and was given ${earlier} and ${text}`);
    return value;
  });
}

function valuesOf(parser: Parser, flags: Flags): Record<string, unknown> {
  const positional = [...parser.processedArgs];
  const given = (key: string, flag: Flag<unknown>): unknown => {
    if (flag.kind === "argument") return filled(positional.shift(), `the argument ${flag.value}`, flag);
    const [plain, named] = [flag.plain && positional.shift(), parser.getOptionValue(key)];
    const spelt = `--${flagName(key)}`;
    if (plain !== undefined && named !== undefined)
      fail("usage", `give the ${flag.plain} once: as an argument or as ${spelt}`);
    if (flag.required && (plain ?? named) === undefined)
      fail("usage", `name the ${flag.plain}, as an argument or as ${spelt}`);
    return filled(plain, `the argument [${flag.plain}]`, flag) ?? filled(named, spelt, flag);
  };
  return Object.fromEntries(Object.entries(flags).map(([key, flag]) => [key, given(key, flag) ?? flag.fallback]));
}

/** An empty value is mostly an unset variable: `cut --branch "$BRANCH"` must not release whichever branch is checked out. */
function filled(value: unknown, name: string, { mayBeEmpty }: Flag<unknown>): unknown {
  const isEmpty = [value].flat().some((one) => typeof one === "string" && !one.trim());
  if (isEmpty && !mayBeEmpty) fail("usage", `${name} is empty`, { remedy: "Give it a value, or leave it out." });
  return value;
}
