// Gives the back end that the config names.
import type { Config } from "../../project/schema/config.ts";
import { listSome } from "../../system/text.ts";
import type { Backend, CallSettings } from "./backend.ts";
import { claude } from "./claude.ts";
import { codex } from "./codex.ts";
import { command } from "./command.ts";

export function backendOf({ ai_backend }: Config): Backend {
  return { claude, codex, command }[ai_backend];
}

/** A sentence on the settings that only another back end would read, if any is set. */
export function unusedSettings(config: Config, settings: CallSettings): string | undefined {
  const { ai_backend: name, ai_codex } = config;
  const unused = Object.entries({
    command: name !== "claude" && settings.command !== "claude",
    allowed_tools: name !== "claude" && settings.allowed_tools?.length,
    extra_args: name !== "claude" && settings.extra_args?.length,
    ai_model: name === "command" && config.ai_model,
    ai_effort: name === "command" && config.ai_effort,
    ai_command: name !== "command" && config.ai_command.length,
    ai_codex: name !== "codex" && (ai_codex.model || ai_codex.reasoning_effort || ai_codex.extra_args.length),
  }).flatMap(([key, isUnused]) => (isUnused ? key : []));
  return unused.length ? `ai_backend is ${name}, which does not use ${listSome(unused, 7)}` : undefined;
}
