import { flag, flagName, type Values } from "../cli/flags.ts";
import { parsePrUrl, repoUrl } from "../github/address.ts";
import { fail } from "../system/errors.ts";
import { loadConfigIfAny } from "./config.ts";
import { expandPath } from "./environment.ts";
import { openProject, openStateless, type Project, type ProjectOptions } from "./project.ts";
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

/** The config section that the flags replace keys of. `--prompt-file` sets `prompt_file` unless `promptKey` is given. */
export type AgentSection = {
  section: "ai_resolve" | "review_response" | "analyze_fails";
  promptKey?: "merge_prompt_file";
};

/** The config with the flags laid over it. For `ai_resolve` this turns the resolver on, since there may be no config. */
export function withAgentFlags(
  config: Config,
  { section, promptKey }: AgentSection,
  given: Partial<Values<typeof agentFlags>>,
): Config {
  const defined = (keys: object): object =>
    Object.fromEntries(Object.entries(keys).filter(([, value]) => value !== undefined));
  const own = defined({
    enabled: section === "ai_resolve" || undefined,
    command: given.claudeCommand,
    [promptKey ?? "prompt_file"]: given.promptFile && expandPath(given.promptFile),
    timeout_seconds: given.timeout,
    max_iterations: given.maxIterations,
  });
  const built = { ...config, ai_resolve: { ...config.ai_resolve, ...defined({ build_command: given.buildCommand }) } };
  return { ...built, [section]: { ...built[section], ...own } };
}

type Options = ProjectOptions & Values<typeof statelessFlags> & { pr?: string };

/**
 * The project, or with `--stateless` one made of the flags. `alsoStatelessOnly` names the command's further options
 * that are refused without it.
 */
export function openProjectOrStateless<Given extends Options>(
  options: Given,
  needs: AgentSection & Parameters<typeof openProject>[1] & { alsoStatelessOnly?: (keyof Given & string)[] },
): Project {
  const pr = options.pr === undefined ? undefined : parsePrUrl(options.pr);
  if (options.pr !== undefined && !pr) fail("usage", `--pr: ${options.pr} is not the URL of a PR`);
  if (!options.stateless) {
    const keys = [...Object.keys(overrideFlags), ...(needs.alsoStatelessOnly ?? [])] as (keyof Given & string)[];
    const stray = keys.find((key) => options[key] !== undefined && options[key] !== false);
    if (stray) fail("usage", `--${flagName(stray)} needs --stateless`, { remedy: "Or set it in the config." });
    return openProject(options, needs);
  }
  if (!pr) fail("usage", "--stateless needs --pr");
  const loaded = loadConfigIfAny(options.config);
  const remote = options.origin ?? loaded?.config.origin.remote ?? `${repoUrl(pr)}.git`;
  const project = openStateless(options, loaded, remote);
  return { ...project, config: withAgentFlags(project.config, needs, options) };
}
