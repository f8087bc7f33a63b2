// The page on commands: those of the command line, those of a PR comment, and the Action's inputs.
import action from "../../action.yml";
import { helpText } from "../../bot/slash/parse.ts";
import type { Command } from "../../lib/cli/command.ts";
import { globalFlags } from "../../lib/cli/flags.ts";
import { aboutText, type Entry, entriesOf, TASKS, usageOf } from "../../lib/cli/help.ts";
import { loadCommands } from "../../lib/cli/scripts.ts";
import { required } from "../../lib/system/errors.ts";
import { paragraphs } from "../../lib/system/text.ts";
import { code, prose, tableByKey, tableOf } from "./markdown.ts";

const CONVENTIONS = `These work before or after the command's name, and \`--help\` shows what this page says of a command. Wherever a command takes a PR, you can write \`12\`, \`'#12'\`,
\`owner/repo#12\`, its URL, or the SHA of a commit that it merged. An empty value exits 2, unless its flag says that it may be empty.
[Results](results.md) has the exit codes, and the JSON that all commands share.`;

type Key = { description: string; default?: string };

export async function commandsPage(): Promise<string> {
  const commands = await loadCommands();
  const tasks = Object.entries(TASKS);
  const contents = tasks.map(([task, names]) => [task, names.map((name) => `[${code(name)}](#${name})`).join(", ")]);
  return paragraphs(
    "# Commands",
    tableOf(["Task", "Commands"], contents),
    "## Flags of every command",
    ...flagTables(entriesOf(globalFlags)),
    CONVENTIONS,
    ...tasks.flatMap(([, names]) => names.map((name) => describe(name, required(commands[name]), "##"))),
    "## Commands in a PR comment",
    helpText(),
    "## The Action's inputs and outputs",
    tableByKey<Key>(["Input", "Meaning", "Default"], action.inputs, (one) => [
      one.description,
      one.default ? code(one.default) : "",
    ]),
    tableByKey<Key>(["Output", "Meaning"], action.outputs, (one) => [one.description]),
  );
}

function describe(name: string, command: Command, heading: string): string {
  const { examples = {}, fails, json } = command;
  const lines = Object.entries(examples).map(([line, meaning]) => [code(`releasy ${line}`), meaning]);
  return paragraphs(
    `${heading} ${name}`,
    code(usageOf(`releasy ${name}`, command)),
    prose(aboutText(command)),
    lines.length > 0 && tableOf(["Example", "Meaning"], lines),
    ...("flags" in command ? flagTables(entriesOf(command.flags)) : []),
    fails && `**Exits 1** if ${prose(fails)}.`,
    json && `**JSON:** ${json}.`,
    ...Object.entries("commands" in command ? command.commands : {}).map(([word, one]) =>
      describe(`${name} ${word}`, one, `${heading}#`),
    ),
  );
}

function flagTables(entries: Entry[]): string[] {
  return [...Map.groupBy(entries, ({ section }) => section)].map(([section, own]) =>
    tableOf(
      [section, "Meaning"],
      own.map(({ term, text }) => [code(term), text]),
    ),
  );
}
