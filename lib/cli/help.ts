// What `--help` prints, for all commands and for one.
import { paint } from "../system/output/output.ts";
import { hanging, terminalWidth } from "../system/output/wrap.ts";
import { paragraphs } from "../system/text.ts";
import type { Command, Commands } from "./command.ts";
import { type Flag, type Flags, flagName, globalFlags } from "./flags.ts";
import type { About } from "./parse.ts";

/** Every command, by task, the everyday ones first. The manual's reference has the same order. */
// biome-ignore format: a table
export const TASKS = {
  "Port PRs to release branches (no config needed)": ["port", "check", "audit", "accept", "init", "doctor"],
  "Fix a conflict": ["resolve", "continue", "skip", "abort"],
  Release: ["versions", "changelog", "cut", "publish", "draft-release"],
  "Keep a fork or one long-lived branch (a project)": ["new", "run", "status", "refresh", "pr", "hold", "unhold"],
  "Let the agent work on an open PR": ["analyze-fails", "address-review"],
  "More for a project": ["discover-deps", "graph", "feature", "release", "mark-reverted", "clear", "list", "where", "adopt"],
  "A project's board on GitHub": ["setup-project", "project", "board-sync"],
  Other: ["cherry-pick", "rebase", "bot", "action", "prune", "completions", "schema"],
};

/** A flag or an argument, as help and the reference show it. */
export type Entry = { term: string; text: string; section: string };

const WIDEST = 100;
const WIDEST_TERM = 26;

/** Help for the command at `path`. The empty path is RelEasy itself. */
export function helpFor(path: string[], command: Command): string {
  const name = ["releasy", ...path].join(" ");
  const examples = Object.entries(command.examples ?? {}).map(
    ([line, meaning]) => `  releasy ${line}\n${hanging("      ", paint.dim(meaning), width())}`,
  );
  const everywhere = Object.entries(globalFlags).map(([key, flag]) => spelling(key, flag).match(/--[\w-]+/)?.[0]);
  return paragraphs(
    `${paint.bold("Usage:")} ${usageOf(name, command)}`,
    hanging("", aboutText(command), width()),
    examples.length > 0 && [paint.bold(path.length ? "Examples:" : "Start here, in a clone:"), ...examples].join("\n"),
    ...sections("flags" in command ? entriesOf(command.flags) : commandEntries(path, command.commands)),
    command.fails && hanging("", `It exits 1 if ${command.fails}.`, width()),
    "flags" in command
      ? hanging("", `Every command also takes ${everywhere.join(", ")}.`, width())
      : `\`${name} <command> --help\` shows a command's flags and examples.`,
  );
}

export function aboutText({ summary, details, aliases }: About): string {
  return [`${summary}.`, details, aliases && `Also called \`${aliases.join()}\`.`].filter(Boolean).join(" ");
}

export function usageOf(name: string, command: Command): string {
  if ("commands" in command) return `${name} <command> [flags]`;
  const flags = Object.entries(command.flags);
  const given = flags.flatMap(([, flag]) => argumentOf(flag) ?? []);
  const needed = flags.flatMap(([key, flag]) => (flag.required && !flag.plain ? spelling(key, flag) : []));
  return [name, ...given, ...needed, "[flags]"].join(" ");
}

export function entriesOf(flags: Flags, section = "Flags"): Entry[] {
  const given = Object.values(flags).flatMap((flag) => {
    const term = argumentOf(flag);
    return term ? { term, text: flag.description, section: "Arguments" } : [];
  });
  const named = Object.entries(flags).flatMap(([key, flag]) =>
    flag.kind === "argument"
      ? []
      : { term: spelling(key, flag), text: meaning(flag), section: flag.section ?? section },
  );
  return [...given, ...named];
}

function commandEntries(path: string[], commands: Commands): Entry[] {
  const groups = path.length ? { Commands: Object.keys(commands) } : TASKS;
  const named = Object.entries(groups).flatMap(([section, names]) =>
    names.flatMap((term) => (commands[term] ? { term, text: commands[term].summary, section } : [])),
  );
  const section = "Flags of every command";
  const version = { term: "--version", text: "Print RelEasy's version", section };
  return path.length ? named : [...named, ...entriesOf(globalFlags, section), version];
}

function argumentOf({ kind, plain, required, value }: Flag<unknown>): string | undefined {
  if (plain) return required ? `<${plain}>` : `[${plain}]`;
  return kind === "argument" ? value : undefined;
}

function spelling(key: string, { kind, short, alias, value }: Flag<unknown>): string {
  const name = flagName(key);
  const names = [
    short && `-${short}`,
    kind !== "negated" && `--${name}`,
    (kind === "negated" || kind === "either") && `--no-${name}`,
    alias && `--${alias}`,
  ];
  return [names.filter(Boolean).join(", "), value].filter(Boolean).join(" ");
}

function meaning(flag: Flag<unknown>): string {
  const { kind, description, required, choices, fallback } = flag;
  if (flag.plain) return `Another way to give ${argumentOf(flag)}`;
  const notes = [
    choices && `(one of: ${choices.join(", ")})`,
    required && "(required)",
    kind === "either" && fallback !== undefined && `(default: ${fallback ? "on" : "off"})`,
  ];
  return [description, ...notes].filter(Boolean).join(" ");
}

function sections(entries: Entry[]): string[] {
  return [...Map.groupBy(entries, ({ section }) => section)].map(([heading, own]) => {
    // The sections of commands share one column, and so do those of flags.
    const alike = entries.filter(({ term }) => /^\w/.test(term) === /^\w/.test(own[0]?.term ?? ""));
    const column = Math.max(0, ...alike.map(({ term }) => term.length).filter((length) => length <= WIDEST_TERM));
    const lines = own.flatMap(({ term, text }) => {
      const isLong = term.length > column;
      const line = hanging(`  ${(isLong ? "" : term).padEnd(column)}  `, text, width());
      return isLong ? [`  ${term}`, line] : line;
    });
    return [paint.bold(`${heading}:`), ...lines].join("\n");
  });
}

function width(): number {
  return Math.min(terminalWidth(), WIDEST);
}
