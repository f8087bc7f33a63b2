#!/usr/bin/env bun
import { type Command, commandGroup, subcommand } from "../lib/cli/command.ts";
import { bashCompletions, fishCompletions, zshCompletions } from "../lib/cli/completions.ts";
import { loadCommands } from "../lib/cli/scripts.ts";

function completionsFor(shell: string, write: (commands: Record<string, Command>) => string): Command {
  return subcommand({ summary: `Print the completion script for ${shell}`, flags: {} }, async () => {
    const script = write(await loadCommands());
    return { data: { shell, script }, text: script };
  });
}

const about = {
  summary: "Print a shell's completion script",
  json: "`shell` and `script`",
};

export default commandGroup(import.meta, about, {
  bash: completionsFor("bash", bashCompletions),
  zsh: completionsFor("zsh", zshCompletions),
  fish: completionsFor("fish", fishCompletions),
});
