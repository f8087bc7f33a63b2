// The flags that stand in for the config's agent settings.
import { type Flags, flag, type Values } from "../cli/flags.ts";
import type { Rules } from "../cli/rules.ts";
import { expandPath } from "./environment.ts";
import type { Config } from "./schema/config.ts";

/** Flags that stand in for the agent's settings. */
export const agentFlags = {
  buildCommand: flag.text("<command>", "Stateless: the shell command that builds the project"),
  claudeCommand: flag.text("<program>", "Stateless: the agent's executable"),
  promptFile: flag.text("<path>", "Stateless: the agent's prompt"),
  timeout: flag.integer("<seconds>", "Stateless: the time limit for one call of the agent"),
  maxIterations: flag.integer("<n>", "Stateless: how often the agent may build"),
};

const overrideFlags = {
  origin: flag.text("<url>", "Stateless: the remote to work on (default: the config's, else the PR's repo)"),
  ...agentFlags,
};

export const statelessFlags = {
  stateless: flag.toggle("Act on --pr alone, with no session, state or lock; a config is used if there is one"),
  ...overrideFlags,
};

/** The rules of `statelessFlags`. `more` are the command's further flags that need `--stateless`. */
export function statelessRules<F extends Flags>(...more: (keyof F & string)[]): Rules<F> {
  const needsStateless = { needs: ["stateless"], onlyOn: true, remedy: "Or set it in the config." };
  const overrides = [...Object.keys(overrideFlags), ...more].map((key) => ({ flag: key, ...needsStateless }));
  return [{ flag: "stateless", needs: ["pr"] }, ...overrides];
}

/** The prompt that `--prompt-file` replaces. */
export type PromptKind = "pick" | "merge" | "ci" | "review";

/** The config with the flags laid over each of the agent's sections. The resolver is on, since there may be no config. */
export function withAgentFlags(config: Config, kind: PromptKind, given: Partial<Values<typeof agentFlags>>): Config {
  const file = given.promptFile && expandPath(given.promptFile);
  const promptFor = (wanted: PromptKind): string | undefined => (kind === wanted ? file : undefined);
  const shared = { command: given.claudeCommand, timeout_seconds: given.timeout, max_iterations: given.maxIterations };
  const over = <Section extends object>(section: Section, keys: Partial<Section>): Section => {
    const defined = Object.entries({ ...shared, ...keys }).filter(([, value]) => value !== undefined);
    return { ...section, ...Object.fromEntries(defined) };
  };
  const [pick, merge_prompt_file] = [promptFor("pick"), promptFor("merge")];
  const prompts = { prompt_file: pick, split_prompt_file: pick, merge_prompt_file };
  return {
    ...config,
    ai_resolve: over(config.ai_resolve, { enabled: true, build_command: given.buildCommand, ...prompts }),
    analyze_fails: over(config.analyze_fails, { prompt_file: promptFor("ci") }),
    review_response: over(config.review_response, { prompt_file: promptFor("review") }),
  };
}
