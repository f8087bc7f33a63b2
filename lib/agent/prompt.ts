// Loads prompt templates and fills them in.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { slug } from "../github/address.ts";
import { expandPath } from "../project/environment.ts";
import type { Workspace } from "../project/workspace.ts";
import { readTextFile } from "../system/files.ts";
import { printable } from "../system/text.ts";
import { BUILD_LOG, BUILD_SCRIPT, buildCommand } from "./build.ts";

export type PromptValues = Record<string, string | number | undefined>;

/**
 * A prompt's template: the `configured` file, else `prompts/<name>` beside the config, else the built-in one.
 * Load it before the checkout is borrowed, as the config may lie inside the clone.
 */
export function loadPrompt({ paths }: Pick<Workspace, "paths">, configured: string | undefined, name: string): string {
  const usual = join(paths.configDir, "prompts", name);
  const path = configured ? expandPath(configured, paths.configDir) : usual;
  if (path === usual && !existsSync(usual)) return builtInPrompt(name);
  return readTextFile(path, "config", 4).text;
}

export function builtInPrompt(name: string): string {
  return readFileSync(join(import.meta.dir, "prompts", name), "utf8");
}

/** Replaces `{name}` in one pass, so a value cannot bring placeholders of its own. Unknown names stay. */
export function fillPrompt(template: string, values: PromptValues): string {
  return template.replace(/\{(\w+)\}/g, (whole, name: string) =>
    Object.hasOwn(values, name) ? String(values[name] ?? "") : whole,
  );
}

/** The placeholders of every prompt with tools. */
export function sharedValues(workspace: Workspace, settings: { max_iterations: number }): PromptValues {
  return {
    repo_slug: workspace.origin ? slug(workspace.origin) : workspace.config.project,
    cwd: workspace.repo.dir,
    base_branch: workspace.base,
    build_command: buildCommand(workspace),
    build_script: BUILD_SCRIPT,
    build_log: BUILD_LOG,
    max_iterations: settings.max_iterations,
  };
}

/** Someone else's text, between `---BEGIN <name>---` and `---END <name>---`, which it cannot forge. */
export function delimited(name: string, text: string): string {
  const inert = printable(text).replace(/---(?=(BEGIN|END) )/gi, "- -");
  return `---BEGIN ${name}---\n${inert.trimEnd()}\n---END ${name}---`;
}
