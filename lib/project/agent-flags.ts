// The flags that stand in for the config's agent settings.
import { flag, inSection, type Values } from "../cli/flags.ts";
import { fail } from "../system/errors.ts";
import { expandPath } from "./environment.ts";
import { BACKENDS, backendName } from "./schema/agent.ts";
import type { Config } from "./schema/config.ts";

/** Flags that stand in for the agent's settings. */
export const agentFlags = inSection("With --resolve-conflicts", {
  buildCommand: flag.text("<command>", "The shell command that builds the project"),
  aiBackend: flag.choice(BACKENDS, "The kind of agent"),
  claudeCommand: flag.text("<program>", "The agent's executable"),
  promptFile: flag.text("<path>", "A prompt in place of the built-in one"),
  timeout: flag.integer("<seconds>", "The time limit for one call of the agent"),
  maxIterations: flag.integer("<n>", "The most tries that the agent gets to fix a red build"),
  maxCost: flag.text("<usd>", "The most that this command spends on the agent"),
  sandbox: flag.either("Run the agent and the build in a sandbox (default: sandbox.enabled; on without a project)"),
});

export const STATELESS = "Without a project, or with --stateless";

const overrideFlags = inSection(STATELESS, {
  origin: flag.text("<url>", "The repository to work on (default: the config's, else the PR's, else the clone's)"),
  ...agentFlags,
});

export const statelessFlags = {
  stateless: flag.toggle("Act on --pr alone, with no session, state or lock; a config is used if there is one"),
  ...overrideFlags,
};

/** In a project, these flags need `--stateless`, as its config has their settings. */
export const OVERRIDES = Object.keys(agentFlags);

/** The prompt that `--prompt-file` replaces. */
export type PromptKind = "pick" | "merge" | "ci" | "review";

/** The config with the flags laid over each of the agent's sections. The resolver is on, since there may be no config. */
export function withAgentFlags(config: Config, kind: PromptKind, given: Partial<Values<typeof agentFlags>>): Config {
  const file = given.promptFile && expandPath(given.promptFile);
  const promptFor = (wanted: PromptKind): string | undefined => (kind === wanted ? file : undefined);
  const ai_backend = given.aiBackend ? backendName.parse(given.aiBackend) : config.ai_backend;
  const shared = {
    command: ai_backend === "claude" ? given.claudeCommand : undefined,
    timeout_seconds: given.timeout,
    max_iterations: given.maxIterations,
  };
  const over = <Section extends object>(section: Section, keys: Partial<Section>): Section => {
    const defined = Object.entries({ ...shared, ...keys }).filter(([, value]) => value !== undefined);
    return { ...section, ...Object.fromEntries(defined) };
  };
  const [pick, merge_prompt_file] = [promptFor("pick"), promptFor("merge")];
  const prompts = { prompt_file: pick, split_prompt_file: pick, merge_prompt_file };
  const { claudeCommand: program, maxCost, sandbox = config.sandbox.enabled } = given;
  if (maxCost !== undefined && !/^\d+(\.\d+)?$/.test(maxCost))
    fail("usage", `--max-cost: ${maxCost} is not a number of dollars`);
  return {
    ...config,
    ai_backend,
    ai_codex: { ...config.ai_codex, ...(program && ai_backend === "codex" && { command: program }) },
    ai_command: program && ai_backend === "command" ? [program, ...config.ai_command.slice(1)] : config.ai_command,
    ai_max_cost_usd: maxCost === undefined ? config.ai_max_cost_usd : Number(maxCost),
    sandbox: { ...config.sandbox, enabled: sandbox },
    ai_resolve: over(config.ai_resolve, { enabled: true, build_command: given.buildCommand, ...prompts }),
    analyze_fails: over(config.analyze_fails, { prompt_file: promptFor("ci") }),
    review_response: over(config.review_response, { prompt_file: promptFor("review") }),
  };
}
