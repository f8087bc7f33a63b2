// Finds and parses the slash command in a comment.
import { randomUUID } from "node:crypto";
import { closest, distance } from "fastest-levenshtein";
import { isValidBranchName } from "../../lib/git/refs.ts";
import { hasOurMark } from "../../lib/github/comments.ts";
import { code, markdownTable } from "../../lib/github/markdown.ts";
import { unique } from "../../lib/system/lists.ts";
import { oneLine, paragraphs, shorten } from "../../lib/system/text.ts";
import { type BotCommand, COMMANDS, OWN_FLAGS, VALUES } from "./commands.ts";

export const COMMENT_LIMIT = 20_000;
const LINE_LIMIT = 1000;

const COMMAND_LINE = /^\/releasy(\s|$)/i;
const NOT_THE_WRITERS_WORDS = "blockquote, pre, code, kbd, samp, tt, details, del, script, style, textarea";

/** The command that a comment gives, if any, and why the comment cannot be taken, if so. */
export function findCommand(body: string): { line: string; problem?: string } | undefined {
  // With a personal token, nothing else tells what the CLI posts from a person's comment.
  if (hasOurMark(body)) return undefined;
  const lines = body.split(/\r\n?|\n/);
  const first = lines.find((line) => COMMAND_LINE.test(line));
  if (first === undefined) return undefined;
  const stored = (line: string): string => shorten(oneLine(line.slice(0, COMMENT_LIMIT)), LINE_LIMIT).toWellFormed();
  if (body.length > COMMENT_LIMIT) {
    return { line: stored(first), problem: `A comment with a command may have ${COMMENT_LIMIT} characters at most.` };
  }
  const [line, second] = commandsInProse(lines);
  if (line === undefined) return undefined;
  if (second !== undefined) return { line: stored(line), problem: "Write one command per comment." };
  const problem = line.length > LINE_LIMIT ? `A command may have ${LINE_LIMIT} characters at most.` : undefined;
  return { line: stored(line), problem };
}

/** Only rendering tells what is quoted or code, so each candidate gets a mark, and we look which marks show as prose. */
function commandsInProse(lines: string[]): string[] {
  const nonce = randomUUID().replaceAll("-", "");
  const markOf = (index: number): string => `m${nonce}n${index}x`;
  const marked = lines.map((line, index) => (COMMAND_LINE.test(line) ? markOf(index) + line : line));
  const html = new HTMLRewriter()
    .on(NOT_THE_WRITERS_WORDS, { element: (element) => void element.remove() })
    .transform(Bun.markdown.html(marked.join("\n")));
  const prose: string[] = [];
  new HTMLRewriter().onDocument({ text: ({ text }) => void prose.push(text) }).transform(html);
  const shown = prose.join("");
  return lines.filter((line, index) => COMMAND_LINE.test(line) && shown.includes(markOf(index)));
}

export type SlashCommand = {
  name: string;
  command: BotCommand;
  /** For the script: each is on the command's allowlist, with its value in the same word. */
  flags: string[];
  bases: string[];
  all: boolean;
  project?: string;
  head?: string;
};

/** Reads a command line. A string is a refusal, in Markdown. */
export function parseCommand(line: string): SlashCommand | string {
  const [, first = "help", ...words] = line.match(/(?:[^\s"“”]|["“][^"“”]*["”]|["“”])+/g) ?? [];
  const name =
    ["--help", "-h"].includes(first) || words.includes("--help")
      ? "help"
      : first.toLowerCase().replace(/^backport$/, "port");
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command) {
    const nearest = closest(name, Object.keys(COMMANDS));
    const hint = distance(name, nearest) <= 2 ? ` Did you mean \`/releasy ${nearest}\`?` : "";
    return `There is no command ${code(first)}.${hint} \`/releasy help\` lists them.`;
  }
  if (name === "help") return { name, command, flags: [], bases: [], all: false };

  const allowed = [...command.flags, "--project"];
  const given = new Map<string, string | undefined>();
  const bases: string[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (!word.startsWith("-")) {
      const named = word.split(",").filter(Boolean);
      if (!named.every((base) => isValidBranchName(base) && !base.startsWith("-")))
        return `${code(word)} is not the name of a branch.`;
      bases.push(...named);
      continue;
    }
    const [flag = "", attached] = word.split(/=(.*)/s);
    const rule = allowed.includes(flag) ? VALUES[flag] : undefined;
    if (!allowed.includes(rule ? flag : word)) {
      return `${code(word)} is not allowed here. \`${name}\` takes ${allowed.map(usageOf).join(", ")}.`;
    }
    if (given.has(flag)) return `${code(flag)} is given twice.`;
    const value = rule && (attached ?? words.shift() ?? "").replace(/^["“](.*)["”]$/s, "$1");
    if (rule && !rule.shape.test(value ?? "")) return `${code(flag)} needs a valid value: ${usageOf(flag)}.`;
    given.set(flag, value);
  }
  const flags = [...given]
    .filter(([flag]) => !OWN_FLAGS.includes(flag))
    .map(([flag, value]) => (value === undefined ? flag : `${flag}=${value}`));
  const [project, head] = [given.get("--project"), given.get("--head")];
  return { name, command, flags, bases: unique(bases), all: given.has("--all"), project, head };
}

export function helpText(): string {
  const rows = Object.entries(COMMANDS).map(([name, { summary, flags }]) => [
    code(`/releasy ${name}${name === "port" ? " [<base>…]" : ""}`),
    summary,
    flags.map(usageOf).join(" "),
  ]);
  const rules =
    "A command acts on the PR where it is written. Name a base after it to choose a branch, as in `/releasy skip 1.0`; `--all` widens it to all ports. `--head` and `--[no-]retry-failed` need a project.";
  return paragraphs(markdownTable(["Command", "What it does", "Flags"], rows), rules);
}

function usageOf(flag: string): string {
  return code(`${flag} ${VALUES[flag]?.name ?? ""}`);
}
