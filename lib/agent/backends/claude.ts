import { z } from "zod";

const MAX_NARRATION = 2 ** 20;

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

  /** Takes one line of output, and gives what it shows the agent doing. */
  read(line: string): string[] {
    const found = parseEvent(line);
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

function parseEvent(line: string): z.infer<typeof event> | undefined {
  if (!line.trimStart().startsWith("{")) return undefined;
  try {
    return event.safeParse(JSON.parse(line)).data;
  } catch {
    return undefined;
  }
}
