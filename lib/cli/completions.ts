// Completion scripts for bash, zsh and fish, made from the commands' flags.
import { shellWord } from "../system/text.ts";
import type { Commands } from "./command.ts";
import { type Flag, type Flags, flag, flagName, globalFlags } from "./flags.ts";

/** A word that can be typed. One with a `value` is followed by one of these choices, a file, or free text. */
type Word = { word: string; description: string; value?: readonly string[] | "file" | "text" };

/** What can follow a command; `path` is `releasy`, `releasy feature`, `releasy feature add` and so on. */
type Place = { path: string; words: Word[] };

const EVERYWHERE = { ...globalFlags, help: flag.toggle("Show help") };

function placesOf(commands: Commands, path = "releasy"): Place[] {
  const named = Object.entries(commands).flatMap(([name, command]) =>
    [name, ...(command.aliases ?? [])].map((word) => ({ word, command })),
  );
  const own: Flags = path === "releasy" ? { version: flag.toggle("Print the version") } : {};
  const words = named.map(({ word, command }) => ({ word, description: command.summary }));
  return [
    { path, words: [...words, ...flagWords(own)] },
    ...named.flatMap(({ word, command }) =>
      "commands" in command
        ? placesOf(command.commands, `${path} ${word}`)
        : { path: `${path} ${word}`, words: flagWords(command.flags) },
    ),
  ];
}

function flagWords(flags: Flags): Word[] {
  return Object.entries(flags).flatMap(([key, definition]) => {
    const { kind, description, alias } = definition;
    const name = flagName(key);
    const names = {
      toggle: [name],
      either: [name, `no-${name}`],
      negated: [`no-${name}`],
      value: [name],
      argument: [],
    };
    return [...names[kind], ...(alias ? [alias] : [])].map((spelling) => ({
      word: `--${spelling}`,
      description:
        kind === "either" && spelling !== name
          ? `Do not ${description.replace(/^./, (first) => first.toLowerCase())}`
          : description,
      value: takenValue(definition),
    }));
  });
}

function takenValue({ kind, choices, value = "" }: Flag<unknown>): Word["value"] {
  return kind === "value" ? (choices ?? (/path|file|dir/.test(value) ? "file" : "text")) : undefined;
}

/** The body that bash and zsh share: it finds the command in `typed`, then completes a value or offers words. */
function shellCases(
  commands: Commands,
  offer: (words: Word[]) => string,
  complete: (value: Word["value"]) => string,
): string {
  const places = placesOf(commands);
  const valueCases = (prefix: string, words: Word[]): string[] =>
    words.flatMap(({ word, value }) => (value ? `    ${prefix}' ${word}') ${complete(value)}; return ;;` : []));
  return [
    `  for word in "\${typed[@]}"; do`,
    `    case "$place $word" in ${places.map(({ path }) => shellWord(path)).join("|")}) place="$place $word" ;; esac`,
    "  done",
    '  case "$place $previous" in',
    ...valueCases("*", flagWords(EVERYWHERE)),
    ...places.flatMap(({ path, words }) => valueCases(shellWord(path), words)),
    "  esac",
    `  local -a offered=(${offer(flagWords(EVERYWHERE))})`,
    '  case "$place" in',
    ...places.map(({ path, words }) => `    ${shellWord(path)}) offered+=(${offer(words)}) ;;`),
    "  esac",
  ].join("\n");
}

export function bashCompletions(commands: Commands): string {
  const offer = (words: Word[]): string => words.map(({ word }) => word).join(" ");
  const complete = (value: Word["value"]): string => {
    if (typeof value === "object") return `COMPREPLY=($(compgen -W ${shellWord(value.join(" "))} -- "$current"))`;
    return value === "file" ? "compopt -o default 2>/dev/null" : ":";
  };
  return `_releasy() {
  local place=releasy word current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]}
  local -a typed=("\${COMP_WORDS[@]:1:COMP_CWORD-1}")
  COMPREPLY=()
${shellCases(commands, offer, complete)}
  COMPREPLY=($(compgen -W "\${offered[*]}" -- "$current"))
}
complete -F _releasy releasy`;
}

export function zshCompletions(commands: Commands): string {
  const offer = (words: Word[]): string =>
    words.map(({ word, description }) => shellWord(`${word}:${description}`)).join(" ");
  const complete = (value: Word["value"]): string => {
    if (typeof value === "object") return `compadd -- ${value.map(shellWord).join(" ")}`;
    return value === "file" ? "_files" : ":";
  };
  return `#compdef releasy
_releasy() {
  local place=releasy word previous=\${words[CURRENT-1]}
  local -a typed=("\${(@)words[2,CURRENT-1]}")
${shellCases(commands, offer, complete)}
  _describe releasy offered
}
if [[ $funcstack[1] == _releasy ]]; then _releasy "$@"; else compdef _releasy releasy; fi`;
}

export function fishCompletions(commands: Commands): string {
  const places = placesOf(commands);
  const quote = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;
  const line = (condition: string, { word, description, value }: Word): string => {
    const takes =
      typeof value === "object" ? `-x -a ${quote(value.join(" "))}` : value && { file: "-r -F", text: "-x" }[value];
    const what = word.startsWith("--") ? `-l ${word.slice(2)}` : `-a ${word}`;
    return ["complete -c releasy", condition, what, takes, `-d ${quote(description)}`].filter(Boolean).join(" ");
  };
  return `function __releasy_at
    set -l place releasy
    for word in (commandline -opc)[2..]
        contains -- "$place $word" ${places.map(({ path }) => quote(path)).join(" ")}; and set place "$place $word"
    end
    test "$place" = "$argv"
end
complete -c releasy -f
${[
  ...flagWords(EVERYWHERE).map((word) => line("", word)),
  ...places.flatMap(({ path, words }) => words.map((word) => line(`-n '__releasy_at ${path}'`, word))),
].join("\n")}`;
}
