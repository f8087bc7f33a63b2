// Starts the agent, tries again after an API error, and keeps within the spending cap.
import { existsSync } from "node:fs";
import { scratchDirectory } from "../git/objects.ts";
import { expandPath, findProgram, untrustedVariables } from "../project/environment.ts";
import type { Project } from "../project/project.ts";
import { pause } from "../system/interrupt.ts";
import { perInvocation, type Variables } from "../system/invocation.ts";
import { lineReader } from "../system/lines.ts";
import { debug, progress, warn } from "../system/output.ts";
import { $ } from "../system/process.ts";
import { holdsSecret, mask } from "../system/secrets.ts";
import { oneLine, shorten } from "../system/text.ts";
import { type Access, ClaudeOutput, claudeArguments, isRefusal, isTransient } from "./backends/claude.ts";
import { AgentFailure } from "./failure.ts";
import { lastWords } from "./reply.ts";
import { openTranscript } from "./transcript.ts";

type Context = Pick<Project, "config" | "paths">;

export type Question = {
  /** Names the call in progress lines and its transcript. */
  label: string;
  settings: { command: string; timeout_seconds: number };
  prompt: string;
  /** Told of each attempt's cost as it ends, also on a failure or Ctrl-C. */
  onCost?: (usd: number) => void;
};

type Call = Question & {
  cwd: string;
  /** Without it, the agent has no tools. */
  access?: Access;
  env?: Variables;
  /** Puts things back after an API error. Without it, the call is not tried again. */
  beforeRetry?: () => Promise<void>;
  onStart?: (pid: number) => void;
};

/** `answer` is the agent's last message, `narration` all that it said. Both are masked. */
export type Reply = { narration: string; answer: string; costUsd: number; transcript?: string; failure?: AgentFailure };

/** What this command has spent, for `ai_max_cost_usd`. */
const spending = perInvocation(() => ({ usd: 0, unknown: false, byLabel: new Set<string>() }));

/** A call without tools, in an empty folder. */
export async function askAgent(context: Context, question: Question): Promise<Reply> {
  using folder = scratchDirectory();
  return await callAgent(context, { ...question, cwd: folder.path });
}

export async function callAgent(context: Context, call: Call): Promise<Reply> {
  const { api_retries, api_retry_backoff_seconds } = context.config.ai_resolve;
  let costUsd = 0;
  for (let retry = 1; ; retry++) {
    const reply = await attempt(context, call);
    costUsd += reply.costUsd;
    const transient = reply.failure?.kind === "unavailable" && isTransient(reply.narration);
    if (!transient || !call.beforeRetry || retry > api_retries) return { ...reply, costUsd };
    warn(`${call.label}: ${reply.failure?.message}; retry ${retry} of ${api_retries}`);
    await pause(api_retry_backoff_seconds * 1000);
    await call.beforeRetry();
  }
}

/** The environment of the agent and the build. A token from `gh` or the token command is known by its value only. */
export function variablesWithoutSecrets(): Variables {
  return Object.fromEntries(Object.entries(untrustedVariables()).filter(([, value = ""]) => !holdsSecret(value)));
}

/** Why no call can be made now, if that is known beforehand. */
export function whyAgentCannotStart(
  context: Context,
  { command }: Question["settings"],
  label = "",
): AgentFailure | undefined {
  const cap = context.config.ai_max_cost_usd;
  if (cap !== undefined && spending().unknown) {
    return new AgentFailure("over_budget", "an earlier call ended without its cost, so ai_max_cost_usd may be reached");
  }
  if (cap !== undefined && spending().usd >= cap) return overBudget(context, label);
  if (findProgram(programOf(context, command))) return undefined;
  return new AgentFailure("unavailable", `the agent's command ${command} is not installed, or is not executable`);
}

async function attempt(context: Context, call: Call): Promise<Reply> {
  const { name, ai_model, ai_effort, ai_max_cost_usd: cap } = context.config;
  const failure = whyAgentCannotStart(context, call.settings, call.label);
  if (failure) return { narration: "", answer: "", costUsd: 0, failure };
  const budgetUsd = cap === undefined ? undefined : Math.max(cap - spending().usd, 0.0001);
  const program = programOf(context, call.settings.command);
  const argv = [program, ...claudeArguments({ model: ai_model, effort: ai_effort, budgetUsd }, call.access)];
  const prompt = mask(call.prompt);
  const transcript = openTranscript(name, call.label, "jsonl");
  transcript.add(JSON.stringify({ type: "releasy_call", argv, prompt }));
  progress(`${call.label}: starting the agent`);
  debug(`transcript: ${transcript.path}`);

  const account = new ClaudeOutput();
  const take = (line: string): void => {
    transcript.add(line);
    for (const doing of account.read(line)) progress(`${call.label}: ${shorten(oneLine(mask(doing)), 160)}`);
  };
  const readers = { stdout: lineReader(take), stderr: lineReader(take) };
  const ended = await $({
    cwd: call.cwd,
    env: { ...variablesWithoutSecrets(), ...call.env },
    input: prompt,
    timeoutMs: timerLength(call.settings.timeout_seconds),
    onOutput: (chunk, stream) => readers[stream].write(chunk),
    onStart: call.onStart,
    reap: true,
  })`${argv}`.finally(() => {
    for (const reader of Object.values(readers)) reader.end();
    spending().unknown ||= account.began && account.costUsd === undefined;
    if (!account.costUsd) return;
    spending().usd += account.costUsd;
    spending().byLabel.add(call.label);
    call.onCost?.(account.costUsd);
  });

  const narration = mask(account.narration + ended.stderr);
  const reply = { narration, answer: mask(account.answer), costUsd: account.costUsd ?? 0, transcript: transcript.path };
  if (ended.timedOut) {
    const cause = `the agent timed out after ${call.settings.timeout_seconds} s`;
    return { ...reply, failure: new AgentFailure("timeout", cause) };
  }
  if (account.overBudget) return { ...reply, failure: overBudget(context, call.label) };
  if (ended.exitCode === 0 && !account.error) return reply;
  const how = ended.exitCode ? `exit code ${ended.exitCode}` : account.error;
  const said = lastWords(narration);
  const outage = isTransient(narration) || isRefusal(said) || ended.exitCode === 127;
  const cause = `the agent failed (${how})${said && `: ${said}`}`;
  // A CLI that fails before any model answers, as on a wrong flag, has cost nothing.
  const paid = account.began || reply.costUsd > 0;
  return { ...reply, failure: new AgentFailure(outage ? "unavailable" : "crashed", cause, paid && !outage) };
}

/** A timer longer than 24 days would fire at once. */
export function timerLength(seconds: number): number {
  return Math.min(seconds * 1000, 2 ** 31 - 1);
}

/** A relative path must not be looked up in the checkout, where the ported code could supply it. */
function programOf({ paths }: Context, command: string): string {
  if (!command.includes("/")) return command;
  return existsSync(expandPath(command)) ? expandPath(command) : expandPath(command, paths.configDir);
}

/** Work that used up the whole cap by itself would do so again in every later command. */
function overBudget({ config }: Context, label: string): AgentFailure {
  const alone = spending().byLabel.size === 1 && spending().byLabel.has(label);
  const cause = `this command has reached ai_max_cost_usd ($${config.ai_max_cost_usd})`;
  return new AgentFailure("over_budget", cause, alone);
}
