// Starts the agent, tries again after an API error, and keeps within the spending cap.
import { existsSync } from "node:fs";
import type { Repo } from "../git/repo.ts";
import { expandPath } from "../project/environment.ts";
import type { ProcessResult } from "../system/child/result.ts";
import { pause } from "../system/interrupt.ts";
import { perInvocation, type Variables } from "../system/invocation.ts";
import { debug, progress, warn } from "../system/output/output.ts";
import { findProgram } from "../system/process.ts";
import { scratchDirectory } from "../system/scratch.ts";
import { mask } from "../system/secrets.ts";
import { oneLine, shorten } from "../system/text.ts";
import { type Access, Account, type CallSettings } from "./backends/backend.ts";
import { backendOf, unusedSettings } from "./backends/choose.ts";
import { AgentFailure } from "./failure.ts";
import { lastWords } from "./reply.ts";
import { runConfined, whySandboxCannotStart } from "./sandbox/sandbox.ts";
import type { Context } from "./sandbox/shown.ts";
import { openTranscript } from "./transcript.ts";

export type Question = {
  /** Names the call in progress lines and its transcript. */
  label: string;
  settings: CallSettings;
  prompt: string;
  /** Told of each attempt's cost as it ends, also on a failure or Ctrl-C. */
  onCost?: (usd: number) => void;
};

/** Runs `work`, which tells it the id of the process that it starts, and afterwards undoes what that must not do. */
export type Supervise = <T>(work: (onStart?: (pid: number) => void) => Promise<T>) => Promise<T>;

type Call = Question & {
  cwd: string;
  /** Without it, the agent has no tools. */
  checkout?: { repo: Repo; access: Access; env: Variables; supervise: Supervise };
  /** Puts things back after an API error. Without it, the call is not tried again. */
  beforeRetry?: () => Promise<void>;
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
    const { passing, ...reply } = await attempt(context, call);
    costUsd += reply.costUsd;
    if (!passing || !call.beforeRetry || retry > api_retries) return { ...reply, costUsd };
    warn(`${call.label}: ${reply.failure?.message}; retry ${retry} of ${api_retries}`);
    await pause(api_retry_backoff_seconds * 1000);
    await call.beforeRetry();
  }
}

/** Why no call can be made now, if that is known beforehand. */
export async function whyAgentCannotStart(
  context: Context,
  settings: CallSettings,
  label = "",
): Promise<AgentFailure | undefined> {
  const { config } = context;
  const [cap, backend] = [config.ai_max_cost_usd, backendOf(config)];
  const unavailable = (why: string): AgentFailure => new AgentFailure("unavailable", why);
  if (cap !== undefined && !backend.reportsCost)
    return unavailable(
      `ai_backend: ${config.ai_backend} reports no cost, so ai_max_cost_usd cannot be kept; remove that cap, and set a limit with the model's provider`,
    );
  if (cap !== undefined && spending().unknown) {
    return new AgentFailure("over_budget", "an earlier call ended without its cost, so ai_max_cost_usd may be reached");
  }
  if (cap !== undefined && spending().usd >= cap) return overBudget(context, label);
  const named = backend.program(config, settings);
  if (!named) return unavailable("ai_backend is command, but ai_command names none");
  if (!findProgram(programOf(context, settings)))
    return unavailable(`the agent's command ${named} is not installed, or is not executable`);
  const unused = unusedSettings(config, settings);
  if (unused) warn(unused);
  const why = config.sandbox.enabled && (await whySandboxCannotStart(context));
  return why ? unavailable(`the sandbox cannot start, so the agent does not run: ${why}`) : undefined;
}

/** With `passing`, it failed for an API error that another try may get past. */
async function attempt(context: Context, call: Call): Promise<Reply & { passing?: boolean }> {
  const { label, settings } = call;
  const failure = await whyAgentCannotStart(context, settings, label);
  if (failure) return { narration: "", answer: "", costUsd: 0, failure };
  const { account, transcript, ended } = await runCli(context, call);

  const narration = mask(account.narration + ended.stderr);
  const reply = { narration, answer: mask(account.answer.trim()), costUsd: account.costUsd ?? 0, transcript };
  if (ended.timedOut)
    return {
      ...reply,
      failure: new AgentFailure("timeout", `the agent timed out after ${settings.timeout_seconds} s`),
    };
  if (account.overBudget) return { ...reply, failure: overBudget(context, label) };
  if (ended.exitCode === 0 && !account.error) return reply;
  const how = ended.exitCode ? `exit code ${ended.exitCode}` : account.error;
  const said = lastWords(mask(account.complaint ?? narration));
  const outage = !!account.outage || ended.exitCode === 127;
  const cause = `the agent failed (${how})${said && `: ${said}`}`;
  // A CLI that fails before any model answers, as on a wrong flag, has cost nothing.
  const paid = account.began || reply.costUsd > 0;
  const failed = new AgentFailure(outage ? "unavailable" : "crashed", cause, paid && !outage);
  return { ...reply, failure: failed, passing: account.outage === "passing" };
}

async function runCli(
  context: Context,
  call: Call,
): Promise<{ account: Account; transcript: string; ended: ProcessResult }> {
  const { config } = context;
  const { label, settings, cwd, checkout } = call;
  const [cap, backend] = [config.ai_max_cost_usd, backendOf(config)];
  const { args, input } = backend.start({
    ...{ config, settings, cwd, prompt: mask(call.prompt), access: checkout?.access },
    budgetUsd: cap === undefined ? undefined : Math.max(cap - spending().usd, 0.0001),
    sandboxed: !!config.sandbox.enabled,
  });
  const program = programOf(context, settings);
  const transcript = openTranscript(config, label, "jsonl");
  transcript.add(JSON.stringify({ type: "releasy_call", argv: [program, ...args], prompt: input }));
  progress(`${label}: starting the agent`);
  debug(`transcript: ${transcript.path}`);

  const account = new Account();
  const onLine = (line: string, stream: "stdout" | "stderr"): void => {
    transcript.add(line);
    for (const doing of backend.read(line, stream, account))
      progress(`${label}: ${shorten(oneLine(mask(doing)), 160)}`);
  };
  const run = (onStart?: (pid: number) => void): Promise<ProcessResult> =>
    runConfined(context, [program, ...args], {
      ...{ cwd, input, onStart, onLine, repo: checkout?.repo, env: checkout?.env },
      agent: { program, ...backend.login() },
      timeoutSeconds: settings.timeout_seconds,
    });
  try {
    return { account, transcript: transcript.path, ended: await (checkout ? checkout.supervise(run) : run()) };
  } finally {
    spending().unknown ||= account.began && account.costUsd === undefined;
    if (account.costUsd) {
      spending().usd += account.costUsd;
      spending().byLabel.add(label);
      call.onCost?.(account.costUsd);
    }
  }
}

/** A relative path must not be looked up in the checkout, where the ported code could supply it. */
function programOf({ config, paths }: Context, settings: CallSettings): string {
  const command = backendOf(config).program(config, settings);
  if (!command.includes("/")) return command;
  return existsSync(expandPath(command)) ? expandPath(command) : expandPath(command, paths.configDir);
}

/** Work that used up the whole cap by itself would do so again in every later command. */
function overBudget({ config }: Context, label: string): AgentFailure {
  const alone = spending().byLabel.size === 1 && spending().byLabel.has(label);
  const cause = `this command has reached ai_max_cost_usd ($${config.ai_max_cost_usd})`;
  return new AgentFailure("over_budget", cause, alone);
}
