// All that is particular to the claude CLI: its flags, tool names, events and error messages.
import { z } from "zod";
import { parseJson } from "../../system/text.ts";

export type Purpose = "conflict" | "ci" | "review";

/** What a call may do in the checkout. `tools` are the user's, and replace the defaults unless there are none. */
export type Access = { purpose: Purpose; rules: string; buildScript: string; tools: string[]; extraArgs: string[] };

const bash = (commands: string): string[] => commands.split(" ").map((name) => `Bash(${name}:*)`);

const WEB = ["WebFetch", "WebSearch"];
const TOOLS = ["Read", "Edit", "Write", "Glob", "Grep", ...bash("git cd ninja cmake make ls cat head tail tee rg")];
const CI_TOOLS = [
  ...WEB,
  ...bash("rm mkdir touch cp mv chmod echo wc grep awk sed find diff sort uniq xargs tr cut pytest python python3"),
];
const DENIED = ["push", "clean", "stash"].map((name) => `Bash(git ${name}:*)`);
/** With these the agent could read the review comments that it is not shown. */
const DENIED_IN_REVIEW = [...WEB, ...bash("gh curl wget")];

const TRANSIENT =
  /partial response received|API Error:\W{0,3}(Stream idle timeout|Overloaded|5\d\d|Connection (reset|closed|error)|Request timed out|ECONNRESET|fetch failed)/i;
const REFUSED = /API Error|usage limit|limit reached|hit your \w* ?limit|credit balance|\/login/i;

const MAX_NARRATION = 2 ** 20;

export function claudeArguments(
  limits: { model?: string; effort?: string; budgetUsd?: number },
  access?: Access,
): string[] {
  const option = (name: string, value: string | undefined): string[] => (value ? [name, value] : []);
  const always = [
    ...["-p", "--output-format", "stream-json", "--verbose"],
    // The ported repo's settings, hooks, instructions and MCP servers stay out; the user's own settings apply.
    ...["--setting-sources", "user", "--strict-mcp-config"],
    ...option("--model", limits.model),
    ...option("--effort", limits.effort),
    ...option("--max-budget-usd", limits.budgetUsd?.toFixed(4)),
  ];
  if (!access) return [...always, "--allowedTools", "", "--tools", ""];
  const { purpose, rules, buildScript, tools, extraArgs } = access;
  const defaults = [...TOOLS, `Bash(bash ${buildScript})`, ...(purpose === "ci" ? CI_TOOLS : [])];
  return [
    ...always,
    // As a system prompt, the rules also hold under a prompt file that knows nothing of them.
    ...["--append-system-prompt", rules],
    ...["--disallowedTools", [...DENIED, ...(purpose === "review" ? DENIED_IN_REVIEW : [])].join(",")],
    ...["--allowedTools", (tools.length ? tools : defaults).join(",")],
    ...extraArgs,
  ];
}

/** An API error that another try may get past. */
export const isTransient = (narration: string): boolean => TRANSIENT.test(narration);

/** The account or the API has turned the call down, whatever its task. */
export const isRefusal = (lastWords: string): boolean => REFUSED.test(lastWords);

const text = z.string().optional().catch(undefined);

const block = z
  .object({
    type: text,
    text,
    name: text,
    input: z.object({ command: text, file_path: text, pattern: text }).optional().catch(undefined),
  })
  .catch({});

const event = z.object({
  type: z.string(),
  subtype: text,
  message: z
    .object({ content: z.array(block) })
    .optional()
    .catch(undefined),
  result: text,
  is_error: z.boolean().catch(false),
  total_cost_usd: z.number().min(0).max(1e6).catch(0),
});

/** What one run of the CLI has reported so far. No input makes it throw. */
export class ClaudeOutput {
  /** The agent's own words, and lines that are no events. Tool results are left out: they can quote a verdict. */
  narration = "";
  /** Its last message alone. */
  answer = "";
  /** Undefined until the CLI reports it, which it does only at its end. */
  costUsd: number | undefined;
  /** Whether a model has answered at all. */
  began = false;
  /** The CLI's name for a run that ended badly. */
  error: string | undefined;

  get overBudget(): boolean {
    return this.error === "error_max_budget_usd";
  }

  /** Takes one line of output, and gives what it shows the agent doing. */
  read(line: string): string[] {
    const found = line.trimStart().startsWith("{") && event.safeParse(parseJson(line)).data;
    if (!found) return this.#narrate(line);
    this.began ||= found.type === "assistant";
    if (found.type === "assistant") return (found.message?.content ?? []).flatMap((part) => this.#readBlock(part));
    if (found.type !== "result") return [];
    // The figure is a running total.
    this.costUsd = Math.max(this.costUsd ?? 0, found.total_cost_usd);
    const failed = found.subtype?.startsWith("error") ? found.subtype : undefined;
    this.error = failed ?? (found.is_error ? "error" : undefined);
    return found.result?.trim() === this.answer ? [] : this.#say(found.result ?? "");
  }

  #readBlock({ type, text, name, input }: z.infer<typeof block>): string[] {
    if (type === "text") return this.#say(text ?? "");
    if (type !== "tool_use") return [];
    return [`${name ?? "tool"} ${input?.command ?? input?.file_path ?? input?.pattern ?? ""}`];
  }

  #say(words: string): string[] {
    this.answer = words.trim() || this.answer;
    return this.#narrate(words);
  }

  #narrate(words: string): string[] {
    if (!words.trim()) return [];
    this.narration += `${words.trimEnd()}\n`;
    if (this.narration.length > 2 * MAX_NARRATION) this.narration = this.narration.slice(-MAX_NARRATION);
    return [words];
  }
}
