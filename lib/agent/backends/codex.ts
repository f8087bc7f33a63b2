// All that is particular to the codex CLI: its flags, events and error messages.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { environment, expandPath } from "../../project/environment.ts";
import { unique } from "../../system/lists.ts";
import { parseJson } from "../../system/text.ts";
import { type Account, type Backend, type Launch, option } from "./backend.ts";

const PASSING = /high demand|stream disconnected|status:? (5\d\d|429)|connection|timed out|at capacity|overloaded/i;
/** Every other failed turn is the account's or the API's doing. */
const OF_THE_TASK = /context (window|length)|flagged|invalid prompt/i;

export const codex: Backend = {
  reportsCost: false,
  program: ({ ai_codex }) => ai_codex.command,
  start: (request) => ({ args: argumentsFor(request), input: request.prompt }),
  read,
  login: () => {
    const folder = expandPath(environment().CODEX_HOME ?? "~/.codex");
    const files = [{ path: join(folder, "auth.json"), renews: true }, { path: join(folder, "config.toml") }];
    return { variables: /^(OPENAI|CODEX)_/, files };
  },
};

function argumentsFor({ config, cwd, access, sandboxed }: Launch): string[] {
  const { model = config.ai_model, reasoning_effort = config.ai_effort, extra_args } = config.ai_codex;
  // A JSON string is a TOML string too.
  const set = (key: string, value: string | number | boolean | undefined): string[] =>
    value === undefined ? [] : ["-c", `${key}=${JSON.stringify(value)}`];
  const untrusted = unique([cwd, realpathSync(cwd)]).map((path) => `${JSON.stringify(path)}={trust_level="untrusted"}`);
  // Its own sandbox keeps git's folder read-only unless that is named, and would not start inside ours everywhere.
  const inCheckout = sandboxed
    ? ["--sandbox", "danger-full-access"]
    : ["--sandbox", "workspace-write", ...(access?.gitDirs ?? []).flatMap((dir) => ["--add-dir", dir])];
  return [
    ...["exec", "--json", "--ephemeral", "--skip-git-repo-check"],
    ...set("approval_policy", "never"),
    // The ported repo's settings, MCP servers, rules, instructions and skills stay out; the user's own settings apply.
    ...["-c", `projects={${untrusted.join(",")}}`, "--ignore-rules"],
    ...set("project_doc_max_bytes", 0),
    ...set("skills.include_instructions", false),
    ...set("web_search", access?.purpose === "ci" ? undefined : "disabled"),
    ...option("--model", model),
    ...set("model_reasoning_effort", reasoning_effort),
    ...(access
      ? [...inCheckout, ...set("developer_instructions", access.rules)]
      : ["--sandbox", "read-only", ...set("features.shell_tool", false)]),
    ...extra_args,
    "-",
  ];
}

const text = z.string().optional().catch(undefined);

const event = z.object({
  type: z.string(),
  error: z.object({ message: text }).catch({}),
  item: z.object({ type: text, text, command: text }).catch({}),
});

function read(line: string, stream: "stdout" | "stderr", account: Account): string[] {
  const found = stream === "stdout" && event.safeParse(parseJson(line)).data;
  if (!found) return account.error ? [] : account.complain(line);
  const { type, item, error } = found;
  if (type === "turn.failed") {
    const { message = "" } = error;
    account.error = "a failed turn";
    account.outage = OF_THE_TASK.test(message) ? undefined : PASSING.test(message) ? "passing" : "lasting";
    return account.complain(message);
  }
  account.began ||= !!item.type && item.type !== "error";
  if (type === "item.started" && item.command) return [item.command];
  return type === "item.completed" && item.type === "agent_message" ? account.say(item.text ?? "") : [];
}
