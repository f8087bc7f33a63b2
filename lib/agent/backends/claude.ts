// All that is particular to the claude CLI: its flags, tool names, events and error messages.
import { join } from "node:path";
import { z } from "zod";
import { environment, expandPath } from "../../project/environment.ts";
import { parseJson } from "../../system/text.ts";
import { type Account, type Backend, type Launch, option } from "./backend.ts";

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

/** The list of allowed tools matches simple commands only. */
const OWN_RULE = "- Run one simple shell command per call, with no pipes, redirections or `&&`.\n";

/** By an event's `error`. Any other is about the task, such as a prompt that is too long. */
const OUTAGES: Record<string, Account["outage"]> = {
  overloaded: "passing",
  server_error: "passing",
  billing_error: "lasting",
  rate_limit: "lasting",
  authentication_failed: "lasting",
  model_not_found: "lasting",
};
// For errors that come with no such name.
const PASSING =
  /partial response received|API Error:\W{0,3}(Stream idle timeout|Overloaded|5\d\d|Connection (reset|closed|error)|Launch timed out|ECONNRESET|fetch failed)/i;
const LASTING =
  /API Error|usage limit|limit reached|(hit|reached) your .{0,20}limit|out of usage|credit balance|\/login/i;

export const claude: Backend = {
  reportsCost: true,
  program: (_, { command }) => command,
  start: (request) => ({ args: argumentsFor(request), input: request.prompt }),
  read,
  login: () => {
    const { CLAUDE_CONFIG_DIR: folder } = environment();
    const inFolder = (name: string): string => join(expandPath(folder ?? "~/.claude"), name);
    const files = [
      { path: inFolder(".credentials.json"), renews: true },
      { path: inFolder("settings.json") },
      { path: join(expandPath(folder ?? "~"), ".claude.json"), keep: justTheLogin },
    ];
    return { variables: /^(ANTHROPIC|CLAUDE)_/, files };
  },
};

function argumentsFor({ config, settings, cwd, access, budgetUsd }: Launch): string[] {
  const always = [
    ...["-p", "--output-format", "stream-json", "--verbose"],
    // The ported repo's settings, hooks, instructions and MCP servers stay out; the user's own settings apply.
    ...["--setting-sources", "user", "--strict-mcp-config"],
    // Under the user's default mode, the list of allowed tools might be no limit, or nothing might be edited.
    ...["--permission-mode", "dontAsk"],
    ...option("--model", config.ai_model),
    ...option("--effort", config.ai_effort),
    ...option("--max-budget-usd", budgetUsd?.toFixed(4)),
  ];
  if (!access) return [...always, "--allowedTools", "", "--tools", ""];
  const { purpose, rules, buildScript } = access;
  const expand = (word: string): string => word.replace(/\{(work_dir|repo_dir|cwd)\}/g, () => cwd);
  const { allowed_tools = [], extra_args = [] } = settings;
  const defaults = [...TOOLS, `Bash(bash ${buildScript})`, ...(purpose === "ci" ? CI_TOOLS : [])];
  return [
    ...always,
    // As a system prompt, the rules also hold under a prompt file that knows nothing of them.
    ...["--append-system-prompt", rules + OWN_RULE],
    ...["--disallowedTools", [...DENIED, ...(purpose === "review" ? DENIED_IN_REVIEW : [])].join(",")],
    ...["--allowedTools", (allowed_tools.length ? allowed_tools.map(expand) : defaults).join(",")],
    ...extra_args.map(expand),
  ];
}

/** The file also lists the user's other projects, and MCP servers with their tokens. */
function justTheLogin(json: string): string {
  const login = z.object({ primaryApiKey: z.unknown().optional(), oauthAccount: z.unknown().optional() });
  return JSON.stringify(login.safeParse(parseJson(json)).data ?? {});
}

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
  error: text,
  errors: z.array(z.string()).catch([]),
  message: z
    .object({ content: z.array(block) })
    .optional()
    .catch(undefined),
  result: text,
  is_error: z.boolean().catch(false),
  total_cost_usd: z.number().min(0).max(1e6).catch(0),
});

function read(line: string, _stream: unknown, account: Account): string[] {
  const found = line.trimStart().startsWith("{") && event.safeParse(parseJson(line)).data;
  if (!found) return byWording(line, account, account.narrate(line));
  const blocks = found.message?.content ?? [];
  if (found.type === "assistant" && found.error) {
    // These are the CLI's words, and no model's.
    const words = blocks.map((part) => part.text ?? "").join(" ");
    account.outage = Object.hasOwn(OUTAGES, found.error) ? OUTAGES[found.error] : outageIn(words);
    return account.complain(words || found.error);
  }
  if (found.type === "assistant") {
    Object.assign(account, { began: true, complaint: undefined });
    return blocks.flatMap((part) => readBlock(part, account));
  }
  if (found.type !== "result") return [];
  // The figure is a running total.
  account.costUsd = Math.max(account.costUsd ?? 0, found.total_cost_usd);
  account.error = found.subtype?.startsWith("error") ? found.subtype : found.is_error ? "error" : undefined;
  account.overBudget = account.error === "error_max_budget_usd";
  const result = found.result?.trim() ?? "";
  const isNews = result !== account.answer && result !== account.complaint;
  if (account.error) account.complain(found.errors.join("; "));
  return byWording([...found.errors, result].join(" ").trim(), account, isNews ? account.say(result) : []);
}

function readBlock({ type, text = "", name, input }: z.infer<typeof block>, account: Account): string[] {
  if (type === "text") return byWording(text, account, account.say(text));
  if (type !== "tool_use") return [];
  return [`${name ?? "tool"} ${input?.command ?? input?.file_path ?? input?.pattern ?? ""}`];
}

/** Where the CLI has named no error, its last words tell of an outage. */
function byWording(words: string, account: Account, doings: string[]): string[] {
  const stands = account.outage === "passing" || (account.complaint && account.outage);
  if (words.trim() && !stands) account.outage = outageIn(words);
  return doings;
}

function outageIn(words: string): Account["outage"] {
  return PASSING.test(words) ? "passing" : LASTING.test(words.trim().split("\n").at(-1) ?? "") ? "lasting" : undefined;
}
